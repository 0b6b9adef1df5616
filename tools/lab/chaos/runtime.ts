/** The simulator with a schedule's BGP features: it runs the guests' CEs too, and can restart a router in place. */

import { neighborViews } from '../../../daemon/api/views/summary.js';
import { Router } from '../../../daemon/router/router.js';
import type { BgpFeatures, Guest } from '../../scenario/chaos-schema.js';
import { pluginFiles } from '../configs/plugins.js';
import type { Network } from '../model/network.js';
import type { RouterConfig } from '../model/state/router.js';
import type { SimHost } from '../runtimes/sim/host.js';
import { parseRouterConfig } from '../runtimes/sim/parse-config.js';
import { SimRuntime } from '../runtimes/sim/runtime.js';
import { FeatureLayer } from './features.js';
import { editGuest } from './guests.js';

interface Ce {
  readonly pe: string;
  readonly router: Router;
}

const addressOf = ({ host }: Router): string => (host as SimHost).address;

export class ChaosRuntime extends SimRuntime {
  /** Told of each of the lab's own routers as it starts. */
  started: ((name: string, router: Router) => void) | undefined;
  /** The guests', by address. A CE outlives a failure of its PE. */
  private readonly ces = new Map<string, Ce>();
  /** As the lab wrote them. */
  private readonly configs = new Map<string, RouterConfig>();
  private layer: FeatureLayer;

  constructor(
    network: Network,
    seed: number,
    private features: BgpFeatures,
    /** By PE. */
    readonly guests = new Map<string, Guest>(),
  ) {
    super(network, seed);
    this.layer = new FeatureLayer(network, features);
    const { delayMs } = this.net;
    this.accessMs = features.ces?.delayMs ?? 0;
    this.net.delayMs = (from, to) => (this.ces.has(from) || this.ces.has(to) ? this.accessMs : delayMs(from, to));
  }

  /** The lab's routers that are up, and their CEs. */
  get everyRouter(): Map<string, Router> {
    const ces = [...this.ces].filter(([, { pe }]) => this.routers.has(pe));
    return new Map([
      ...this.routers,
      ...ces.map(([address, { pe, router }]) => [`${pe}'s CE ${address}`, router] as const),
    ]);
  }

  /** Another like it, with nothing started. */
  fresh(): ChaosRuntime {
    return new ChaosRuntime(this.network, 1, this.features, this.guests);
  }

  ceAt(address: string): Router | undefined {
    return this.ces.get(address)?.router;
  }

  /** A PE that is down has the guest when it comes back. */
  async setGuest(guest: Guest): Promise<void> {
    const { pe } = guest;
    const before = this.guests.get(pe);
    const written = this.configs.get(pe);
    this.guests.set(pe, guest);
    if (!written || !this.routers.has(pe)) return;
    await editGuest(this.api(pe), this.network.get(pe), before, guest);
    await this.applyCes(pe, this.layer.over(pe, written, guest).ces);
  }

  override async boot(configs: ReadonlyMap<string, RouterConfig>): Promise<void> {
    await super.boot(new Map([...configs].map(([name, config]) => [name, this.layer.over(name, config).config])));
    for (const name of configs.keys()) if (!this.network.ces.has(name)) this.started?.(name, this.router(name));
  }

  override async apply(configs: ReadonlyMap<string, RouterConfig>, lagMs: (name: string) => number): Promise<void> {
    const featured = new Map<string, RouterConfig>();
    for (const [name, written] of configs) {
      const { config, ces } = this.layer.over(name, written, this.guests.get(name));
      this.configs.set(name, written);
      featured.set(name, config);
      await this.applyCes(name, ces);
    }
    await super.apply(featured, lagMs);
  }

  /** Those that are down stay down. */
  async restart(names: readonly string[]): Promise<void> {
    const configs = new Map([...this.configs].filter(([name]) => names.includes(name) && this.routers.has(name)));
    for (const name of configs.keys()) await this.kill(name);
    const { network } = this;
    const first = (name: string): RouterConfig => {
      const { router, bgp } = configs.get(name) as RouterConfig;
      return { router, bgp, plugins: network.ces.has(name) ? undefined : pluginFiles(network.scenario) };
    };
    await this.boot(new Map([...configs.keys()].map((name) => [name, first(name)])));
    await this.apply(configs, () => 0);
  }

  /** Takes away the features that make a router ask for every route, and resets the sessions that have asked. */
  async endDefaultMemberships(): Promise<void> {
    if (this.features.withoutRtc.length + this.features.ownAs.length === 0) return;
    this.features = { ...this.features, withoutRtc: [], gracefulRestart: false };
    this.layer = new FeatureLayer(this.network, this.features);
    await this.apply(new Map([...this.configs].filter(([name]) => this.routers.has(name))), () => 0);
    for (const name of this.routers.keys()) this.reset(name);
  }

  reset(name: string): void {
    const host = this.routers.get(name)?.host as SimHost | undefined;
    for (const connection of [...(host?.connections ?? [])]) connection.reset(true);
  }

  /** What the lab cannot see: the CEs, sessions that a range has yet to take, and the timers of a restart. */
  override async whyNotConverged(): Promise<string | undefined> {
    const routers = this.everyRouter;
    const sessions = new Map([...routers.values()].map((router) => [addressOf(router), neighborViews(router)]));
    const ranges = new Map([...routers.values()].map((router) => [addressOf(router), router.bgp.neighbors.ranges]));
    for (const [name, router] of routers) {
      if (router.busy || router.bgp.deferral.awaitsPeers) return `${name} is busy`;
      const own = addressOf(router);
      for (const { address, state, stale, messagesSent, shutdown } of sessions.get(own) ?? []) {
        if (stale) return `${name} holds stale routes from ${address}`;
        const theirs = sessions.get(address)?.find((session) => session.address === own);
        const allowed = theirs || ranges.get(address)?.some((range) => range.address === `${own}/32`);
        const reachable = Number.isFinite(this.net.delayMs(own, address));
        // The IGP ends only internal sessions. An external one lasts until its hold timer expires.
        if (!reachable && state === 'Established') return `${name} has yet to miss ${address}`;
        if (!allowed || !reachable || ((shutdown || theirs?.shutdown) && state !== 'Established')) continue;
        if (state !== 'Established') return `${name} has no session with ${address}`;
        if (messagesSent !== theirs?.messagesReceived) return `messages are on their way from ${name} to ${address}`;
      }
    }
    return super.whyNotConverged();
  }

  private async applyCes(pe: string, configs: ReadonlyMap<string, RouterConfig>): Promise<void> {
    for (const [address, ce] of this.ces) {
      if (ce.pe !== pe || configs.has(address)) continue;
      (ce.router.host as SimHost).kill();
      this.ces.delete(address);
    }
    for (const [address, keys] of configs) {
      const config = parseRouterConfig(this.network, address, keys);
      const running = this.ces.get(address)?.router;
      if (running) await running.apply(config);
      else this.ces.set(address, { pe, router: await Router.start(config, this.net.addHost(address)) });
    }
  }
}
