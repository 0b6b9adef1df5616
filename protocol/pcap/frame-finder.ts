import { type Frame, FrameReader } from '../two-step/frames.js';
import { TwoStepError } from '../two-step/schema.js';

/** Two-Step has no port of its own. A connection is known by its first frame: a short Open, and in it the version. */
export function beginsTwoStep(bytes: Buffer): boolean {
  return (
    bytes.length > 8 && bytes.readUInt16BE(0) === 0 && bytes[4] === 0x0a && bytes[bytes[5] < 0x80 ? 6 : 7] === 0x08
  );
}

/** Cuts a captured stream into Two-Step frames. They have no marker, so all is lost after a gap. */
export class FrameFinder {
  /** Bytes that belonged to no whole frame. */
  skipped = 0;
  private lost = false;
  private held = 0;
  private readonly reader = new FrameReader({
    verify: (bytes) => {
      this.held -= 4 + bytes.length;
    },
  });

  interrupt(): void {
    this.skipped += this.held;
    this.held = 0;
    this.lost = true;
  }

  *push(bytes: Buffer): Generator<Frame | TwoStepError> {
    this.held += bytes.length;
    try {
      if (this.lost) this.interrupt();
      else yield* this.reader.push(bytes);
    } catch (error) {
      if (!(error instanceof TwoStepError)) throw error;
      this.interrupt();
      yield error;
    }
  }
}
