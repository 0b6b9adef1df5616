/** Two-Step's frames as values, and their bytes. The format is in `two-step.proto`. */
import { fileURLToPath } from 'node:url';
import protobuf from 'protobufjs';
import type { Prefix } from '../address.js';
import { messageOf } from '../errors.js';
import type { Narrowing } from '../interest.js';
import type { RouteTarget } from '../vpn-identifiers.js';

export const TWO_STEP_VERSION = 1;
export const MAX_FRAME_BYTES = 16 * 2 ** 20;

/** A fault that ends a Two-Step connection. */
export class TwoStepError extends Error {
  override name = 'TwoStepError';
}

export interface PeRecord {
  readonly locator: string;
  readonly epoch: number;
  readonly sequence: number;
  readonly remainingMs: number;
  readonly profile: Buffer;
}

export interface VersionedInterest {
  readonly target: RouteTarget;
  readonly since: number;
  readonly narrowing?: Narrowing | null;
}

export interface Profile {
  readonly version: number;
  readonly routerId: number;
  readonly endpoint: string;
  readonly interests: readonly VersionedInterest[];
  readonly exports: readonly RouteTarget[];
  readonly requests: readonly { readonly locator: string; readonly since: number }[];
  readonly departed: boolean;
}

export interface Mappings {
  readonly ipv6: boolean;
  readonly attributes: Buffer;
  readonly routes: Buffer;
}

export interface Batch {
  readonly receiverEpoch: number;
  readonly sequence: number;
  readonly beginsSnapshot: boolean;
  readonly endsSnapshot: number;
  readonly mappings: readonly Mappings[];
}

export interface Frame {
  readonly hello?: { readonly version: number; readonly overlay: boolean; readonly record: PeRecord | null };
  readonly record?: PeRecord;
  readonly summary?: { readonly records: readonly Omit<PeRecord, 'profile' | 'remainingMs'>[] };
  readonly batch?: Batch;
  readonly ack?: { readonly sequence: number };
}

const root = protobuf.loadSync(fileURLToPath(new URL('two-step.proto', import.meta.url)));
const FRAME = root.lookupType('bonsai.twostep.Frame');
const PROFILE = root.lookupType('bonsai.twostep.Profile');

function decode<T>(type: protobuf.Type, bytes: Buffer): T {
  try {
    return type.toObject(type.decode(bytes), { longs: Number, defaults: true }) as T;
  } catch (error) {
    throw new TwoStepError(`a malformed ${type.name}: ${messageOf(error)}`);
  }
}

export function encodeFrame(frame: Frame): Buffer {
  const body = FRAME.encode(frame).finish();
  const bytes = Buffer.allocUnsafe(4 + body.length);
  bytes.writeUInt32BE(body.length);
  bytes.set(body, 4);
  return bytes;
}

export function encodeProfile(profile: Profile): Buffer {
  return Buffer.from(PROFILE.encode(profile).finish());
}

export function decodeProfile(bytes: Buffer): Profile {
  const profile = decode<Profile>(PROFILE, bytes);
  const valid = ({ address, length }: Prefix): boolean =>
    [1, 4].includes(address.length) && length <= 32 * address.length;
  for (const { narrowing } of profile.interests) {
    if (narrowing && ![narrowing.except, narrowing.inside, narrowing.exact].every((list) => list.every(valid))) {
      throw new TwoStepError('a malformed prefix in a profile');
    }
  }
  return profile;
}

/** Cuts a byte stream into frames. */
export class FrameReader {
  private chunks: Buffer[] = [];
  private size = 0;
  private needed = 4;

  /** Throws TwoStepError on a frame that is too large or malformed. */
  *push(chunk: Buffer): Generator<Frame> {
    this.chunks.push(chunk);
    this.size += chunk.length;
    if (this.size < this.needed) return;
    let rest = this.chunks.length === 1 ? chunk : Buffer.concat(this.chunks);
    for (;;) {
      this.needed = 4 + (rest.length < 4 ? 0 : rest.readUInt32BE(0));
      if (this.needed > MAX_FRAME_BYTES) throw new TwoStepError(`a frame of ${this.needed} bytes is too large`);
      if (rest.length < this.needed) break;
      yield decode<Frame>(FRAME, rest.subarray(4, this.needed));
      rest = rest.subarray(this.needed);
    }
    this.chunks = rest.length > 0 ? [rest] : [];
    this.size = rest.length;
  }
}
