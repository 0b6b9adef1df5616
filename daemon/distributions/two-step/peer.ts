/** The exchange of mappings with one epoch of one other PE. */
import type { Batch } from '../../../protocol/two-step/frames.js';
import { listsTarget, type Profile } from '../../../protocol/two-step/profile.js';
import type { Job } from '../../../rib/store/work-queue.js';
import { snapshotDue } from './adjacency.js';
import { Inbox } from './inbox.js';
import type { Link } from './link.js';
import { Outbox, type OutboxOwner } from './outbox.js';
import type { Pe } from './topology.js';

export class Peer {
  readonly inbox: Inbox;
  readonly outbox: Outbox;
  /** Kept for as long as both profiles stay, since every summary asks for it. */
  private dueTo: Profile | undefined;
  private due = 0;

  constructor(
    private readonly owner: OutboxOwner,
    public pe: Pe,
  ) {
    this.inbox = new Inbox(owner.context.rib, owner.context.host, owner.counters, pe);
    this.outbox = new Outbox(owner, pe);
    this.outbox.review(pe);
  }

  /** One of the two may hold mappings from the other. */
  get used(): boolean {
    return this.outbox.used || this.inbox.lastSequence > 0;
  }

  /** Whether its snapshot has yet to come. */
  awaitsSnapshot(self: Profile): boolean {
    if (this.dueTo !== self) {
      this.dueTo = self;
      this.due = snapshotDue(self, (target) => listsTarget(this.pe.profile.exports, target));
    }
    return this.due > this.inbox.answered;
  }

  update(pe: Pe): void {
    // A new gateway's mappings may have outrun its record, and been refused.
    if (pe.profile.gatewaySince > this.pe.profile.gatewaySince && this.inbox.lastSequence > 0) {
      this.inbox.wantsSnapshot = true;
      this.outbox.force('prompt');
    }
    this.pe = pe;
    this.dueTo = undefined;
    this.inbox.pe = pe;
    this.outbox.review(pe);
  }

  receive(batch: Batch, link: Link): void {
    const { context } = this.owner;
    const { sequence, check } = batch;
    this.inbox.receive(batch);
    if (batch.prompts) this.outbox.force('plain');
    if (batch.endsSnapshot > 0) context.progressed();
    if (check) context.rib.stores.work.add(() => this.check(check.digest, sequence, link));
    else this.acknowledge(sequence, link);
  }

  stop(): void {
    this.inbox.stop();
    this.outbox.stop();
  }

  /** The acknowledgement waits, so that no other batch changes the table meanwhile. */
  private *check(digest: number, sequence: number, link: Link): Job {
    yield* this.inbox.check(digest);
    if (this.inbox.wantsSnapshot) {
      this.owner.context.host.log.info({ pe: this.pe.locator }, 'its digest differs: asking for a snapshot');
    }
    this.acknowledge(sequence, link);
  }

  private acknowledge(sequence: number, link: Link): void {
    link.send({ ack: { sequence, wantsSnapshot: this.inbox.wantsSnapshot } });
  }
}
