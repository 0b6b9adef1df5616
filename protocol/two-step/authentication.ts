/**
 * Authenticates frames with a shared secret: HKDF (RFC 5869) draws two keys from it and from both ends' nonces, and each
 * frame carries an HMAC-SHA-256 (RFC 2104) over its number and its bytes. A frame from another connection, from the
 * other direction or from another place in this one therefore fails. Nothing is encrypted.
 */
import { createHmac, hkdfSync, type KeyObject, timingSafeEqual } from 'node:crypto';
import { type Open, TWO_STEP_VERSION } from './frames.js';
import { TwoStepError } from './schema.js';

/** A key object cannot be printed or serialised by mistake. */
export type Secret = KeyObject;

export const NONCE_BYTES = 16;
export const TAG_BYTES = 16;
/** Field 15 of a Frame, with the length of a tag, and the tag. It is filled again for each frame. */
const TRAILER = Buffer.alloc(2 + TAG_BYTES);
TRAILER.set([0x7a, TAG_BYTES]);
const TRAILER_TAG = TRAILER.subarray(2);

/** The key of one direction of a connection. */
export interface FrameKey {
  /** Fills `tag` for the frame with that number, which is the first `size` of `bytes`. */
  writeTag(tag: Buffer, number: number, bytes: Buffer, size: number): void;
}

/** What a connection computes from a secret. */
export interface Keying {
  keyId(secret: Secret, nonce: Buffer): Buffer;
  /** The initiator's, and the listener's. */
  frameKeys(secret: Secret, initiatorNonce: Buffer, listenerNonce: Buffer): [FrameKey, FrameKey];
}

function tag(key: Secret | Buffer, head: string | Buffer, bytes: Buffer): Buffer {
  return createHmac('sha256', key).update(head).update(bytes).digest().subarray(0, TAG_BYTES);
}

function same(a: Buffer, b: Buffer): boolean {
  return a.length === b.length && timingSafeEqual(a, b);
}

class HmacKey implements FrameKey {
  private static readonly number = Buffer.alloc(8);

  constructor(private readonly key: Buffer) {}

  writeTag(out: Buffer, number: number, bytes: Buffer, size: number): void {
    HmacKey.number.writeBigUInt64BE(BigInt(number));
    out.set(tag(this.key, HmacKey.number, bytes.subarray(0, size)));
  }
}

export const HMAC_KEYING: Keying = {
  keyId: (secret, nonce) => tag(secret, 'two-step 1 key id', nonce),

  frameKeys(secret, initiatorNonce, listenerNonce) {
    const salt = Buffer.concat([initiatorNonce, listenerNonce]);
    const keys = Buffer.from(hkdfSync('sha256', secret, salt, 'two-step 1 frames', 64));
    return [new HmacKey(keys.subarray(0, 32)), new HmacKey(keys.subarray(32))];
  },
};

/** The secrets of one router, and how it uses them. */
export interface KeyRing {
  readonly secrets: readonly Secret[];
  readonly keying: Keying;
}

/** The keys of one connection, at one of its ends. */
export class Seal {
  private sent = 0;
  private received = 0;

  constructor(
    readonly secret: Secret,
    private readonly outgoing: FrameKey,
    private readonly incoming: FrameKey,
  ) {}

  /** What is to follow the next frame that is sent. It must be copied at once. */
  trailer(body: Buffer): Buffer {
    this.outgoing.writeTag(TRAILER_TAG, this.sent++, body, body.length);
    return TRAILER;
  }

  /** Throws TwoStepError unless this is the next frame that the other end sent. */
  verify(bytes: Buffer): void {
    const size = Math.max(bytes.length - TRAILER.length, 0);
    this.incoming.writeTag(TRAILER_TAG, this.received++, bytes, size);
    if (same(bytes.subarray(size), TRAILER)) return;
    throw new TwoStepError('a frame fails authentication: it was changed or replayed');
  }
}

export function offerOpen({ secrets, keying }: KeyRing, nonce: Buffer): Open {
  return { version: TWO_STEP_VERSION, nonce, keyIds: secrets.map((secret) => keying.keyId(secret, nonce)) };
}

/** It names no secret but one that the initiator has named, so a stranger gets nothing to test guesses against. */
export function answerOpen(ring: KeyRing, nonce: Buffer, offer: Open): Open {
  const ours = offerOpen(ring, offer.nonce).keyIds;
  const shared = offer.keyIds.filter((id) => ours.some((own) => same(own, id)));
  return { version: TWO_STEP_VERSION, nonce, keyIds: shared.slice(0, 1), needsSecret: ring.secrets.length > 0 };
}

/** Undefined if neither end has a secret. Throws TwoStepError if the two cannot talk. */
export function agree({ secrets, keying }: KeyRing, offer: Open, answer: Open, initiated: boolean): Seal | undefined {
  const theirs = initiated ? answer : offer;
  if (theirs.version !== TWO_STEP_VERSION) throw new TwoStepError(`it speaks version ${theirs.version}`);
  if (theirs.nonce.length !== NONCE_BYTES) throw new TwoStepError('its nonce has the wrong length');
  if (secrets.length + theirs.keyIds.length === 0 && !theirs.needsSecret) return undefined;
  const secret = secrets.find((one) => answer.keyIds.some((id) => same(id, keying.keyId(one, offer.nonce))));
  if (!secret) throw new TwoStepError('the two ends have no secret in common');
  const [forth, back] = keying.frameKeys(secret, offer.nonce, answer.nonce);
  return initiated ? new Seal(secret, forth, back) : new Seal(secret, back, forth);
}

/** For a record that travels in BGP, outside any connection of ours. */
export function signRecord(secrets: readonly Secret[], record: Buffer): Buffer[] {
  return secrets.map((secret) => tag(secret, 'two-step 1 record', record));
}

export function isSigned(secrets: readonly Secret[], record: Buffer, tags: readonly Buffer[]): boolean {
  if (secrets.length === 0) return tags.length === 0;
  return signRecord(secrets, record).some((own) => tags.some((other) => same(own, other)));
}
