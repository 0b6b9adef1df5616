/** Step 2, sending: what one other PE is owed, and the connection that opens while there is something to send. */
import { Nlri, WITHDRAWN } from '../../protocol/bgp/nlri.js';
import { ByteWriter } from '../../protocol/byte-writer.js';
import { narrowingTest, type PrefixTest } from '../../protocol/interest.js';
import { encodeFrame, type Frame, type Mappings } from '../../protocol/two-step/frames.js';
import type { RouteTarget } from '../../protocol/vpn-identifiers.js';
import { type AttributesId, NO_ATTRIBUTES, type PrefixId } from '../../rib/handles.js';
import { PrefixBits, PrefixMarks } from '../../rib/prefix-marks.js';
import type { RouteTable } from '../../rib/route-table.js';
import type { Host } from '../host.js';
import { retryDelay, Timer } from '../timer.js';
import { snapshotDue } from './adjacency.js';
import { Link, type Links } from './link.js';
import type { OwnRoutes } from './own-routes.js';
import type { Pe } from './topology.js';

export interface OutboxOwner {
  readonly host: Host;
  readonly links: Links;
  readonly self: Pe;
  readonly own: OwnRoutes;
  readonly idleMs: number;
  readonly counters: { mappingsSent: number; batchesSent: number };
  /** Rises across all outboxes, so that a new outbox carries on above the last. */
  nextSequence(): number;
  hello(overlay: boolean): Frame;
  greeted(frame: Frame): Pe;
}

const ROUTES_PER_BATCH = 4096;
const MOST_BATCH_BYTES = 2 ** 20;
const ACK_WAIT_MS = 10_000;
const LONGEST_RETRY_MS = 5000;
const key = new Nlri();

export class Outbox {
  /** The other PE may hold mappings from us. */
  used = false;
  private tests = new Map<RouteTarget, PrefixTest[]>();
  private readonly parts = new Map<RouteTable, { sent: PrefixBits; owed: PrefixMarks }>();
  private served = 0;
  private snapshot: { begun: boolean; version: number } | undefined;
  private unacknowledged: { sequence: number; bytes: Buffer } | undefined;
  private link: Link | undefined;
  private readonly idle: Timer;
  private readonly retry: Timer;
  private failures = 0;
  private scheduled = false;
  private stopped = false;

  /** With `mayBeStale` it starts with a snapshot even if that is empty, to clear what an earlier outbox sent. */
  constructor(
    private readonly owner: OutboxOwner,
    private pe: Pe,
    private mayBeStale: boolean,
  ) {
    this.used = mayBeStale;
    this.idle = new Timer(owner.host, () => this.hangUp());
    this.retry = new Timer(owner.host, () => this.transmit());
  }

  get busy(): boolean {
    return this.scheduled || this.unacknowledged !== undefined;
  }

  get connected(): boolean {
    return this.link !== undefined;
  }

  /** To be called when the other PE's profile has changed, or our exports. */
  review(pe: Pe): void {
    const { own, self } = this.owner;
    this.pe = pe;
    this.tests = new Map();
    for (const { target, narrowing } of pe.profile.interests) {
      if (!own.exports.has(target)) continue;
      this.tests.set(target, [...(this.tests.get(target) ?? []), narrowingTest(narrowing ?? undefined)]);
    }
    if (snapshotDue(pe.profile, self.locator, own.exports) <= this.served && !this.mayBeStale) return;
    this.mayBeStale = false;
    this.served = pe.profile.version;
    this.snapshot = { begun: false, version: this.served };
    for (const part of this.parts.values()) part.sent = new PrefixBits();
    own.forEach(this.tests, (table, prefix) => this.partOf(table).owed.add(prefix));
    this.wake();
  }

  routeChanged(table: RouteTable, prefix: PrefixId, targets: readonly RouteTarget[]): void {
    if (!targets.some((target) => this.tests.has(target)) && !this.parts.get(table)?.sent.has(prefix)) return;
    this.partOf(table).owed.add(prefix);
    this.wake();
  }

  stop(): void {
    this.stopped = true;
    this.retry.stop();
    this.hangUp();
    for (const { owed } of this.parts.values()) owed.clear();
  }

  private partOf(table: RouteTable): { sent: PrefixBits; owed: PrefixMarks } {
    const part = this.parts.get(table) ?? { sent: new PrefixBits(), owed: new PrefixMarks(table.prefixes) };
    this.parts.set(table, part);
    return part;
  }

  private get owes(): boolean {
    return [...this.parts.values()].some(({ owed }) => owed.size > 0);
  }

  private wake(): void {
    if (this.busy) return;
    this.scheduled = true;
    this.owner.host.defer(() => {
      this.scheduled = false;
      if (!this.stopped) this.sendNext();
    });
  }

  private sendNext(): void {
    const { owner, snapshot } = this;
    const mappings = [...this.parts.keys()].flatMap((table) => this.collect(table));
    const beginsSnapshot = snapshot?.begun === false;
    const endsSnapshot = snapshot && !this.owes ? snapshot.version : 0;
    if (mappings.length === 0 && !beginsSnapshot && !endsSnapshot) {
      if (this.owes) this.wake();
      else if (this.link) this.idle.ensure(owner.idleMs);
      return;
    }
    this.snapshot = snapshot && !endsSnapshot ? { ...snapshot, begun: true } : undefined;
    const sequence = owner.nextSequence();
    const batch = { receiverEpoch: this.pe.epoch, sequence, beginsSnapshot, endsSnapshot, mappings };
    this.unacknowledged = { sequence, bytes: encodeFrame({ batch }) };
    this.used = true;
    owner.counters.batchesSent++;
    this.transmit();
  }

  private collect(table: RouteTable): Mappings[] {
    const { paths, pool } = table.stores;
    const { sent, owed } = this.partOf(table);
    const groups = new Map<AttributesId, ByteWriter>();
    for (let count = 0, size = 0; owed.size > 0 && count < ROUTES_PER_BATCH && size < MOST_BATCH_BYTES; count++) {
      const id = owed.take();
      const path = this.owner.own.pathOf(table, id);
      const prefix = table.prefixes.load(id, key).prefix(table.family);
      const targets = path ? pool.targetList(paths.attributes(path)).targets : [];
      const wanted = targets.some((target) => this.tests.get(target)?.some((test) => test(prefix)));
      if (wanted) sent.add(id);
      if (wanted || sent.delete(id)) {
        const attributes = wanted ? paths.attributes(path) : NO_ATTRIBUTES;
        if (wanted && !groups.has(attributes)) size += pool.bytes(attributes).length;
        const out = groups.get(attributes) ?? new ByteWriter();
        groups.set(attributes, out);
        key.label = wanted ? paths.label(path) : WITHDRAWN;
        key.write(out, table.family, false);
        this.owner.counters.mappingsSent++;
      }
      table.prefixes.unpin(id);
    }
    return [...groups].map(([id, out]) => {
      const set = id ? pool.bytes(id) : Buffer.of(0);
      return { ipv6: table.family.version === 6, attributes: set.subarray(1 + set[0]), routes: out.view() };
    });
  }

  private transmit(): void {
    if (!this.unacknowledged) return;
    this.idle.stop();
    if (!this.link) {
      this.link = new Link(this.owner.links, { frame: (frame) => this.receive(frame), closed: () => this.lost() });
      this.link.dial(this.pe.endpoint).send(this.owner.hello(false));
    }
    this.link.send(this.unacknowledged.bytes);
    this.link.expectWithin(ACK_WAIT_MS);
  }

  private receive(frame: Frame): void {
    if (frame.hello) this.owner.greeted(frame);
    if (!frame.ack || frame.ack.sequence !== this.unacknowledged?.sequence) return;
    this.unacknowledged = undefined;
    this.failures = 0;
    this.link?.expectWithin();
    this.sendNext();
  }

  private lost(): void {
    this.link = undefined;
    this.idle.stop();
    if (this.unacknowledged) this.retry.start(retryDelay(this.owner.host, this.failures++, LONGEST_RETRY_MS));
  }

  private hangUp(): void {
    this.idle.stop();
    this.link?.close();
    this.link = undefined;
  }
}
