/** Two-Step's frames as values, and their bytes. The format is in `two-step.proto`. */
import { codecOf, readOneOf, TwoStepError } from './schema.js';

export const TWO_STEP_VERSION = 1;
/** Not counting the length in front. */
export const MAX_FRAME_BYTES = 8 * 2 ** 20;

export interface Open {
  readonly version: number;
  readonly nonce: Buffer;
  readonly keyIds: readonly Buffer[];
  readonly needsSecret?: boolean;
}

export interface Hello {
  readonly locator: string;
  readonly epoch: number;
  readonly endpoint: string;
  readonly overlay: boolean;
}

/** What tells which of two records of one PE is newer. */
export interface Stamp {
  readonly epoch: number;
  readonly sequence: number;
}

export interface PeRecord extends Stamp {
  readonly locator: string;
  readonly remainingMs: number;
  readonly version: number;
  /** Empty in a refresh. */
  readonly profile: Buffer;
}

export interface Mappings {
  readonly ipv6: boolean;
  readonly attributes: Buffer;
  readonly routes: Buffer;
  readonly nextHop: Buffer;
}

export interface Batch {
  readonly sequence: number;
  readonly beginsSnapshot: boolean;
  readonly endsSnapshot: number;
  readonly mappings: readonly Mappings[];
  readonly prompts: boolean;
  readonly check?: { readonly digest: number } | null;
}

/** It has at most one of these. With none it is a keepalive. */
export interface Frame {
  readonly open?: Open;
  readonly hello?: Hello;
  readonly record?: PeRecord;
  readonly summary?: { readonly records: readonly (Stamp & { readonly locator: string })[] };
  readonly synced?: object;
  readonly want?: { readonly locator: string };
  readonly batch?: Batch;
  readonly ack?: { readonly sequence: number; readonly wantsSnapshot: boolean };
}

export const FRAME = codecOf<Frame>('Frame', readOneOf);

export function isNewer(a: Stamp, b: Stamp | undefined): boolean {
  return !b || (a.epoch - b.epoch || a.sequence - b.sequence) > 0;
}

/** An encoded frame as it goes on TCP: its length, itself, and its tag if it has one. */
export function delimit(body: Buffer, trailer?: Buffer): Buffer {
  const bytes = Buffer.allocUnsafe(4 + body.length + (trailer?.length ?? 0));
  bytes.writeUInt32BE(bytes.length - 4);
  bytes.set(body, 4);
  if (trailer) bytes.set(trailer, 4 + body.length);
  return bytes;
}

/** Cuts a byte stream into frames. Without a `verifier` it skips their tags, as a reader of captures must. */
export class FrameReader {
  /** It may be changed between two frames, and so may `verifier`. */
  maxBytes = MAX_FRAME_BYTES;
  /** The start of a frame whose rest has yet to come. */
  private partial: { readonly chunks: Buffer[]; missing: number } | undefined;

  /** `verifier` sees each frame's bytes before they are parsed, and throws to refuse them. */
  constructor(public verifier?: { verify(bytes: Buffer): void }) {}

  /** Throws TwoStepError on a frame that is too large or malformed. */
  *push(chunk: Buffer): Generator<Frame> {
    const { partial } = this;
    if (partial) {
      partial.chunks.push(chunk);
      partial.missing -= chunk.length;
      if (partial.missing > 0) return;
      this.partial = undefined;
    }
    const stream = partial ? Buffer.concat(partial.chunks) : chunk;
    for (let at = 0; at < stream.length; ) {
      const length = stream.length - at < 4 ? 0 : stream.readUInt32BE(at);
      if (length > this.maxBytes) throw new TwoStepError(`a frame of ${length} bytes is above ${this.maxBytes}`);
      const end = at + 4 + length;
      if (end > stream.length) {
        this.partial = { chunks: [stream.subarray(at)], missing: end - stream.length };
        return;
      }
      const bytes = stream.subarray(at + 4, end);
      this.verifier?.verify(bytes);
      yield FRAME.decode(bytes);
      at = end;
    }
  }
}
