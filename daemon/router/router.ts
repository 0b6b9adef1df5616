/** The router: tables, FIBs and distributions. It touches no socket, clock or random source but through its host. */

import { formatAddress, formatPrefix } from '../../protocol/address.js';
import { MAX_ATTRIBUTES_SIZE } from '../../protocol/bgp/attributes.js';
import { messageOf } from '../../protocol/errors.js';
import { Rib } from '../../rib/rib.js';
import { FARTHEST, type Igp, staticIgp, UNREACHABLE } from '../../rib/store/igp.js';
import type { Vrf } from '../../rib/vrf/vrf.js';
import { GLOBAL_VRF } from '../../rib/vrf/vrf-settings.js';
import { Bfd } from '../bfd/bfd.js';
import { Bmp } from '../bmp/bmp.js';
import { type Config, checkLiveChange } from '../config/config.js';
import { checkUnmasked } from '../config/secrets.js';
import { BgpSpeaker } from '../distributions/bgp/speaker.js';
import { type Distribution, type DistributionContext, STARTUP_MS } from '../distributions/distribution.js';
import { BgpPluginRunner } from '../distributions/plugin/bgp-plugin.js';
import { PluginDistribution } from '../distributions/plugin/plugin-distribution.js';
import { Sandbox } from '../distributions/plugin/sandbox.js';
import { TwoStep } from '../distributions/two-step/two-step.js';
import type { Host } from '../host/host.js';
import { Timer } from '../host/timer.js';
import { Forwarding } from './forwarding.js';
import { LinkRoutes, needForLinks } from './link-routes.js';
import { loadPlugins, type PluginFiles, withTablesPlugin } from './load-plugins.js';
import { Ports } from './ports.js';
import { Steering } from './steering.js';

/** Under constant churn the data plane may never catch up. */
const LONGEST_FIB_WAIT_MS = 2000;
/** How often labels that no route needs any more are looked for. */
const SWAP_SWEEP_MS = 60_000;

/** What an MPLS data plane knows of the ways to next hops. */
export interface Transport {
  switched(address: string): boolean;
  /** The address itself, or the next hop of the labelled route that leads to it. */
  resolver(address: string): string;
}

export class Router {
  readonly rib: Rib;
  readonly forwarding: Forwarding;
  readonly bfd: Bfd;
  readonly bgp: BgpSpeaker;
  readonly bmp: Bmp;
  readonly twoStep: TwoStep;
  readonly plugin: PluginDistribution;
  readonly sandbox: Sandbox;
  readonly steering = new Steering();
  readonly startedMs: number;
  /** Told after each configuration has been applied. */
  readonly configObservers = new Set<(config: Config) => void>();

  /** Each may refuse an edit, by throwing InputError. */
  readonly configChecks = new Set<(config: Config) => void>();
  /** What works beside it, such as the data plane. Each calls `reviewOffers` when it has caught up. */
  readonly followers = new Set<{ readonly busy: boolean }>();
  private readonly distributions: readonly Distribution[];
  private readonly bgpPlugin: BgpPluginRunner | undefined;
  private readonly ports: Ports;
  private readonly linkRoutes: LinkRoutes;
  private readonly startup: Timer;
  private readonly fibWait: Timer;
  private readonly swapSweep: Timer;
  private transport: Transport | undefined;
  private igp: Igp = staticIgp(new Map(), new Set());
  private applying: Promise<unknown> = Promise.resolve();
  /** The VRFs that have a table policy. No other waits for a stand-in route, or offers one. */
  private reduced: readonly Vrf[] = [];
  private reviewing = false;
  private stopped = false;

  private constructor(
    readonly host: Host,
    public config: Config,
    private readonly plugins: PluginFiles,
  ) {
    this.startedMs = host.now();
    this.forwarding = new Forwarding(host);
    this.ports = new Ports(host);
    this.sandbox = new Sandbox(host, (to, from) => {
      const theirs = from === undefined ? undefined : this.config.plugins.bgp?.igpCosts[from];
      return theirs ? (theirs[to] ?? UNREACHABLE) : to === formatAddress(config.identity.locator) ? 0 : this.costTo(to);
    });
    this.bgpPlugin = plugins.bgp && new BgpPluginRunner(plugins.bgp, this.sandbox);
    this.rib = new Rib(
      config.identity,
      { now: () => host.now(), defer: (task) => host.defer(task) },
      {
        exitOf: (vrf, route) => this.linkRoutes.exitOf(vrf, route),
        forwardingChanged: (vrf, prefix, hops, protection) => this.forwarding.set(vrf, prefix, hops, protection),
        lossesChanged: (lost) => this.forwarding.repair(lost),
        fibIsPending: () => {
          if (this.followersAreBusy) this.fibWait.ensure(LONGEST_FIB_WAIT_MS);
          return this.followersAreBusy;
        },
        interestsChanged: (wider) => {
          for (const distribution of this.distributions) distribution.interestsChanged(wider);
        },
        vrfClosed: (vrf) => this.forwarding.remove(vrf),
        labelTaken: (label, from, to) =>
          host.log.warn(
            { label, from, to },
            'the label now leads into another VRF, and packets on their way go there too',
          ),
        idle: () => this.reviewOffers(),
        routeTooLarge: ({ name }, prefix, step) => {
          const route = { vrf: name, prefix: formatPrefix(prefix) };
          host.log.warn(route, `not ${step}: its attributes would exceed ${MAX_ATTRIBUTES_SIZE} bytes`);
        },
        fault: (error) => host.fault(error),
      },
      this.bgpPlugin,
    );
    this.linkRoutes = new LinkRoutes(this.rib, host, config.dataplane !== 'none');
    this.startup = new Timer(host, () => this.rib.endStartup());
    this.fibWait = new Timer(host, () => this.releasePending());
    const { swaps, stores } = this.rib;
    this.swapSweep = new Timer(host, () => {
      const global = this.rib.vrfs.get(GLOBAL_VRF)?.routes.tables ?? [];
      stores.work.add(() => swaps.sweep([...this.rib.vpn.tables, ...global]));
      if (swaps.size > 0) this.swapSweep.start(SWAP_SWEEP_MS);
    });
    if (host.keptSwaps) swaps.inherited = host.keptSwaps;
    swaps.observers.add(() => this.swapSweep.ensure(SWAP_SWEEP_MS));
    this.bfd = new Bfd(host, config);
    const context: DistributionContext = {
      host,
      rib: this.rib,
      bfd: this.bfd,
      reachable: (address) => this.costTo(address) !== UNREACHABLE,
      routed: (address) => this.costTo(address) < FARTHEST,
      loaded: () => !this.hasLocalWork && this.twoStep.converged && this.plugin.converged,
      progressed: () => this.reviewOffers(),
    };
    this.bgp = new BgpSpeaker(context, this.bgpPlugin);
    this.bmp = new Bmp({ host, rib: this.rib, bgp: this.bgp });
    this.twoStep = new TwoStep(context);
    const { distribution } = plugins;
    this.plugin = new PluginDistribution(context, distribution && (() => this.sandbox.open(distribution)));
    this.distributions = [this.bgp, this.twoStep, this.plugin];
  }

  static async start(config: Config, host: Host): Promise<Router> {
    const router = new Router(host, config, await loadPlugins(config));
    await router.apply(config);
    if (!router.sandbox.fault) return router;
    router.stop();
    throw router.sandbox.fault;
  }

  /** It has work in hand, or waits for something that will make some. */
  get busy(): boolean {
    return this.distributions.some(({ busy }) => busy) || this.hasLocalWork || this.sandbox.busy;
  }

  private get followersAreBusy(): boolean {
    return [...this.followers].some(({ busy }) => busy);
  }

  private get hasLocalWork(): boolean {
    if (this.rib.stores.work.busy || this.host.links.busy || this.followersAreBusy || this.fibWait.running) return true;
    return this.reduced.some((vrf) => vrf.policy.waiting || vrf.exporter.withholding);
  }

  /** Applies a configuration whole, or throws InputError and changes nothing. */
  apply(config: Config): Promise<void> {
    return this.edit(() => config, true);
  }

  /** The same, for one that is made from the running one in its turn. With `restore`, routes that were deleted by hand come back. */
  edit(make: (running: Config) => Config, restore = false): Promise<void> {
    const applied = this.applying.then(() => this.change(make(this.config), restore));
    this.applying = applied.catch(() => {});
    return applied;
  }

  /** Throws InputError if `apply` would refuse it before it tries its ports. */
  check(config: Config): void {
    checkLiveChange(this.config, config);
    checkUnmasked(config.document);
    for (const check of this.configChecks) check(config);
    withTablesPlugin(config, this.plugins, this.sandbox);
  }

  /** Starts to follow the host's links, unless it does already. Rejects if the host cannot. */
  followLinks(): Promise<void> {
    return this.host.links.follow(() => {
      if (this.stopped) return;
      this.linkRoutes.update();
      this.bgp.linksChanged();
      this.reviewOffers();
    });
  }

  setIgp(igp: Igp): void {
    this.igp = igp;
    const { transport } = this;
    this.rib.setIgp(transport ? { cost: (to) => this.costTo(to), switched: (to) => transport.switched(to) } : igp);
    for (const distribution of this.distributions) distribution.reachabilityChanged();
    this.steer();
  }

  /** To be called again whenever its answers may have changed. */
  setTransport(transport: Transport): void {
    this.transport = transport;
    this.setIgp(this.igp);
  }

  /** Says goodbye to every peer. The FIBs stay as they are. */
  stop(): void {
    this.stopped = true;
    this.startup.stop();
    this.fibWait.stop();
    this.swapSweep.stop();
    this.forwarding.observers.clear();
    this.forwarding.listeners.clear();
    this.rib.stores.losses.observer = () => {};
    this.ports.close();
    this.bgpPlugin?.stop();
    this.sandbox.stop();
    for (const distribution of this.distributions) distribution.stop();
    this.bfd.stop();
    this.bmp.stop();
  }

  private costTo(address: string): number {
    return this.igp.cost(this.transport?.resolver(address) ?? address);
  }

  private steer(): void {
    const { steering, identity } = this.config;
    this.steering.update(
      steering,
      formatAddress(identity.locator),
      (locator) => this.igp.cost(locator) !== UNREACHABLE,
    );
  }

  private async change(config: Config, restore: boolean): Promise<void> {
    this.check(config);
    const need = needForLinks(config);
    if (need) {
      await this.followLinks().catch((error) => {
        if (need !== 'if it can') throw config.document.error(need, messageOf(error));
      });
    }
    const vrfs = withTablesPlugin(config, this.plugins, this.sandbox);
    const ports = this.distributions.flatMap((distribution) => distribution.ports(config));
    await this.ports.change(ports, config.document);
    if (this.stopped) {
      this.ports.close();
      return;
    }
    this.config = config;
    this.rib.outerAs = config.bgp.confederation?.id ?? config.identity.as;
    const tunnels = config.steering.tunnels.map(({ label = 0 }) => ({ least: label, most: label }));
    this.rib.swaps.enabled = config.mpls !== undefined || !!this.host.swapsLabels;
    this.rib.labels.reserved = config.mpls ? [...config.mpls.reservedLabels, ...tunnels] : [];
    const pluginIsNew = this.bgpPlugin?.configure(config, this.rib);
    if (this.rib.configure(vrfs, restore)) this.startup.start(STARTUP_MS);
    this.reduced = [...this.rib.vrfs.values()].filter(({ settings }) => settings.tablePolicy);
    this.linkRoutes.update();
    const { kernel, costs, unreachable } = config.igp;
    if (!kernel) this.setIgp(staticIgp(new Map(Object.entries(costs)), new Set(unreachable)));
    else this.steer();
    this.bfd.configure(config);
    for (const distribution of this.distributions) distribution.configure(config);
    if (pluginIsNew) for (const session of this.bgp.sessions) session.configureAdjRibsOut();
    this.bmp.configure(config);
    for (const observer of this.configObservers) observer(config);
    this.reviewOffers();
  }

  /** Lets go what was held back until the tables were whole: hubs' and servers' offers, and the routes after a restart. */
  reviewOffers(): void {
    if (this.reviewing) return;
    this.reviewing = true;
    this.host.defer(() => {
      this.reviewing = false;
      if (this.fibWait.running && !this.followersAreBusy) this.releasePending();
      this.releaseOffers();
      this.bgp.deferral.review();
      this.bmp.progressed();
    });
  }

  private releasePending(): void {
    this.fibWait.stop();
    for (const vrf of this.rib.vpn.vrfs.values()) vrf.exporter.releasePending();
  }

  /** A hub or a server advertises itself only once it holds the routes that it stands for. */
  private releaseOffers(): void {
    const waiting = this.reduced.filter((vrf) => vrf.exporter.withholding);
    if (waiting.length === 0 || this.rib.stores.work.busy) return;
    if (!this.distributions.every((distribution) => distribution.converged)) return;
    if (this.followersAreBusy) return;
    for (const vrf of waiting) vrf.exporter.releaseOffers();
  }
}
