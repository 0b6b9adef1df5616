/** The real router and its real bytes, in one process, on virtual time. The same seed gives the same run. */

import { setImmediate } from 'node:timers/promises';
import { type Api, directApi } from '../../../../daemon/api/service.js';
import { heedAddressSpaceLimit } from '../../../../daemon/host/address-space.js';
import { Router } from '../../../../daemon/router/router.js';
import type { LabelSwap } from '../../../../rib/label-swaps.js';
import type { Vrf } from '../../../../rib/vrf/vrf.js';
import { GLOBAL_VRF } from '../../../../rib/vrf/vrf-settings.js';
import { LabError } from '../../../base/errors.js';
import { sum } from '../../../base/statistics.js';
import { type Costs, costsOf } from '../../../scenario/timing.js';
import type { IgpPaths } from '../../../topology/igp-paths.js';
import type { Runtime, Simulation } from '../../engine/runtime.js';
import { swapsLabels } from '../../model/distributions/configured.js';
import type { Network } from '../../model/network.js';
import { atLocator, type RouterConfig } from '../../model/state/router.js';
import type { Change } from '../../verify/history.js';
import type { LiveFibs } from '../../verify/snapshot.js';
import { type SimHost, SimNetwork } from './host.js';
import { Journal } from './journal.js';
import { MOCK_KEYING } from './mock-keying.js';
import { parseRouterConfig } from './parse-config.js';
import { Reactions } from './reactions.js';
import { newsLags, SimUnderlay } from './underlay.js';

const POLL_MS = 100;
/** Between these, real events such as Ctrl-C get their turn. */
const TASKS_AT_A_TIME = 20_000;

/** Follows a simulation. Times are on its clock. */
export interface SimObserver {
  /** It has no route yet. To the observers of its FIBs, `router.host.now()` is the time at which a change takes effect. */
  started?(name: string, router: Router): void;
  killed?(name: string, atMs: number): void;
  /** From then on, these are the routers and links that carry packets. */
  underlayChanged?(actual: IgpPaths, atMs: number): void;
  /** From then on, the router forwards along these paths. */
  igpChanged?(name: string, view: IgpPaths, atMs: number): void;
}

export class SimRuntime implements Runtime, Simulation {
  readonly simulation = this;
  readonly observers = new Set<SimObserver>();
  readonly routers = new Map<string, Router>();
  readonly net: SimNetwork;
  readonly place = atLocator;
  /** While this is set, the simulation stops after each task that has changed a FIB, and waits for it. */
  afterFibChange: (() => Promise<void>) | undefined;
  /** The delay between a CE and its PEs. */
  protected accessMs = 0;
  private readonly underlay = new SimUnderlay();
  private readonly reactions = new Reactions();
  /** Under `timing`, by router's name. */
  private readonly costs: ((name: string) => Costs) | undefined;
  /** While `timesNews`: how long each router takes to act on the last failure or repair. The next configurations use this up. */
  private lagsMs = new Map<string, number>();
  /** Each in both directions. */
  private cutLinks = new Set<string>();
  private closed = false;

  constructor(
    protected readonly network: Network,
    seed: number,
  ) {
    heedAddressSpaceLimit();
    const { timing } = network.scenario;
    const nameAt = (address: string): string => network.names.get(address) ?? '';
    const delayMs = (from: string, to: string): number => {
      const [a, b] = [nameAt(from), nameAt(to)];
      if (this.cutLinks.size > 0 && this.cutLinks.has(`${a}\n${b}`)) return Infinity;
      return network.ces.has(a) || network.ces.has(b) ? this.accessMs : this.underlay.delayMs(a, b);
    };
    const costs = timing && ((name: string): Costs => costsOf(timing, network.get(name) ?? { name }));
    this.costs = costs;
    this.net = new SimNetwork(seed, delayMs, costs && ((address) => costs(nameAt(address))));
    this.net.keying = MOCK_KEYING;
    this.net.capacityMbps = (from, to) => this.underlay.capacityMbps(nameAt(from), nameAt(to));
  }

  /** Without `timing` the backbone heals at once, except while a link's silent failure is yet to be found. */
  private get timesNews(): boolean {
    return this.costs !== undefined || this.reactions.awaitingPaths.size > 0;
  }

  now(): number {
    return this.net.clock.nowMs;
  }

  async boot(configs: ReadonlyMap<string, RouterConfig>): Promise<void> {
    const swaps = swapsLabels(this.network.scenario);
    for (const [name, config] of configs) {
      const host = this.net.addHost(this.network.get(name).locator);
      host.swapsLabels = swaps;
      const router = await Router.start(parseRouterConfig(this.network, name, config), host);
      this.routers.set(name, router);
      for (const observer of this.observers) observer.started?.(name, router);
    }
  }

  async apply(configs: ReadonlyMap<string, RouterConfig>, lagMs: (name: string) => number): Promise<void> {
    await this.schedule(configs, lagMs);
    await this.react(Infinity);
  }

  /** As `apply`, but no time passes: routers that the news has yet to reach act on it as the simulation runs on. */
  async schedule(configs: ReadonlyMap<string, RouterConfig>, lagMs: (name: string) => number): Promise<void> {
    const { lagsMs } = this;
    const { timesNews } = this;
    const lagOf = timesNews ? (name: string): number => lagsMs.get(name) ?? 0 : lagMs;
    this.lagsMs = new Map();
    if (timesNews && lagsMs.size === 0) this.reactions.addEdits(configs, this.now());
    else this.reactions.add([...configs].map(([name, config]) => ({ name, atMs: this.now() + lagOf(name), config })));
    await this.react(this.now());
  }

  async kill(name: string): Promise<void> {
    (this.router(name).host as SimHost).kill();
    this.routers.delete(name);
    this.reactions.forget(name);
    for (const observer of this.observers) observer.killed?.(name, this.now());
  }

  async setUnderlay(paths: IgpPaths, silentMs?: number): Promise<void> {
    const { underlay, costs } = this;
    const before = underlay.actual;
    const nowMs = this.now();
    underlay.actual = paths;
    for (const observer of this.observers) observer.underlayChanged?.(paths, nowMs);
    const delaysOf = (name: string) => {
      const { detectMs = 0, spfMs = 0 } = costs?.(name) ?? {};
      return { detectMs: silentMs ?? detectMs, spfMs };
    };
    this.lagsMs = before && (this.timesNews || silentMs) ? newsLags(before, paths, delaysOf) : new Map();
    this.reactions.add([...this.lagsMs].map(([name, lagMs]) => ({ name, atMs: nowMs + lagMs, view: paths })));
    const waiting = this.reactions.awaitingPaths;
    for (const name of paths.names) if (!waiting.has(name)) this.believe(name, paths);
    this.net.unblock();
  }

  accessFailed(): void {
    const { costs } = this;
    if (costs) this.lagsMs = new Map([...this.routers.keys()].map((name) => [name, costs(name).detectMs]));
  }

  cutAccess(links: readonly (readonly [string, string])[]): void {
    this.cutLinks = new Set(links.flatMap(([ce, pe]) => [`${ce}\n${pe}`, `${pe}\n${ce}`]));
  }

  record(): () => Change[] {
    const journal = new Journal(this.network, this.routers);
    this.observers.add(journal);
    return () => {
      this.observers.delete(journal);
      return journal.close();
    };
  }

  fibsOf(name: string): LiveFibs {
    const { rib, forwarding, config } = this.router(name);
    const isListed = (vrf: Vrf): boolean => vrf.name !== GLOBAL_VRF || vrf.routes.tables.some(({ size }) => size > 0);
    const global = rib.vrfs.get(GLOBAL_VRF);
    return {
      revision: [config, forwarding.groups.writes, global && isListed(global)],
      vrfs: () =>
        [...rib.vrfs.values()]
          .filter(isListed)
          .map((vrf) => ({ name: vrf.name, label: vrf.label, fib: forwarding.of(vrf) })),
    };
  }

  /** The routers cannot tell of work that waits for their processors. */
  async whyNotConverged(): Promise<string | undefined> {
    const busy = this.costs && [...this.routers].find(([, { host }]) => (host as SimHost).processor?.busy);
    return busy && `${busy[0]} has work queued`;
  }

  /**
   * Lets the MRAI timers run out, and then puts each at a random point of its interval, as in a network that has other
   * changes too. Otherwise an event would meet them just as the one before it left them.
   */
  async drawPhases(): Promise<void> {
    const groups = [...this.routers.values()].map(({ bgp }) => bgp.updateGroups);
    const endsMs = Math.max(...groups.map(({ mraiEndsMs }) => mraiEndsMs));
    if (endsMs > this.now()) await this.runUntil(endsMs);
    for (const one of groups) one.drawPhases();
  }

  router(name: string): Router {
    const router = this.routers.get(name);
    if (!router) throw new LabError(`${name} is not running`);
    return router;
  }

  api(name: string): Api {
    const router = this.router(name);
    return directApi({ router, reload: () => router.apply(router.config), pause: async () => {} });
  }

  swaps(name: string): Iterable<LabelSwap> {
    return this.router(name).rib.swaps.values();
  }

  async pass(): Promise<void> {
    await this.react(Infinity);
    await this.runUntil(this.now() + POLL_MS);
  }

  async runUntil(atMs: number): Promise<void> {
    await this.react(atMs);
    await this.runClock(atMs);
  }

  async close(): Promise<void> {
    this.closed = true;
  }

  /** Runs up to the last reaction that is due by then. */
  private async react(untilMs: number): Promise<void> {
    const clockMs = this.now();
    for (let next = this.reactions.take(untilMs); next; next = this.reactions.take(untilMs)) {
      const { name, atMs, view, config } = next;
      if (atMs > clockMs) await this.runClock(atMs);
      if (config) await this.router(name).apply(parseRouterConfig(this.network, name, config));
      if (!view) continue;
      this.believe(name, view);
      this.net.unblock();
    }
  }

  private believe(name: string, view: IgpPaths): void {
    this.underlay.believe(name, view);
    for (const observer of this.observers) observer.igpChanged?.(name, view, this.now());
  }

  private async runClock(atMs: number): Promise<void> {
    const changes = (): number => sum([...this.routers.values()], ({ forwarding }) => forwarding.changes);
    for (let done = false; this.afterFibChange && !done; ) {
      const before = changes();
      done = this.net.clock.runUntil(atMs, 1);
      if (changes() !== before) await this.afterFibChange();
    }
    while (!this.closed && !this.net.clock.runUntil(atMs, TASKS_AT_A_TIME)) await setImmediate();
    if (this.closed) throw new LabError('the lab was closed');
  }
}
