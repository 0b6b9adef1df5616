/**
 * Without RT constraint a PE is sent every VPN's routes, and has a use for few. This recognises the UPDATEs that it may
 * pass over, and makes no object for one. Whatever is unusual or malformed is left to the decoder.
 */
import { wordAt } from '../byte-writer.js';
import { type RouteTarget, targetFromWords } from '../vpn-identifiers.js';
import { AttributeType, DESCRIPTORS, OPTIONAL, TRANSITIVE, valueEnd, valueStart } from './attributes.js';
import { type Family, familyOf } from './families/families.js';
import { RD_BITS } from './families/l3vpn.js';
import { MAX_MESSAGE_SIZE } from './message.js';
import { LABEL_BITS } from './nlri.js';
import { decodeNextHop, isHostAddress, type UpdateFormat } from './update-decoder.js';

export interface VpnInterest {
  importsTarget(target: RouteTarget): boolean;
  /** Whether a route under this RD may replace one that is held. */
  mayHoldRd(high: number, low: number): boolean;
}

const MANDATORY = (1 << AttributeType.origin) | (1 << AttributeType.asPath) | (1 << AttributeType.mpReach);

/**
 * The number of its routes, if an internal peer's UPDATE is sound and only announces VPN routes that are of no interest,
 * in one of these families. Otherwise 0. It throws only what the decoder would.
 */
export function countUnwanted(
  body: Buffer,
  format: UpdateFormat,
  families: readonly Family[],
  interest: VpnInterest,
): number {
  const size = body.length;
  if (size > MAX_MESSAGE_SIZE || wordAt(body, 0) !== size - 4) return 0;
  let seen = 0;
  let highest = 31;
  let reach = 0;
  for (let at = 4; at < size; ) {
    const type = body[at + 1];
    const start = valueStart(body, at);
    const end = valueEnd(body, at);
    const descriptor = DESCRIPTORS[type];
    if (start > size || end > size || descriptor?.flags !== (body[at] & (OPTIONAL | TRANSITIVE))) return 0;
    const mayRepeat = type < 32 ? seen & (1 << type) : type <= highest;
    if (mayRepeat || type === AttributeType.mpUnreach) return 0;
    if (!descriptor.valid(body, start, end, format.fourByteAs ? 4 : 2)) return 0;
    if (type < 32) seen |= 1 << type;
    else highest = type;
    if (type === AttributeType.mpReach) reach = at;
    if (type === AttributeType.extendedCommunities && importsAny(body, start, end, interest)) return 0;
    at = end;
  }
  if ((seen & MANDATORY) !== MANDATORY) return 0;
  const start = valueStart(body, reach);
  const end = valueEnd(body, reach);
  const first = start + 5 + body[start + 3];
  const family = first < end ? familyOf((body[start] << 8) | body[start + 1], body[start + 2]) : undefined;
  if (!family || !families.includes(family)) return 0;
  if (!isHostAddress(decodeNextHop(body, start + 4, body[start + 3], family))) return 0;
  return countRoutes(body, first, end, family, format.addPath.includes(family), interest);
}

function importsAny(body: Buffer, start: number, end: number, interest: VpnInterest): boolean {
  for (let at = start; at < end; at += 8) {
    const target = targetFromWords(wordAt(body, at), wordAt(body, at + 4));
    if (target !== undefined && interest.importsTarget(target)) return true;
  }
  return false;
}

function countRoutes(
  body: Buffer,
  first: number,
  end: number,
  { words }: Family,
  addPath: boolean,
  interest: VpnInterest,
): number {
  let count = 0;
  let lastHigh = -1;
  let lastLow = -1;
  for (let at = first; at < end; count++) {
    if (addPath) at += 4;
    const bits = body[at] - LABEL_BITS;
    const key = at + 1 + LABEL_BITS / 8;
    at = key + ((bits + 7) >> 3);
    if (!(bits >= RD_BITS && bits <= 32 * words && at <= end)) return 0;
    const high = wordAt(body, key);
    const low = wordAt(body, key + 4);
    if ((high !== lastHigh || low !== lastLow) && interest.mayHoldRd(high, low)) return 0;
    lastHigh = high;
    lastLow = low;
  }
  return count;
}
