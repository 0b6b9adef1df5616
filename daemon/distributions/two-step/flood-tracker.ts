/** The soft-state tracker: records are flooded over the overlay, refreshed by their PEs, and expire. */
import { FRAME, type Hello, isNewer, type PeRecord, type Stamp } from '../../../protocol/two-step/frames.js';
import { MAX_LIFETIME_S } from '../../config/two-step-schema.js';
import type { Host } from '../../host/host.js';
import { jittered, Timer } from '../../host/timer.js';
import { Deadlines } from './deadlines.js';
import type { FloodLink, RecordStore } from './flood-link.js';
import type { Link } from './link.js';
import { Overlay } from './overlay.js';
import type { Pe } from './topology.js';
import type { Tracker, TrackerOwner } from './tracker.js';

const NO_PROFILE = Buffer.alloc(0);

export class FloodTracker implements Tracker, RecordStore {
  private readonly host: Host;
  private readonly overlay: Overlay;
  /** Our own record is not among these: it must outlast a pause of the process. */
  private readonly lives: Deadlines<string>;
  private readonly refresh: Timer;
  private sequence = 0;

  constructor(private readonly owner: TrackerOwner) {
    this.host = owner.context.host;
    this.overlay = new Overlay(owner, this);
    this.lives = new Deadlines(this.host, (locator) => owner.topology.remove(locator));
    this.refresh = new Timer(this.host, () => this.renew());
  }

  get busy(): boolean {
    return this.overlay.busy;
  }

  get joined(): boolean {
    return this.overlay.joined;
  }

  get locators(): string[] {
    return this.owner.topology.locators;
  }

  publish(version: number, profile: Buffer): void {
    const { locator, epoch, config } = this.owner;
    const remainingMs = Math.ceil(1000 * config.lifetimeS);
    this.spread({ locator, epoch, sequence: ++this.sequence, remainingMs, version, profile });
    this.refresh.start(jittered(this.host, remainingMs / 3));
  }

  stamp(locator: string): Stamp {
    return this.owner.topology.record(locator) as PeRecord;
  }

  current(locator: string): PeRecord | undefined {
    const record = this.owner.topology.record(locator);
    const endsMs = this.lives.dueMs(locator);
    if (!record || endsMs === undefined) return record;
    return { ...record, remainingMs: Math.max(Math.floor(endsMs - this.host.now()), 0) };
  }

  learn(record: PeRecord, from: FloodLink): void {
    const { topology } = this.owner;
    const { locator } = record;
    if (record.remainingMs === 0 || !isNewer(record, topology.record(locator))) return;
    if (locator === this.owner.locator) this.owner.outdone(record);
    else if (record.profile.length === 0 && !topology.knows(record)) from.want(locator);
    else {
      this.spread(record, from);
      this.lives.start(locator, Math.min(record.remainingMs, 1000 * MAX_LIFETIME_S));
    }
  }

  configured(): void {
    this.overlay.replan(0);
  }

  peersChanged(): void {
    this.overlay.replan();
  }

  parted(pe: Pe): void {
    this.overlay.drop(pe);
  }

  adopt(link: Link, hello: Hello): void {
    this.overlay.adopt(link, hello);
  }

  stop(): void {
    this.refresh.stop();
    this.overlay.stop();
    this.lives.clear();
  }

  private renew(): void {
    const { version, profile } = this.current(this.owner.locator) as PeRecord;
    this.publish(version, profile);
  }

  private spread(record: PeRecord, from?: FloodLink): void {
    const { topology } = this.owner;
    const known = topology.knows(record);
    topology.put(record);
    const frame = FRAME.encode({ record: known ? { ...record, profile: NO_PROFILE } : record });
    this.overlay.flood(record.locator, frame, from);
  }
}
