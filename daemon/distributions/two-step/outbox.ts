/** Step 2, sending: batches for one other PE, over a connection that is open while there is something to send. */
import { FRAME, type Frame, type Hello } from '../../../protocol/two-step/frames.js';
import type { PrefixId } from '../../../rib/store/handles.js';
import type { Job } from '../../../rib/store/work-queue.js';
import type { RouteTable } from '../../../rib/table/route-table.js';
import type { TwoStepConfig } from '../../config/two-step-schema.js';
import { retryDelay, Timer } from '../../host/timer.js';
import type { DistributionContext } from '../distribution.js';
import { snapshotDue } from './adjacency.js';
import { Backlog } from './backlog.js';
import type { Counters } from './counters.js';
import { Link, type LinkEvents, type Links } from './link.js';
import type { OwnRoute, OwnRoutes } from './own-routes.js';
import type { Slots, SlotUser } from './slots.js';
import type { Pe } from './topology.js';

export interface OutboxOwner {
  readonly context: DistributionContext;
  readonly config: TwoStepConfig;
  readonly links: Links;
  readonly slots: Slots;
  readonly own: OwnRoutes;
  readonly counters: Counters;
  /** Rises across all outboxes, so that a new outbox carries on above the last. */
  nextSequence(): number;
}

const ACK_WAIT_MS = 10_000;
const LONGEST_RETRY_MS = 5000;

export class Outbox implements SlotUser, LinkEvents {
  /** Why the last connection failed, until a batch gets through. */
  lastError = '';
  private readonly backlog: Backlog;
  /** The version of the PE's profile that our last snapshot answers. */
  private served = 0;
  private snapshot: { begun: boolean; version: number } | undefined;
  /** A batch is to go even if it is empty. */
  private forced: 'plain' | 'prompt' | undefined;
  private check: 'wanted' | { digest?: number } | undefined;
  private unacknowledged: { sequence: number; frame: Buffer; checks: boolean; sentOn?: Link } | undefined;
  private link: Link | undefined;
  /** The connection has carried more than digests, so more may follow. */
  private worthKeeping = false;
  /** A PE has an outbox for every other, so these are there only while they run. */
  private idle: Timer | undefined;
  private retry: Timer | undefined;
  private failures = 0;
  private scheduled = false;
  private stopped = false;

  constructor(
    private readonly owner: OutboxOwner,
    private pe: Pe,
  ) {
    this.backlog = new Backlog(owner.own, owner.counters, pe);
  }

  /** The other PE may hold mappings from us. */
  get used(): boolean {
    return this.served > 0;
  }

  get busy(): boolean {
    return this.hasPending || this.unacknowledged !== undefined;
  }

  get connected(): boolean {
    return this.link !== undefined;
  }

  private get hasPending(): boolean {
    return this.snapshot !== undefined || this.forced !== undefined || this.backlog.hasPending;
  }

  private get digest(): number | undefined {
    return typeof this.check === 'object' ? this.check.digest : undefined;
  }

  /** To be called when the other PE's profile has changed, or we have begun to export one of its imports. */
  review(pe: Pe): void {
    const moved = pe.profile.endpoint !== this.pe.profile.endpoint;
    this.pe = pe;
    this.backlog.review(pe);
    this.spoilCheck();
    if (moved) this.link?.fail('it has moved');
    if (snapshotDue(pe.profile, this.owner.own.exports) > this.served) this.sendSnapshot();
  }

  routeChanged(table: RouteTable, id: PrefixId, route: OwnRoute | undefined): void {
    if (!this.backlog.routeChanged(table, id, route)) return;
    this.spoilCheck();
    this.wake();
  }

  sendSnapshot(): void {
    this.served = this.pe.version;
    this.snapshot = { begun: false, version: this.served };
    this.backlog.oweEverything();
    this.wake();
  }

  /** Sends a batch, so that the other PE can say whether it wants a snapshot. A prompt asks it to do the same. */
  force(kind: 'plain' | 'prompt'): void {
    if (this.forced !== 'prompt') this.forced = kind;
    if (!this.used) this.sendSnapshot();
    this.wake();
  }

  /** Sends a digest, as soon as nothing is pending. */
  startCheck(): void {
    this.check = 'wanted';
    this.wake();
  }

  stop(): void {
    this.stopped = true;
    this.check = undefined;
    this.retry?.stop();
    this.hangUp();
    this.backlog.clear();
  }

  connect(): void {
    this.setIdle(false);
    this.worthKeeping = false;
    this.link = new Link(this.owner.links, this).connect(this.pe.endpoint, 'mappings');
  }

  hangUp(): void {
    this.setIdle(false);
    this.link?.close();
    this.link = undefined;
    this.owner.slots.release(this);
  }

  greeted({ locator, epoch }: Hello): void {
    if (locator !== this.pe.locator) this.link?.fail(`${locator} answers at its endpoint`);
    else if (epoch !== this.pe.epoch) this.link?.fail('it has restarted');
    else this.advance();
  }

  frame({ ack }: Frame): void {
    if (!ack || ack.sequence !== this.unacknowledged?.sequence) return;
    // A second digest after the repair tells the other PE how much of the gap is of its own choosing.
    if (ack.wantsSnapshot && this.unacknowledged.checks) this.check = 'wanted';
    if (ack.wantsSnapshot) this.sendSnapshot();
    this.unacknowledged = undefined;
    this.failures = 0;
    this.retry = undefined;
    this.lastError = '';
    this.link?.expectWithin();
    if (this.owner.slots.scarce) this.hangUp();
    this.advance();
  }

  closed(reason: string): void {
    this.hangUp();
    // A digest is not worth trying again: its turn comes round.
    if (!this.busy) this.check = undefined;
    if (!this.busy) return;
    this.lastError = reason;
    this.retry ??= new Timer(this.owner.context.host, () => this.advance());
    this.retry.start(retryDelay(this.owner.context.host, this.failures++, LONGEST_RETRY_MS));
  }

  private wake(): void {
    if (this.scheduled) return;
    this.scheduled = true;
    this.setIdle(false);
    this.owner.context.host.defer(() => {
      this.scheduled = false;
      this.advance();
    });
  }

  private advance(): void {
    const { link } = this;
    if (this.stopped || this.retry?.running) return;
    if (!this.busy && this.digest === undefined) this.rest();
    else if (!link) this.owner.slots.request(this);
    else if (link.ready && this.unacknowledged?.sentOn !== link) {
      this.unacknowledged ??= this.nextBatch();
      this.unacknowledged.sentOn = link;
      link.send(this.unacknowledged.frame);
      link.expectWithin(ACK_WAIT_MS);
    }
  }

  private rest(): void {
    if (this.check === 'wanted') this.owner.context.rib.stores.work.add(() => this.workOutDigest());
    if (this.link && this.worthKeeping && !this.owner.slots.scarce) this.setIdle(true);
    else this.hangUp();
  }

  private setIdle(idle: boolean): void {
    this.owner.slots.setIdle(this, idle);
    if (idle) {
      this.idle ??= new Timer(this.owner.context.host, () => this.hangUp());
      this.idle.ensure(this.owner.config.idleMs);
    } else {
      this.idle?.stop();
      this.idle = undefined;
    }
  }

  private nextBatch(): NonNullable<Outbox['unacknowledged']> {
    const { owner, snapshot, hasPending } = this;
    const digest = hasPending ? undefined : this.digest;
    const before = owner.counters.mappingsSent;
    const mappings = this.backlog.take();
    owner.context.host.charge?.('routeOut', owner.counters.mappingsSent - before);
    const batch = {
      sequence: owner.nextSequence(),
      beginsSnapshot: snapshot?.begun === false,
      endsSnapshot: snapshot && !this.backlog.hasPending ? snapshot.version : 0,
      mappings,
      prompts: this.forced === 'prompt',
      check: digest === undefined ? undefined : { digest },
    };
    this.snapshot = snapshot && !batch.endsSnapshot ? { ...snapshot, begun: true } : undefined;
    this.forced = undefined;
    this.worthKeeping ||= hasPending;
    if (hasPending) owner.counters.batchesSent++;
    else this.check = undefined;
    return { sequence: batch.sequence, frame: FRAME.encode({ batch }), checks: !hasPending };
  }

  private spoilCheck(): void {
    this.check &&= 'wanted';
  }

  private *workOutDigest(): Job {
    if (this.check !== 'wanted') return;
    const check: { digest?: number } = {};
    this.check = check;
    const digest = yield* this.backlog.digest();
    if (this.check !== check) return;
    check.digest = digest;
    this.wake();
  }
}
