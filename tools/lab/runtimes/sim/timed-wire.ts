/**
 * Simulated TCP under `timing`. Bytes leave when the sender's processor has made them, take their size over the path's
 * least capacity, and fill the window until the receiver's processor has read them.
 */
import { SLICE_BYTES } from '../../../../daemon/host/input-turns.js';
import type { Input, Processor } from './processor.js';
import { joined, SimConnection } from './wire.js';

interface Segment {
  readonly parts: Buffer[];
  size: number;
  /** By the clock, so all the writes of one task have the same. */
  readonly writtenMs: number;
  readyMs: number;
}

export class TimedConnection extends SimConnection implements Input {
  declare peer: TimedConnection;
  processor!: Processor;
  private segments: Segment[] = [];
  /** Arrived and not yet read. Undefined is the peer's close. */
  private readonly received: (Segment | undefined)[] = [];
  /** When the last segment has left. */
  private sentMs = 0;

  override write(bytes: Buffer): void {
    if (this.closed) return;
    const writtenMs = this.medium.clock.nowMs;
    for (let at = 0; at < bytes.length; ) {
      let last = this.segments.at(-1);
      if (last?.writtenMs !== writtenMs || last.size === SLICE_BYTES) {
        last = { parts: [], size: 0, writtenMs, readyMs: 0 };
        this.segments.push(last);
      }
      const room = SLICE_BYTES - last.size;
      const part = at === 0 && bytes.length <= room ? bytes : bytes.subarray(at, at + room);
      last.parts.push(part);
      last.size += part.length;
      last.readyMs = this.processor.nowMs;
      at += part.length;
    }
    this.waitingBytes += bytes.length;
    this.sendSoon();
  }

  override close(): void {
    super.close();
    while (this.received.length > 0) this.read();
  }

  override reset(tell: boolean): void {
    this.segments = [];
    super.reset(tell);
  }

  read(): boolean {
    if (this.received.length === 0) return false;
    const segment = this.received.shift();
    if (segment) this.peer.deliver(segment.parts);
    else this.peer.deliverClose();
    return this.received.length > 0;
  }

  protected override drained(): void {
    this.processor.run(() => super.drained());
  }

  protected override send(): void {
    const { medium, local, remote, segments } = this;
    const { clock } = medium;
    while (segments.length > 0 || (this.closed && !this.finished)) {
      const leavesMs = Math.max(segments[0]?.readyMs ?? 0, this.sentMs);
      if (leavesMs > clock.nowMs) {
        clock.at(leavesMs, () => this.send());
        return;
      }
      const delayMs = medium.delayMs(local.address, remote.address);
      if (delayMs === Infinity) {
        medium.blocked.add(this);
        break;
      }
      const segment = segments.shift();
      this.finished = !segment;
      const bitsPerMs = 1000 * medium.capacityMbps(local.address, remote.address);
      this.sentMs = clock.nowMs + (8 * (segment?.size ?? 0)) / bitsPerMs;
      this.lastArrivalMs = Math.max(this.lastArrivalMs, this.sentMs + delayMs);
      clock.at(this.lastArrivalMs, () => this.reachPeer(segment));
    }
    this.scheduled = false;
  }

  private reachPeer(segment: Segment | undefined): void {
    const { peer } = this;
    this.medium.tap?.(this, segment && joined(segment.parts));
    peer.received.push(segment);
    if (peer.closed) peer.read();
    else peer.processor.read(peer);
  }
}
