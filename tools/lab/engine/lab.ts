/** A running lab. It moves the routers from one state to the next, waits for them to converge, and verifies them. */

import { setTimeout } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { Summary } from '../../../daemon/api/views/summary.js';
import { SourceDocument } from '../../../daemon/document/document.js';
import { parseAddress } from '../../../protocol/address.js';
import { progress } from '../../base/progress.js';
import { sum } from '../../base/statistics.js';
import type { Checker } from '../../scenario/checker.js';
import type { EventKind } from '../../scenario/event-kind.js';
import { describeEvent, eventSchema, type LabEvent, openEvent, partsOf } from '../../scenario/events.js';
import { viewsOf } from '../../scenario/model/views.js';
import { checkOverrides } from '../../scenario/overrides.js';
import { checkerOf } from '../../scenario/scenario.js';
import { vrfNamed } from '../../scenario/vpn.js';
import type { IgpPaths } from '../../topology/igp-paths.js';
import { igpDetectionMs, mentionsBfd } from '../configs/bfd.js';
import { checkOverriddenConfigs } from '../configs/check-overrides.js';
import { bootConfig, ConfigWriter } from '../configs/configs.js';
import { distributionSteps } from '../model/distributions/migration.js';
import type { Network } from '../model/network.js';
import type { RouterConfig } from '../model/state/router.js';
import { firstState, type LabState, reductionOf, stateAfter } from '../model/state/state.js';
import { planned } from '../model/tables/designs.js';
import { tableSteps } from '../model/tables/steps.js';
import type { TunnelCounts } from '../verify/crossings.js';
import { History } from '../verify/history.js';
import { NO_OUTAGE, type Outage } from '../verify/outage.js';
import { Proofs } from '../verify/proofs.js';
import { Replay, type Stage } from '../verify/replay.js';
import { isSameNetwork, Snapshot, type Walk } from '../verify/snapshot.js';
import { roundMs, type Verdict, verify } from '../verify/verify.js';
import { poll, untilConverged, type Watch } from './convergence.js';
import type { Loss, Runtime, Summaries } from './runtime.js';

/** What one event led to. */
export interface Step extends Verdict {
  readonly event: string;
  /** From the event to the last change of a FIB. For an event in stages, the sum over them. */
  readonly ms: number;
  /** BGP UPDATE and ROUTE-REFRESH messages, and Two-Step frames. */
  readonly messages: number;
  readonly bytes: number;
  readonly fibChanges: number;
  /** By router. */
  readonly fibEntries: Readonly<Record<string, number>>;
  /** If there are any, as the routers where they start see them. */
  readonly tunnels?: TunnelCounts;
  /** Where packets are real. */
  readonly loss?: Loss;
  /** In the simulator. */
  readonly outage?: Outage;
}

/** A state to move to, or a time to let pass. */
type Move =
  | {
      readonly state: LabState;
      readonly origins?: readonly string[];
      /** The next move does not wait for the lab to converge. */
      readonly overlaps?: boolean;
    }
  | { readonly waitMs: number };

/** A wait on real time is cut into these, to see between them whether the lab is still there. */
const LONGEST_SLEEP_MS = 2000;

const COUNTERS = {
  messages: ({ bgp, twoStep, plugin }: Summary) => bgp.messagesSent + twoStep.framesSent + plugin.messagesSent,
  bytes: ({ bgp, twoStep, plugin }: Summary) => bgp.bytesSent + twoStep.bytesSent + plugin.bytesSent,
  fibChanges: ({ fibChanges }: Summary) => fibChanges,
};

type Totals = Record<'ms' | keyof typeof COUNTERS, number>;

/** In the VPNs that the other state does not share. */
function linksDown({ scenario }: LabState, other: LabState): number {
  const own = scenario.vpns.filter((vpn, at) => vpn !== other.scenario.vpns[at]);
  return sum(own, ({ sites }) => sites.filter(({ down, silent }) => down && !silent).length);
}

/** The states between two others, without the two ends. */
const STAGES: Record<EventKind<unknown>['stages'], (from: LabState, to: LabState) => LabState[]> = {
  'at once': tableSteps,
  tables: tableSteps,
  plan: tableSteps,
  distribution: distributionSteps,
};

export class Lab {
  state: LabState;
  underlay: IgpPaths;
  readonly steps: Step[] = [];
  /** As of the last step. */
  snapshot: Snapshot;
  readonly proofs = new Proofs();
  /** For each router whose FIB changed in the last step: when it last did, counted as the step's `ms` is. */
  readonly convergedMs = new Map<string, number>();
  /** Of the last step, if that was an event in the simulator. */
  replay: Replay | undefined;
  private readonly writer: ConfigWriter;
  /** Of the routers that are up. */
  private readonly applied = new Map<string, { readonly config: RouterConfig; readonly hasBfd: boolean }>();
  private summaries = new Map<string, Summary>();

  constructor(
    readonly network: Network,
    readonly runtime: Runtime,
  ) {
    this.writer = new ConfigWriter(network, runtime);
    this.state = firstState(network.scenario);
    this.underlay = network.underlay(this.state);
    this.snapshot = new Snapshot(this.underlay, new Map());
  }

  /** Those that are up and run Bonsai. */
  get liveRouters(): string[] {
    return this.underlay.names.filter((name) => !this.runtime.packets?.isForeign(name));
  }

  /** Finds a fault in any of the scenario's events before a router is started. */
  checkEvents(): void {
    const { scenario, topology } = this.network;
    const check = checkerOf(scenario);
    checkOverrides(scenario.overrides, scenario.vpns, topology, check);
    checkOverriddenConfigs(this, this.state, scenario.overrides, check);
    let { state } = this;
    for (const [at, whole] of scenario.events.entries())
      for (const { event, path } of partsOf(whole))
        state = this.stateAfter(state, event, check.at('events', at, ...path));
  }

  async start(): Promise<Step> {
    const { scenario, topology } = this.network;
    checkOverrides(scenario.overrides, scenario.vpns, topology, checkerOf(scenario));
    return this.run('start', [{ state: await planned(this.state) }]);
  }

  /** Takes an event as it is written in a scenario, such as `{ 'fail-router': 'pe1' }`. */
  event(written: unknown): Promise<Step> {
    return this.runEvent(SourceDocument.ofValue(written, 'event').check(eventSchema));
  }

  async runEvent(event: LabEvent): Promise<Step> {
    const parts = partsOf(event);
    const moves: Move[] = [];
    let from = this.state;
    for (const [at, { event: part }] of parts.entries()) {
      const { kind, value } = openEvent(part);
      const states = part.waitMs === undefined ? await this.statesFor(part, from) : [];
      const overlaps = (state: LabState): boolean => at < parts.length - 1 && state === states.at(-1);
      moves.push(...states.map((state) => ({ state, origins: kind.origins?.(value), overlaps: overlaps(state) })));
      if (part.waitMs !== undefined) moves.push({ waitMs: part.waitMs });
      from = states.at(-1) ?? from;
    }
    await this.runtime.drawPhases?.();
    return this.run(describeEvent(event), moves);
  }

  /** The states that a single event leads through, the last being its result. */
  async statesFor(event: LabEvent, from = this.state): Promise<LabState[]> {
    const check = checkerOf({ ...this.network.scenario, document: SourceDocument.ofValue({}, 'event') });
    const to = await planned(this.stateAfter(from, event, check));
    return [...STAGES[openEvent(event).kind.stages](from, to), to];
  }

  walks(router: string, vpn: string, address: string): Walk[] {
    return this.snapshot.walks(router, vrfNamed(this.state.scenario.vpns, vpn, router), parseAddress(address));
  }

  /** The PEs that a packet passes, as of the last step. */
  trace(router: string, vpn: string, address: string): string[] {
    return this.walks(router, vpn, address)[0].hops.map((hop) => hop.router);
  }

  /** With `idle` it also waits for on-demand connections to close. */
  async untilConverged(idle = false): Promise<Summaries> {
    return this.withoutCes(await untilConverged(this.watch(), idle));
  }

  /** As they are now: a command in the lab may have changed them since the last event. */
  async readFibs(): Promise<Snapshot> {
    const snapshot = new Snapshot(this.underlay, this.network.names, this.snapshot.swaps);
    const { runtime } = this;
    const read = (name: string): Promise<void> =>
      snapshot.read(name, runtime.api(name), this.snapshot, runtime.simulation?.fibsOf(name));
    await Promise.all(this.liveRouters.map(read));
    for (const name of this.liveRouters) snapshot.addSwaps(name, this.runtime.swaps?.(name) ?? []);
    await this.runtime.packets?.readForeign(snapshot);
    return snapshot;
  }

  async verify(): Promise<Verdict> {
    const snapshot = await this.readFibs();
    this.snapshot = snapshot;
    const verdict = verify(this.state, snapshot, this.proofs);
    return this.runtime.packets?.check(verdict, snapshot) ?? verdict;
  }

  /**
   * Sets the routers on their way to a state, and returns the time at which it began. `origins` are where the IGP's news
   * starts. With `overlaps`, a simulation does not run on until the news has reached every router.
   */
  async moveTo(state: LabState, origins: readonly string[] = [], overlaps = false): Promise<number> {
    const { runtime, network, applied } = this;
    const before = this.underlay;
    const paths = network.underlay(state);
    const underlay = isSameNetwork(paths, before) ? before : paths;
    const configs = this.writer.write(state, underlay);
    const booting = [...configs.keys()].filter((name) => !applied.has(name)).map((name) => network.get(name));
    await runtime.packets?.prepare(state);
    await runtime.boot(
      new Map(booting.map((router) => [router.name, bootConfig(router, runtime.place(router), state.scenario)])),
    );
    const startMs = runtime.now();
    const accessFails = linksDown(state, this.state) > linksDown(this.state, state);
    const failsSilently = (state.silentLinks?.size ?? 0) > (this.state.silentLinks?.size ?? 0);
    this.state = state;
    this.underlay = underlay;
    for (const name of applied.keys()) {
      if (configs.has(name)) continue;
      applied.delete(name);
      this.summaries.delete(name);
      await runtime.kill(name);
    }
    runtime.simulation?.cutAccess(this.silentAccess());
    await runtime.setUnderlay(underlay, failsSilently ? igpDetectionMs(state.scenario.bfd) : undefined);
    if (accessFails) runtime.simulation?.accessFailed();
    const changed = new Map<string, RouterConfig>();
    for (const [name, config] of configs) {
      const old = applied.get(name);
      const isSame = old && isDeepStrictEqual(old.config, config);
      if (!isSame) changed.set(name, config);
      // An equal one replaces it too, since the next will share its parts.
      applied.set(name, { config, hasBfd: isSame ? old.hasBfd : mentionsBfd(config) });
    }
    const lagMs = (name: string): number => {
      const lags = origins.flatMap((origin) => [before, underlay].map((one) => one.delayMs(origin, name)));
      return lags.some(Number.isFinite) ? Math.min(...lags) : 0;
    };
    await (overlaps && runtime.simulation
      ? runtime.simulation.schedule(changed, lagMs)
      : runtime.apply(changed, lagMs));
    return startMs;
  }

  close(): Promise<void> {
    return this.runtime.close();
  }

  private stateAfter(from: LabState, event: LabEvent, check: Checker): LabState {
    if (event.silent && !this.runtime.simulation)
      throw check.at('silent').error('a silent failure needs --runtime sim');
    const to = stateAfter(from, event, this.network.topology, check);
    viewsOf(to.scenario);
    if (event.overrides) checkOverriddenConfigs(this, to, event.overrides, check);
    return to;
  }

  /** LDP and another daemon's FIB cannot be asked whether they are done, so they get some time to come right. */
  async untilSettled(): Promise<Summaries> {
    const { runtime } = this;
    let summaries = await this.untilConverged();
    const deadlineMs = runtime.now() + (runtime.packets?.patienceMs ?? 0);
    while (runtime.packets?.patienceMs && runtime.now() < deadlineMs) {
      const snapshot = await this.readFibs();
      if (verify(this.state, snapshot).failed === 0 && (await runtime.packets.kernelFaults(snapshot)).length === 0)
        break;
      summaries = await this.untilConverged();
    }
    return summaries;
  }

  /** The links to sites that have failed silently. */
  private silentAccess(): [ce: string, pe: string][] {
    const { network, state } = this;
    return (network.ces.size > 0 ? reductionOf(state).vrfs : []).flatMap((vrf) =>
      vrf.sites.filter(({ silent }) => silent).map((site): [string, string] => [network.siteName(vrf, site), vrf.pe]),
    );
  }

  private watch(): Watch {
    const { runtime, underlay, network, state, applied } = this;
    const ces = [...network.ces.keys()].filter((name) => applied.has(name));
    const routers = new Map(
      [...this.liveRouters, ...ces].map((name) => [runtime.place(network.get(name)).address, name]),
    );
    const cut = this.silentAccess();
    const reaches = (a: string, b: string): boolean =>
      network.ces.has(a) || network.ces.has(b)
        ? !cut.some((ends) => ends.includes(a) && ends.includes(b))
        : underlay.reaches(a, b);
    return {
      ...{ runtime, reaches, routers },
      recordsInBgp: network.scenario.twoStep.tracker === 'bgp',
      silent: cut.length > 0 || !!state.silentRouters?.size,
      bfd: [...applied.values()].some(({ hasBfd }) => hasBfd),
    };
  }

  private withoutCes(summaries: Summaries): Summaries {
    return new Map([...summaries].filter(([name]) => !this.network.ces.has(name)));
  }

  private async waitUntil(atMs: number): Promise<void> {
    const { runtime } = this;
    if (runtime.simulation) return runtime.simulation.runUntil(atMs);
    for (; atMs - runtime.now() > 2 * LONGEST_SLEEP_MS; await runtime.pass()) await setTimeout(LONGEST_SLEEP_MS);
    await setTimeout(Math.max(0, atMs - runtime.now()));
  }

  /** Makes the moves, and returns what they cost and when each state began. */
  private async play(moves: readonly Move[]): Promise<{ totals: Totals; stages: Stage[] }> {
    const totals = { ms: 0, messages: 0, bytes: 0, fibChanges: 0 };
    const stages: Stage[] = [];
    const count = (summaries: Summaries): void => {
      for (const [name, summary] of summaries) {
        const earlier = this.summaries.get(name);
        for (const key of ['messages', 'bytes', 'fibChanges'] as const) {
          totals[key] += COUNTERS[key](summary) - (earlier ? COUNTERS[key](earlier) : 0);
        }
      }
      this.summaries = new Map(summaries);
    };
    // Of the moves since the lab last converged: when the first began, and when the next is due.
    let [startMs, dueMs]: (number | undefined)[] = [];
    this.convergedMs.clear();
    for (const move of moves) {
      if ('waitMs' in move) {
        dueMs = (dueMs ?? this.runtime.now()) + move.waitMs;
        await this.waitUntil(dueMs);
        if (move !== moves.at(-1)) continue;
      } else {
        // A router's counters end with it.
        if (startMs !== undefined && move.state.failedRouters.size > this.state.failedRouters.size)
          count(this.withoutCes(await poll(this.watch())));
        const atMs = await this.moveTo(move.state, move.origins, move.overlaps);
        stages.push({ atMs, state: this.state, underlay: this.underlay });
        [startMs, dueMs] = [startMs ?? atMs, atMs];
        if (move.overlaps) continue;
      }
      const fromMs = startMs ?? this.runtime.now();
      const summaries = await this.untilSettled();
      const fibs = [...summaries, ...(this.runtime.packets?.foreignFibChanges() ?? [])];
      for (const [name, { lastFibChangeMs }] of fibs) {
        if (lastFibChangeMs >= fromMs) this.convergedMs.set(name, roundMs(totals.ms + lastFibChangeMs - fromMs));
      }
      totals.ms += Math.max(fromMs, ...fibs.map(([, { lastFibChangeMs }]) => lastFibChangeMs)) - fromMs;
      count(summaries);
      [startMs, dueMs] = [undefined, undefined];
    }
    return { totals, stages };
  }

  private async run(event: string, moves: readonly Move[]): Promise<Step> {
    const { runtime, network } = this;
    const isEvent = this.steps.length > 0;
    const first = { atMs: -Infinity, state: this.state, underlay: this.underlay };
    const last = moves.reduce((state, move) => ('state' in move ? move.state : state), this.state);
    const stopCounting = isEvent ? await runtime.packets?.countLoss(last) : undefined;
    // A command may have changed them since the last step.
    const before = isEvent && runtime.simulation && (await this.readFibs());
    const stopRecording = before ? runtime.simulation?.record() : undefined;
    const step = `step ${this.steps.length + 1}, ${event}`;
    progress(`${step}: ${this.underlay.names.length} routers converge`);
    const { totals, stages } = await this.play(moves).catch((error) => {
      stopRecording?.();
      throw error;
    });
    const changes = stopRecording?.();
    const loss = await stopCounting?.();
    progress(`${step}: verifying`);
    const verdict = await this.verify();
    this.replay = before && changes ? new Replay(network, new History(before, changes), [first, ...stages]) : undefined;
    const outage = runtime.simulation && (this.replay?.outage ?? NO_OUTAGE);
    const routers = this.underlay.names.filter((name) => this.snapshot.vrfs.has(name));
    const fibEntries = Object.fromEntries(routers.map((name) => [name, this.snapshot.entriesOf(name)]));
    const { tunnels } = this.snapshot.crossings;
    const result = { event, ...totals, ms: roundMs(totals.ms), ...verdict, fibEntries, tunnels, loss, outage };
    this.steps.push(result);
    return result;
  }
}
