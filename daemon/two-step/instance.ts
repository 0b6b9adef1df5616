/** One epoch of a router's life as a Two-Step PE: its record, the PEs that it knows, and its exchange with each. */
import { formatAddress } from '../../protocol/address.js';
import { type Endpoint, formatEndpoint, isWildcard } from '../../protocol/endpoint.js';
import {
  encodeProfile,
  type Frame,
  type PeRecord,
  type Profile,
  TWO_STEP_VERSION,
  TwoStepError,
} from '../../protocol/two-step/frames.js';
import type { RouteTarget } from '../../protocol/vpn-identifiers.js';
import type { TwoStepConfig } from '../config/two-step-schema.js';
import type { Connection, Host } from '../host.js';
import { type DistributionContext, STARTUP_MS } from '../router/distribution.js';
import { jittered, Timer } from '../timer.js';
import { snapshotDue } from './adjacency.js';
import { Inbox } from './inbox.js';
import { Link, type Links } from './link.js';
import { Outbox, type OutboxOwner } from './outbox.js';
import { Overlay, type OverlayOwner } from './overlay.js';
import { OwnRoutes } from './own-routes.js';
import { type Pe, Topology } from './topology.js';

export interface Peer {
  pe: Pe;
  exports: ReadonlySet<RouteTarget>;
  readonly inbox: Inbox;
  readonly outbox: Outbox;
  /** Its connections to us that carry mappings. */
  readonly links: Set<Link>;
}

const HELLO_WAIT_MS = 10_000;
/** The sender closes an idle connection. This only clears away one whose sender has died. */
const ABANDONED_MS = 120_000;

export class Instance implements OverlayOwner, OutboxOwner {
  readonly host: Host;
  readonly topology: Topology;
  readonly own: OwnRoutes;
  readonly live = new Map<string, Peer>();
  private readonly overlay: Overlay;
  private readonly locator: string;
  /** PEs that went out of sight, and may come back in the same epoch knowing nothing of it. */
  private readonly lost = new Map<string, { epoch: number; sent: boolean; received: boolean }>();
  private readonly since = new Map<RouteTarget, number>();
  private readonly requests = new Map<string, number>();
  private readonly refresh: Timer;
  private readonly startup: Timer;
  private version = 0;
  private recordSequence = 0;
  private batchSequence = 0;
  private publishing = false;
  private exportsChanged = false;
  private stopped = false;

  constructor(
    private readonly context: DistributionContext,
    readonly links: Links,
    readonly counters: OutboxOwner['counters'],
    private config: TwoStepConfig,
    readonly epoch: number,
  ) {
    const { host, rib } = context;
    this.host = host;
    this.locator = formatAddress(rib.identity.locator);
    this.topology = new Topology(host, (locator) => this.review(locator));
    this.overlay = new Overlay(this);
    this.refresh = new Timer(host, () => this.announce(this.topology.record(this.locator).profile));
    this.startup = new Timer(host, () => context.progressed());
    this.startup.start(STARTUP_MS);
    this.own = new OwnRoutes(rib, {
      exportsChanged: () => {
        this.exportsChanged = true;
        this.publishSoon();
      },
      routeChanged: (table, prefix, targets) => {
        for (const { outbox, pe } of this.live.values()) {
          if (this.exportsChanged) outbox.review(pe);
          outbox.routeChanged(table, prefix, targets);
        }
        this.exportsChanged = false;
      },
    });
    this.publish();
    this.configure(config);
  }

  get self(): Pe {
    return this.topology.get(this.locator) as Pe;
  }

  get peers(): Pe[] {
    return [...this.live.values()].map((peer) => peer.pe);
  }

  get seeds(): readonly Endpoint[] {
    return this.config.seeds;
  }

  get idleMs(): number {
    return this.config.idleMs;
  }

  get lifetimeMs(): number {
    return 1000 * this.config.lifetimeS;
  }

  get busy(): boolean {
    return this.publishing || this.overlay.busy || [...this.live.values()].some(({ outbox }) => outbox.busy);
  }

  get settled(): boolean {
    if (this.publishing || (!this.overlay.joined && this.startup.running)) return false;
    return [...this.live.values()].every((peer) => !this.awaits(peer));
  }

  /** Whether the peer still owes us a snapshot. */
  awaits({ pe, exports, inbox }: Peer): boolean {
    return snapshotDue(this.self.profile, pe.locator, exports) > inbox.answered;
  }

  configure(config: TwoStepConfig): void {
    const { address } = config.listen;
    this.config = config;
    this.links.localAddress = isWildcard(address) ? undefined : address;
    this.overlay.replan(0);
    this.publishSoon();
  }

  interestsChanged(wider: ReadonlySet<RouteTarget>): void {
    for (const target of wider) this.since.delete(target);
    this.publishSoon();
  }

  reachabilityChanged(): void {
    for (const locator of this.topology.locators) this.review(locator);
  }

  progressed(): void {
    this.context.progressed();
  }

  nextSequence(): number {
    return ++this.batchSequence;
  }

  hello(overlay: boolean): Frame {
    return { hello: { version: TWO_STEP_VERSION, overlay, record: this.topology.record(this.locator) } };
  }

  greeted({ hello }: Frame): Pe {
    if (!hello?.record) throw new TwoStepError('the first frame is not a Hello');
    if (hello.version !== TWO_STEP_VERSION) throw new TwoStepError(`it speaks version ${hello.version}`);
    if (hello.record.locator === this.locator) throw new TwoStepError(`it has our locator, ${this.locator}`);
    this.learn(hello.record);
    const pe = this.live.get(hello.record.locator)?.pe;
    if (pe?.epoch !== hello.record.epoch) throw new TwoStepError('it is unreachable in the IGP, or has a newer record');
    return pe;
  }

  learn(record: PeRecord, from?: Link): void {
    if (record.locator !== this.locator && this.topology.accept(record)) this.overlay.flood(record, from);
  }

  accept(connection: Connection): void {
    const link: Link = new Link(this.links, {
      closed: () => {},
      frame: (frame) => {
        const pe = this.greeted(frame);
        if (frame.hello?.overlay) this.overlay.adopt(link, pe);
        else this.receiveMappings(link, this.live.get(pe.locator) as Peer);
      },
    });
    link.attach(connection).expectWithin(HELLO_WAIT_MS);
  }

  stop(): void {
    this.announce(encodeProfile({ ...this.self.profile, interests: [], exports: [], departed: true }));
    this.stopped = true;
    for (const peer of this.live.values()) this.part(peer);
    for (const part of [this.refresh, this.startup, this.overlay, this.own, this.topology]) part.stop();
    for (const link of this.links.open) link.close();
  }

  private receiveMappings(link: Link, { inbox, links, pe }: Peer): void {
    links.add(link);
    link.events = {
      closed: () => links.delete(link),
      frame: ({ batch }) => {
        if (!batch) return;
        link.expectWithin(ABANDONED_MS);
        if (batch.receiverEpoch !== this.epoch) return link.send(this.hello(false));
        inbox.receive(batch);
        link.send({ ack: { sequence: batch.sequence } });
        if (inbox.answered >= (this.requests.get(pe.locator) || Number.POSITIVE_INFINITY)) {
          this.requests.delete(pe.locator);
          this.publishSoon();
        }
        if (batch.endsSnapshot > 0) this.progressed();
      },
    };
  }

  /** Brings the exchange with one PE in line with its record and with the IGP. */
  private review(locator: string): void {
    if (locator === this.locator) return;
    const known = this.topology.get(locator);
    const pe = known && !known.profile.departed && this.context.reachable(locator) ? known : undefined;
    let peer = this.live.get(locator);
    if (peer?.pe === pe) return;
    if (peer && peer.pe.epoch !== pe?.epoch) {
      this.part(peer);
      peer = undefined;
    }
    if (pe) {
      peer ??= this.meet(pe);
      peer.pe = pe;
      peer.exports = new Set(pe.profile.exports);
      peer.outbox.review(pe);
    }
    this.overlay.replan();
    this.progressed();
  }

  private meet(pe: Pe): Peer {
    const before = this.lost.get(pe.locator);
    const same = before?.epoch === pe.epoch;
    this.lost.delete(pe.locator);
    if (same && before.received) {
      this.requests.set(pe.locator, 0);
      this.publishSoon();
    }
    const outbox = new Outbox(this, pe, same && before.sent);
    const peer = {
      pe,
      exports: new Set<RouteTarget>(),
      inbox: new Inbox(this.context.rib, pe),
      outbox,
      links: new Set<Link>(),
    };
    this.live.set(pe.locator, peer);
    return peer;
  }

  private part({ pe, inbox, outbox, links }: Peer): void {
    const { locator, epoch } = pe;
    const requested = this.requests.delete(locator);
    this.lost.set(locator, { epoch, sent: outbox.used, received: inbox.lastSequence > 0 || requested });
    this.live.delete(locator);
    inbox.stop();
    outbox.stop();
    for (const link of links) link.close();
    if (!this.stopped) this.overlay.drop(locator);
  }

  private publishSoon(): void {
    if (this.publishing) return;
    this.publishing = true;
    this.context.rib.stores.work.after(() => {
      this.publishing = false;
      if (!this.stopped) this.publish();
    });
  }

  /** Floods our profile, if it has changed. */
  private publish(): void {
    const { rib } = this.context;
    const next = this.version + 1;
    const { interests } = rib;
    const targets = new Set(interests.map(({ target }) => target));
    for (const target of this.since.keys()) if (!targets.has(target)) this.since.delete(target);
    for (const target of targets) if (!this.since.has(target)) this.since.set(target, next);
    for (const [locator, since] of this.requests) this.requests.set(locator, since || next);
    const profile: Profile = {
      version: this.version,
      routerId: rib.identity.routerId,
      endpoint: formatEndpoint(this.config.advertise ?? this.config.listen),
      interests: interests.map(({ target, narrowing }) => ({ target, narrowing, since: this.since.get(target) ?? 0 })),
      exports: [...this.own.exports.keys()].sort((a, b) => a - b),
      requests: [...this.requests].map(([locator, since]) => ({ locator, since })),
      departed: false,
    };
    if (this.version > 0 && encodeProfile(profile).equals(this.topology.record(this.locator).profile)) return;
    this.version = next;
    this.announce(encodeProfile({ ...profile, version: next }));
  }

  private announce(profile: Buffer): void {
    const { locator, epoch, lifetimeMs } = this;
    const record = { locator, epoch, sequence: ++this.recordSequence, remainingMs: Math.ceil(lifetimeMs), profile };
    this.topology.accept(record);
    this.topology.hold(locator);
    this.overlay.flood(record);
    this.refresh.start(jittered(this.host, lifetimeMs / 3));
  }
}
