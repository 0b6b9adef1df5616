/** Puts one direction of a TCP connection back in order. */

/** The next bytes of the stream, after `missed` bytes that the capture lacks. */
export interface Run {
  readonly missed: number;
  readonly bytes: Buffer;
  /** When they were captured. */
  readonly time: number;
}

/** Beyond these, the segment that is waited for is taken as lost. */
const MOST_WAITING_SEGMENTS = 4096;
const MOST_WAITING_BYTES = 16 * 2 ** 20;

/** Sequence numbers wrap around. */
const distance = (from: number, to: number): number => (to - from) | 0;

export class Reassembly {
  /** In order of sequence. */
  private readonly waiting: { sequence: number; bytes: Buffer; time: number }[] = [];
  private waitingBytes = 0;
  private afterSynData = false;
  private acknowledged: number | undefined;

  /** `next` is the sequence number of the first byte. */
  constructor(private next: number) {}

  /** For a SYN, `sequence` is one above its own. */
  add(sequence: number, payload: Buffer, time: number, syn: boolean): Run[] {
    if (payload.length === 0) return [];
    // Captures that were made up for replay put data into the SYN, and then give the SYN itself no number.
    if (this.afterSynData && distance(this.next, sequence) === -1) this.next = sequence;
    this.afterSynData = syn;
    let at = this.waiting.length;
    while (at > 0 && distance(this.waiting[at - 1].sequence, sequence) < 0) at--;
    // One that has to wait is copied, or it would keep a whole piece of the file in memory.
    this.waiting.splice(at, 0, { sequence, time, bytes: sequence === this.next ? payload : Buffer.from(payload) });
    this.waitingBytes += payload.length;
    return this.release(false);
  }

  /** What the other side has acknowledged will not be sent again, so there is no use in waiting for it. */
  acknowledge(sequence: number): Run[] {
    this.acknowledged = sequence;
    return this.release(false);
  }

  /** All that is left, gaps or not. */
  end(): Run[] {
    return this.release(true);
  }

  private release(all: boolean): Run[] {
    const runs: Run[] = [];
    const { waiting } = this;
    while (waiting.length > 0) {
      const { sequence, bytes, time } = waiting[0];
      const gap = distance(this.next, sequence);
      const full = waiting.length > MOST_WAITING_SEGMENTS || this.waitingBytes > MOST_WAITING_BYTES;
      const lost = this.acknowledged !== undefined && distance(sequence, this.acknowledged) >= 0;
      if (gap > 0 && !all && !full && !lost) break;
      waiting.shift();
      this.waitingBytes -= bytes.length;
      if (gap + bytes.length <= 0) continue;
      runs.push({ time, missed: Math.max(gap, 0), bytes: bytes.subarray(Math.max(-gap, 0)) });
      this.next = (sequence + bytes.length) >>> 0;
    }
    return runs;
  }
}
