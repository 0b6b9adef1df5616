/** UPDATEs and table entries as an onlooker reads them: all that can be made out is kept, beside what is wrong. */
import { type Address, addressFromBytes, unmapped } from '../address.js';
import { decodeAsPath, encodeAsPath } from './as-path.js';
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
import { BgpError } from './notification.js';
import { type ObservedFamily, type ObservedRoute, observedFamily, readRoutes } from './observed-routes.js';
import { AttributeScan } from './update-decoder.js';

/** What the OPENs settled, or undefined where they were not seen. The other reading is tried if that one fails. */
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

const IPV4 = observedFamily(1, 1);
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

  constructor(bytes: Buffer, expected: boolean) {
    const scan = (fourByteAs: boolean) => new AttributeScan(bytes, 0, bytes.length, { fourByteAs, external: false });
    const first = scan(expected);
    const second = first.faults.length > 0 ? scan(!expected) : first;
    this.scan = second.faults.length < first.faults.length ? second : first;
    this.width = (this.scan === first) === expected ? 4 : 2;
    for (let at = 0; at + 3 <= bytes.length && valueEnd(bytes, at) <= bytes.length; at = valueEnd(bytes, at)) {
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
  const doubtful = !addPath && (expected?.filter(({ key }) => key.bits === 0).length ?? 0) > 1;
  const routes = expected && !doubtful ? expected : (attempt(!addPath) ?? expected);
  if (routes) return { family, routes };
  into.faults.push(faults[0]);
  return { family, routes: [], unread: bytes };
}

function familyIn(value: Buffer, smallest: number): ObservedFamily {
  if (value.length < smallest) throw new BgpError('optional attribute error', 'a multiprotocol attribute is too short');
  return observedFamily(value.readUInt16BE(0), value[2]);
}

/** Throws BgpError if not even its parts can be told apart. */
export function observeUpdate(body: Buffer, { fourByteAs = true, addPath }: Expectation): ObservedUpdate {
  const sizeAt = (at: number): number => (at + 2 <= body.length ? body.readUInt16BE(at) : body.length);
  const start = 4 + sizeAt(0);
  const end = start + sizeAt(start - 2);
  if (end > body.length) throw new BgpError('malformed attribute list', 'its lengths exceed the message');
  const attributes = new Attributes(body.subarray(start, end), fourByteAs);
  const reach = attributes.value(AttributeType.mpReach);
  const unreach = attributes.value(AttributeType.mpUnreach);
  if (reach || end < body.length) attributes.scan.requireMandatory();
  if (end < body.length && !attributes.classicNextHop) attributes.scan.spoil('NEXT_HOP is missing or malformed');
  const update = attributes.toUpdate();
  const block = (bytes: Buffer, family = IPV4): ObservedBlock => readBlock(bytes, family, addPath(family.name), update);

  if (body.length === 4) update.endOfRib = IPV4.name;
  if (start > 4) update.withdrawn.push(block(body.subarray(2, start - 2)));
  if (unreach) {
    const family = familyIn(unreach, 3);
    if (unreach.length > 3) update.withdrawn.push(block(unreach.subarray(3), family));
    else if (attributes.list.length === 1) update.endOfRib = family.name;
  }
  if (end < body.length) update.announced.push({ ...block(body.subarray(end)), nextHop: attributes.classicNextHop });
  if (reach) {
    const family = familyIn(reach, 5 + (reach[3] ?? 0));
    update.announced.push({
      ...block(reach.subarray(5 + reach[3]), family),
      ...nextHops(reach.subarray(4, 4 + reach[3])),
    });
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
  const routes = readRoutes(entry.route, family, false).map((route) => ({ ...route, pathId: entry.pathId }));
  const reach = attributes.value(AttributeType.mpReach);
  // RFC 6396 section 4.3.4 keeps only the next hop and its length, but some writers keep the whole attribute.
  const at = reach?.[0] === 0 ? 3 : 0;
  const hops = reach ? nextHops(reach.subarray(at + 1, at + 1 + reach[at])) : { nextHop: attributes.classicNextHop };
  update.announced.push({ family, routes, unread: family.keys ? undefined : entry.route, ...hops });
  return update;
}

/** A group of Two-Step's mappings, which are made of an UPDATE's parts. Throws BgpError. */
export function observeMappings(group: {
  ipv6: boolean;
  attributes: Buffer;
  routes: Buffer;
  nextHop: Buffer;
}): ObservedUpdate {
  const update = new Attributes(group.attributes, true).toUpdate();
  const family = observedFamily(group.ipv6 ? 2 : 1, 128);
  const block = { family, routes: readRoutes(group.routes, family, false), ...nextHops(group.nextHop) };
  (group.attributes.length > 0 ? update.announced : update.withdrawn).push(block);
  return update;
}
