/**
 * Takes the place of HMAC and HKDF on a lab's simulated wires, where nobody can change a byte. It is not cryptography:
 * a tag names the secret, the connection, the direction, and the frame's number and size. So routers accept and refuse
 * each other as they really would, with frames of the same size.
 */
import { createHash } from 'node:crypto';
import { type FrameKey, type Keying, type Secret, TAG_BYTES } from '../../../../protocol/two-step/authentication.js';

const fingerprints = new WeakMap<Secret, number>();

function fingerprintOf(secret: Secret): number {
  const fingerprint = fingerprints.get(secret) ?? createHash('sha256').update(secret.export()).digest().readInt32BE();
  fingerprints.set(secret, fingerprint);
  return fingerprint;
}

class MockKey implements FrameKey {
  constructor(
    private readonly secret: number,
    private readonly direction: number,
  ) {}

  writeTag(tag: Buffer, number: number, _: Buffer, size: number): void {
    tag.writeInt32BE(this.secret, 0);
    tag.writeInt32BE(this.direction, 4);
    tag.writeInt32BE(number | 0, 8);
    tag.writeInt32BE(size, 12);
  }
}

export const MOCK_KEYING: Keying = {
  keyId(secret, nonce) {
    const id = Buffer.allocUnsafe(TAG_BYTES);
    for (let at = id.writeInt32BE(fingerprintOf(secret)); at < TAG_BYTES; at++) id[at] = nonce[at];
    return id;
  },

  frameKeys(secret, initiatorNonce, listenerNonce) {
    const fingerprint = fingerprintOf(secret);
    const connection = initiatorNonce.readInt32BE(0) ^ listenerNonce.readInt32BE(4);
    return [new MockKey(fingerprint, connection), new MockKey(fingerprint, ~connection)];
  },
};
