/** UPDATEs and table entries as an onlooker reads them: all that can be made out is kept, beside what is wrong. */

import { type Address, addressFromBytes, unmapped } from '../address.js';
import { decodeAsPath, encodeAsPath } from './as-path.js';
import { AttributeScan } from './attribute-scan.js';
import {
  AttributeType,
  DESCRIPTORS,
  EXTENDED_LENGTH,
  joinAttributes,
  type RawAttribute,
  splitAttributes,
  valueEnd,
  valueStart,
} from './attributes.js';
import type { Family } from './families/families.js';
import { BgpError } from './notification.js';
import { type ObservedFamily, type ObservedRoute, observedFamily, readRoutes } from './observed-routes.js';
import { NO_NEXT_HOP, type RouteField, requireNextHop, splitUpdate } from './update-decoder.js';

/** What the OPENs negotiated, or undefined where they were not seen. The other reading is tried if that one fails. */
export interface Expectation {
  readonly fourByteAs?: boolean;
  addPath(family: string): boolean | undefined;
}

export interface ObservedBlock {
  readonly family: ObservedFamily;
  readonly routes: readonly ObservedRoute[];
  /** The routes' bytes, where they could not be read. */
  readonly unread?: Buffer;
  readonly nextHop?: Address;
  readonly linkLocalNextHop?: Address;
}

export interface ObservedUpdate {
  readonly announced: ObservedBlock[];
  readonly withdrawn: ObservedBlock[];
  endOfRib?: string;
  /** An attribute set without a next hop. */
  readonly attributes: Buffer;
  /** Those that the codec does not read or could not, as they were sent. */
  readonly others: readonly RawAttribute[];
  readonly faults: string[];
  /** A receiver would not have taken the announcements. */
  spoiled: boolean;
}

const READ_ELSEWHERE: readonly number[] = [
  AttributeType.nextHop,
  AttributeType.mpReach,
  AttributeType.mpUnreach,
  AttributeType.as4Path,
  AttributeType.as4Aggregator,
];

/** The 4-byte form of an attribute that a receiver refuses but a person can read, such as one with AS 0 (RFC 7607). */
function legible({ type, value }: RawAttribute, width: 2 | 4): Buffer | undefined {
  if (type === AttributeType.aggregator && value.length === width + 4)
    return Buffer.concat([Buffer.alloc(4 - width), value]);
  if (type !== AttributeType.asPath || value.length > 0x7fff) return undefined;
  let at = 0;
  while (at + 2 <= value.length && value[at] >= 1 && value[at] <= 4) at += 2 + value[at + 1] * width;
  return at === value.length ? encodeAsPath(decodeAsPath(value, width)) : undefined;
}

/** The run of attributes, under the AS width that leaves the fewest faults. */
class Attributes {
  readonly list: RawAttribute[] = [];
  readonly scan: AttributeScan;
  private readonly width: 2 | 4;

  constructor(bytes: Buffer, expected: boolean, start = 0, end = bytes.length) {
    const scan = (fourByteAs: boolean) => new AttributeScan(bytes, start, end, { fourByteAs, external: false });
    const first = scan(expected);
    const second = first.faults.length > 0 ? scan(!expected) : first;
    this.scan = second.faults.length < first.faults.length ? second : first;
    this.width = (this.scan === first) === expected ? 4 : 2;
    for (let at = start; at + 3 <= end && valueEnd(bytes, at) <= end; at = valueEnd(bytes, at)) {
      const value = bytes.subarray(valueStart(bytes, at), valueEnd(bytes, at));
      this.list.push({ flags: bytes[at] & ~EXTENDED_LENGTH, type: bytes[at + 1], value });
    }
  }

  value(type: number): Buffer | undefined {
    return this.list.find((raw) => raw.type === type)?.value;
  }

  get classicNextHop(): Address | undefined {
    const value = this.value(AttributeType.nextHop);
    return value?.length === 4 ? addressFromBytes(value) : undefined;
  }

  toUpdate(): ObservedUpdate {
    const { scan, list } = this;
    let attributes = scan.toSet(undefined);
    const others = list.filter(({ type }) => !DESCRIPTORS[type]?.codec && !READ_ELSEWHERE.includes(type));
    if (scan.faults.length > 0) {
      const kept = splitAttributes(attributes);
      for (const raw of list) {
        if (!DESCRIPTORS[raw.type]?.codec || kept.some(({ type }) => type === raw.type)) continue;
        const value = legible(raw, this.width);
        if (value) kept.push({ ...raw, value });
        else others.push(raw);
      }
      attributes = joinAttributes(undefined, kept);
    }
    const { faults, spoiled } = scan;
    return { announced: [], withdrawn: [], attributes, others, faults, spoiled };
  }
}

/** Goes by the size alone, as routers differ on whether a route distinguisher comes first (RFC 8950 section 3). */
function nextHops(field: Buffer): Pick<ObservedBlock, 'nextHop' | 'linkLocalNextHop'> {
  const each = field.length > 24 ? field.length / 2 : field.length;
  if (![4, 12, 16, 24].includes(each)) return {};
  const size = each < 16 ? 4 : 16;
  const linkLocalNextHop = each < field.length ? addressFromBytes(field, field.length - size) : undefined;
  return { nextHop: unmapped(addressFromBytes(field, each - size, size)), linkLocalNextHop };
}

function readBlock(
  bytes: Buffer,
  family: ObservedFamily,
  addPath: boolean | undefined,
  into: ObservedUpdate,
): ObservedBlock {
  if (!family.keys) return { family, routes: [], unread: bytes };
  const faults: string[] = [];
  const attempt = (withIds: boolean): ObservedRoute[] | undefined => {
    try {
      return readRoutes(bytes, family, withIds);
    } catch (error) {
      if (!(error instanceof BgpError)) throw error;
      faults.push(error.message);
      return undefined;
    }
  };
  const expected = attempt(addPath ?? false);
  // Read as routes, the zero bytes of a small path id are the default route again and again.
  const isZeros = ({ key, unread }: ObservedRoute): boolean =>
    family.keys?.typed ? unread?.[0] === 0 : key.bits === 0;
  const doubtful = !addPath && (expected?.filter(isZeros).length ?? 0) > (family.keys.typed ? 0 : 1);
  const routes = expected && !doubtful ? expected : (attempt(!addPath) ?? expected);
  if (routes) return { family, routes };
  into.faults.push(faults[0]);
  return { family, routes: [], unread: bytes };
}

/** Throws BgpError if not even its parts can be told apart. */
export function observeUpdate(body: Buffer, { fourByteAs = true, addPath }: Expectation): ObservedUpdate {
  let attributes!: Attributes;
  const { withdrawn, announced, endOfRib } = splitUpdate(body, (start, end) => {
    attributes = new Attributes(body, fourByteAs, start, end);
    return attributes.scan;
  });
  const update = attributes.toUpdate();
  const blockOf = ({ afi, safi, start, end }: RouteField): ObservedBlock => {
    const family = observedFamily(afi, safi);
    return readBlock(body.subarray(start, end), family, addPath(family.name), update);
  };
  if (endOfRib) update.endOfRib = observedFamily(endOfRib.afi, endOfRib.safi).name;
  update.withdrawn.push(...withdrawn.map(blockOf));
  for (const field of announced) {
    requireNextHop(field);
    const { nextHopAt: at, nextHopSize } = field;
    const hops =
      at === NO_NEXT_HOP ? { nextHop: attributes.classicNextHop } : nextHops(body.subarray(at, at + nextHopSize));
    update.announced.push(Object.assign(blockOf(field), hops));
  }
  return update;
}

/** One peer's path to one prefix. */
export interface TableEntry {
  readonly afi: number;
  readonly safi: number;
  /** The route's key, as in an UPDATE. */
  readonly route: Buffer;
  readonly pathId?: number;
  readonly attributes: Buffer;
  readonly fourByteAs: boolean;
}

/** A dump's entry as an announcement of one route. A router's own routes may lack any attribute. Throws BgpError. */
export function observeEntry(entry: TableEntry): ObservedUpdate {
  const attributes = new Attributes(entry.attributes, entry.fourByteAs);
  const update = attributes.toUpdate();
  const family = observedFamily(entry.afi, entry.safi);
  const routes = readRoutes(entry.route, family, false).map((route) => Object.assign(route, { pathId: entry.pathId }));
  const reach = attributes.value(AttributeType.mpReach);
  // RFC 6396 section 4.3.4 keeps only the next hop and its length, but some writers keep the whole attribute.
  const at = reach?.[0] === 0 ? 3 : 0;
  const hops = reach ? nextHops(reach.subarray(at + 1, at + 1 + reach[at])) : { nextHop: attributes.classicNextHop };
  update.announced.push({ family, routes, unread: family.keys ? undefined : entry.route, ...hops });
  return update;
}

/** Routes that another protocol carries in an UPDATE's encoding. Without attributes they are withdrawn. Throws BgpError. */
export function observeRoutes(
  { afi, safi }: Family,
  parts: { attributes: Buffer; routes: Buffer; nextHop: Buffer },
): ObservedUpdate {
  const update = new Attributes(parts.attributes, true).toUpdate();
  const family = observedFamily(afi, safi);
  const block = { family, routes: readRoutes(parts.routes, family, false), ...nextHops(parts.nextHop) };
  (parts.attributes.length > 0 ? update.announced : update.withdrawn).push(block);
  return update;
}
