/** The exchange of records over one standing link. */
import { type Frame, isNewer, type PeRecord, type Stamp } from '../../../protocol/two-step/frames.js';
import type { Host } from '../../host/host.js';
import { Timer } from '../../host/timer.js';
import type { Link } from './link.js';

export interface RecordStore {
  readonly locators: readonly string[];
  stamp(locator: string): Stamp;
  /** As it is to be passed on now. */
  current(locator: string): PeRecord | undefined;
  learn(record: PeRecord, from: FloodLink): void;
}

const KEEPALIVE_MS = 10_000;
/** Counted and not timed, so that a pause of our own process is not held against the other end. */
const MOST_SILENT_TICKS = 3;
/** A frame with no field is no bytes. */
const KEEPALIVE = Buffer.alloc(0);

export class FloodLink {
  /** The other end has sent all that we lacked when the link came up. */
  synced = false;
  /** While the socket is full, a record costs one mark however often it changes. */
  private readonly pending = new Set<string>();
  private owesSynced = false;
  private silentTicks = 0;
  private readonly tick: Timer;

  constructor(
    host: Host,
    private readonly link: Link,
    private readonly store: RecordStore,
    private readonly onSynced: () => void,
  ) {
    this.tick = new Timer(host, () => this.keepAlive());
    this.tick.start(KEEPALIVE_MS);
    const records = store.locators.map((locator) => {
      const { epoch, sequence } = store.stamp(locator);
      return { locator, epoch, sequence };
    });
    link.send({ summary: { records } });
  }

  /** `frame` is the encoded record of that PE. */
  flood(locator: string, frame: Buffer): void {
    if (this.link.congested || this.pending.has(locator)) this.pending.add(locator);
    else this.link.send(frame);
  }

  want(locator: string): void {
    // The next refresh gives another chance.
    if (!this.link.congested) this.link.send({ want: { locator } });
  }

  receive({ record, summary, synced, want }: Frame): void {
    this.silentTicks = 0;
    if (record) this.store.learn(record, this);
    else if (summary) this.compare(new Map(summary.records.map((stamp) => [stamp.locator, stamp])));
    else if (want && this.store.current(want.locator)) {
      this.pending.add(want.locator);
      this.drain();
    } else if (synced) {
      this.synced = true;
      this.onSynced();
    }
  }

  drain(): void {
    const { link, pending } = this;
    for (const locator of pending) {
      if (link.congested) return;
      pending.delete(locator);
      const record = this.store.current(locator);
      if (record) link.send({ record });
    }
    if (this.owesSynced) link.send({ synced: {} });
    this.owesSynced = false;
  }

  stop(): void {
    this.tick.stop();
  }

  private compare(theirs: ReadonlyMap<string, Stamp>): void {
    const { store } = this;
    for (const locator of store.locators) {
      if (isNewer(store.stamp(locator), theirs.get(locator))) this.pending.add(locator);
    }
    this.owesSynced = true;
    this.drain();
  }

  private keepAlive(): void {
    if (++this.silentTicks > MOST_SILENT_TICKS) {
      this.link.fail('it has gone silent');
      return;
    }
    if (!this.link.congested) this.link.send(KEEPALIVE);
    this.tick.start(KEEPALIVE_MS);
  }
}
