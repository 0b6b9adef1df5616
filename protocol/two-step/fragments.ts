/** A record as BGP routes, for the hard-state tracker: one route, or several if it outgrows an UPDATE. */
import { type Address, unmapped } from '../address.js';
import { DEFAULT_LOCAL_PREF, decodeAttributes, encodeAttributes, OPTIONAL, TRANSITIVE } from '../bgp/attributes.js';
import { Nlri } from '../bgp/nlri.js';
import { isSigned, type Secret, signRecord } from './authentication.js';
import type { PeRecord, Stamp } from './frames.js';
import { MAX_PROFILE_BYTES } from './profile.js';
import { codecOf, TwoStepError } from './schema.js';

export interface Fragment extends Stamp {
  readonly count: number;
  readonly piece: Buffer;
}

/** The type that RFC 2042 keeps for development. */
const RECORD_ATTRIBUTE = 255;
/** Leaves room in a message of 4,096 bytes for what ASes and reflectors add on the way. */
const PIECE_BYTES = 3500;
const MAX_FRAGMENTS = Math.ceil(MAX_PROFILE_BYTES / PIECE_BYTES) + 1;
const KEY_BITS = 160;

const RECORD = codecOf<PeRecord>('Record');
const SIGNED = codecOf<{ record: Buffer; tags: Buffer[] }>('SignedRecord');
const FRAGMENT = codecOf<Fragment>('Fragment');

/** The locator as an IPv6 address, and then the fragment's number. */
export function fragmentKey(locator: Address, index: number): Nlri {
  const key = new Nlri();
  key.words.set([...(locator.length === 1 ? [0, 0, 0xffff] : []), ...locator, index]);
  key.bits = KEY_BITS;
  return key;
}

export function locatorOf({ words }: Nlri): Address {
  return unmapped([...words.subarray(0, 4)]);
}

/** The attribute set of each of the record's routes. */
export function splitRecord(whole: PeRecord, secrets: readonly Secret[]): Buffer[] {
  const record = RECORD.encode(whole);
  const bytes = SIGNED.encode({ record, tags: signRecord(secrets, record) });
  const count = Math.ceil(bytes.length / PIECE_BYTES);
  return Array.from({ length: count }, (_, index) => {
    const piece = bytes.subarray(index * PIECE_BYTES, (index + 1) * PIECE_BYTES);
    const value = FRAGMENT.encode({ epoch: whole.epoch, sequence: whole.sequence, count, piece });
    const unknown = [{ flags: OPTIONAL | TRANSITIVE, type: RECORD_ATTRIBUTE, value }];
    return encodeAttributes({ origin: 0, asPath: [], localPref: DEFAULT_LOCAL_PREF, unknown });
  });
}

/** Throws TwoStepError if the route carries none. */
export function fragmentOf(set: Buffer): Fragment {
  const value = decodeAttributes(set).unknown?.find(({ type }) => type === RECORD_ATTRIBUTE)?.value;
  const fragment = value && FRAGMENT.decode(value);
  if (fragment && fragment.count >= 1 && fragment.count <= MAX_FRAGMENTS) return fragment;
  throw new TwoStepError('a BGP route of the two-step family carries no record');
}

/** Throws TwoStepError if the record is malformed, or is not signed with one of the secrets. */
export function joinRecord(fragments: readonly Fragment[], secrets: readonly Secret[]): PeRecord {
  const { record, tags } = SIGNED.decode(Buffer.concat(fragments.map(({ piece }) => piece)));
  if (!isSigned(secrets, record, tags)) throw new TwoStepError('its record is not signed with a secret of ours');
  return RECORD.decode(record);
}
