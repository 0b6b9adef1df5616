/** One epoch of a router's life as a Two-Step PE: its record, the PEs that it knows, and its exchange with each. */
import { formatAddress } from '../../../protocol/address.js';
import { formatEndpoint, isWildcard } from '../../../protocol/endpoint.js';
import type { PeRecord } from '../../../protocol/two-step/frames.js';
import { encodeProfile, listsTarget, MAX_PROFILE_BYTES } from '../../../protocol/two-step/profile.js';
import type { RouteTarget } from '../../../protocol/vpn-identifiers.js';
import type { TwoStepConfig } from '../../config/two-step-schema.js';
import { jittered, Timer } from '../../host/timer.js';
import { type DistributionContext, STARTUP_MS } from '../distribution.js';
import { BgpTracker } from './bgp-tracker.js';
import { Callers, type CallersOwner } from './callers.js';
import type { Counters } from './counters.js';
import { digestOfPes } from './digest.js';
import { FloodTracker } from './flood-tracker.js';
import type { Links } from './link.js';
import { NextHopBfd } from './next-hop-bfd.js';
import type { OutboxOwner } from './outbox.js';
import { OwnProfile } from './own-profile.js';
import { OwnRoutes } from './own-routes.js';
import { Peer } from './peer.js';
import { Slots } from './slots.js';
import { MAX_PES, type Pe, placeOf, Topology } from './topology.js';
import type { Tracker, TrackerOwner } from './tracker.js';

/** What outlasts an epoch. */
export interface InstanceOwner {
  readonly context: DistributionContext;
  readonly links: Links;
  readonly counters: Counters;
  outdone(epoch: number): void;
}

export class Instance implements TrackerOwner, OutboxOwner, CallersOwner {
  readonly context: DistributionContext;
  readonly links: Links;
  readonly counters: Counters;
  readonly locator: string;
  readonly topology = new Topology((locator) => this.review(locator));
  readonly live = new Map<string, Peer>();
  readonly peers: Pe[] = [];
  readonly slots = new Slots();
  readonly callers = new Callers(this);
  readonly own: OwnRoutes;
  readonly tracker: Tracker;
  private readonly profile = new OwnProfile();
  /** The epochs of PEs that went out of sight, and may come back knowing nothing of it. */
  private readonly lost = new Map<string, number>();
  private readonly bfd: NextHopBfd;
  private readonly startup: Timer;
  private readonly checking: Timer;
  private knownDigest: string | undefined;
  private lastChecked = '';
  private batchSequence = 0;
  private publishing = false;
  private stopped = false;

  constructor(
    private readonly owner: InstanceOwner,
    public config: TwoStepConfig,
    readonly epoch: number,
  ) {
    ({ context: this.context, links: this.links, counters: this.counters } = owner);
    const { host, rib } = this.context;
    this.locator = formatAddress(rib.identity.locator);
    this.bfd = new NextHopBfd(this.context.bfd, (locator) => this.review(locator));
    this.tracker = config.tracker === 'bgp' ? new BgpTracker(this) : new FloodTracker(this);
    this.checking = new Timer(host, () => this.checkNext());
    this.startup = new Timer(host, () => this.context.progressed());
    this.startup.start(STARTUP_MS);
    this.own = new OwnRoutes(rib, {
      exportChanged: (target) => this.exportChanged(target),
      routeChanged: (table, id, route) => {
        for (const { outbox } of this.live.values()) outbox.routeChanged(table, id, route);
      },
    });
    this.configure(config);
    this.publish();
  }

  get self(): Pe {
    return this.topology.get(this.locator) as Pe;
  }

  get busy(): boolean {
    if (this.publishing || this.tracker.busy) return true;
    for (const { outbox } of this.live.values()) if (outbox.busy) return true;
    return this.awaitsSnapshot;
  }

  get converged(): boolean {
    if (this.publishing || (!this.tracker.joined && this.startup.running)) return false;
    return !this.awaitsSnapshot;
  }

  /** Equal on two PEs when they hold the same profiles of the same live PEs. */
  get digest(): string {
    this.knownDigest ??= digestOfPes([this.self, ...this.peers]);
    return this.knownDigest;
  }

  private get awaitsSnapshot(): boolean {
    const { profile } = this.self;
    for (const peer of this.live.values()) if (peer.awaitsSnapshot(profile)) return true;
    return false;
  }

  configure(config: TwoStepConfig): void {
    const { links, locator, epoch } = this;
    const { address } = config.listen;
    if (config.checkS !== this.config.checkS) this.checking.stop();
    const usedBfd = this.config.bfd;
    this.config = config;
    links.localAddress = isWildcard(address) ? undefined : address;
    links.self = { locator, epoch, endpoint: formatEndpoint(config.advertise ?? config.listen) };
    links.setSecrets(config.secret);
    this.slots.limit = config.maxConnections;
    this.own.setGateway(config.gateway);
    this.checking.ensure(jittered(this.context.host, 1000 * config.checkS));
    this.tracker.configured();
    if (usedBfd || config.bfd) this.reachabilityChanged();
    this.publishSoon();
  }

  interestsChanged(wider: ReadonlySet<RouteTarget>): void {
    this.profile.widen(wider);
    this.publishSoon();
  }

  reachabilityChanged(): void {
    for (const locator of this.topology.locators) this.review(locator);
  }

  nextSequence(): number {
    return ++this.batchSequence;
  }

  outdone({ epoch }: PeRecord): void {
    this.owner.outdone(epoch);
  }

  stop(): void {
    const nothing = { imports: [], since: [], narrowings: [], exports: [], gatewaySince: 0 };
    this.tracker.publish(this.profile.version + 1, encodeProfile({ ...this.self.profile, ...nothing, departed: true }));
    this.stopped = true;
    this.slots.limit = 0;
    for (const part of [...this.live.values(), this.startup, this.checking, this.tracker, this.own, this.bfd])
      part.stop();
    this.live.clear();
    this.peers.length = 0;
    for (const link of this.links.open) link.close();
  }

  /** Brings the exchange with one PE in line with its record, the IGP and BFD. */
  private review(locator: string): void {
    this.knownDigest = undefined;
    if (locator === this.locator || this.stopped) return;
    const record = this.topology.get(locator);
    const known = record?.profile.departed ? undefined : record;
    this.bfd.update(locator, this.config.bfd, this.topology.get(this.locator), known);
    const pe = known && this.context.reachable(locator) && !this.bfd.hasFailed(locator) ? known : undefined;
    const peer = this.live.get(locator);
    if (peer?.pe === pe) return;
    this.peers.splice(placeOf(this.peers, locator), peer ? 1 : 0, ...(pe ? [pe] : []));
    if (pe && peer?.pe.epoch === pe.epoch) peer.update(pe);
    else {
      if (peer) this.part(peer);
      if (pe) this.meet(pe);
    }
    this.tracker.peersChanged?.();
    this.context.progressed();
  }

  private meet(pe: Pe): void {
    const peer = new Peer(this, pe);
    if (this.lost.get(pe.locator) === pe.epoch) peer.outbox.force('prompt');
    this.lost.delete(pe.locator);
    this.live.set(pe.locator, peer);
    this.callers.met(pe);
  }

  private part(peer: Peer): void {
    const { lost } = this;
    const { pe } = peer;
    if (lost.size >= MAX_PES) lost.delete(lost.keys().next().value as string);
    if (peer.used) lost.set(pe.locator, pe.epoch);
    this.live.delete(pe.locator);
    peer.stop();
    this.callers.parted(pe);
    this.tracker.parted?.(pe);
  }

  private exportChanged(target: RouteTarget): void {
    this.publishSoon();
    if (!this.own.exports(target)) return;
    for (const { pe, outbox } of this.live.values()) if (listsTarget(pe.profile.imports, target)) outbox.review(pe);
  }

  /** One PE at a time, so that the cost of the checks does not grow with the network. */
  private checkNext(): void {
    const used = [...this.live].flatMap(([locator, { outbox }]) => (outbox.used ? locator : [])).sort();
    // Each PE starts with its successor, or all would check the same one at once.
    this.lastChecked = used.find((locator) => locator > (this.lastChecked || this.locator)) ?? used[0] ?? '';
    this.live.get(this.lastChecked)?.outbox.startCheck();
    this.checking.start(jittered(this.context.host, 1000 * this.config.checkS));
  }

  private publishSoon(): void {
    if (this.publishing) return;
    this.publishing = true;
    this.context.rib.stores.work.after(() => {
      this.publishing = false;
      if (!this.stopped) this.publish();
    });
  }

  private publish(): void {
    const { profile, own, config, links } = this;
    const { rib, host } = this.context;
    const facts = { routerId: rib.identity.routerId, endpoint: links.self.endpoint, gateway: config.gateway };
    if (!profile.update({ ...facts, interests: rib.interests, exports: own.targets })) return;
    if (profile.bytes.length <= MAX_PROFILE_BYTES) this.tracker.publish(profile.version, profile.bytes);
    else {
      host.log.error({ bytes: profile.bytes.length }, 'too many route targets for a Two-Step record: it lists none');
      if (profile.update({ ...facts, interests: [], exports: [] }))
        this.tracker.publish(profile.version, profile.bytes);
    }
    // Our targets decide which PEs are adjacent.
    if (config.bfd) this.reachabilityChanged();
  }
}
