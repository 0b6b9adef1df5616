/**
 * Path attributes. One table of descriptors drives their checks (RFC 7606) and their codec.
 *
 * An *attribute set* is the one byte form in which Bonsai stores and compares them: a byte that gives the next hop's
 * size, the next hop (0, 4 or 16 bytes), then the attributes as on the wire, sorted by type and with 4-byte AS numbers.
 * NEXT_HOP, MP_REACH_NLRI, MP_UNREACH_NLRI, AS4_PATH and AS4_AGGREGATOR never appear in it.
 */
import { type Address, addressFromBytes } from '../address.js';
import { ByteWriter, wordAt } from '../byte-writer.js';
import { type AsPath, decodeAsPath, isValidAsPath, writeAsPath } from './as-path.js';
import type { ExtendedCommunity, LargeCommunity } from './communities.js';

export const AttributeType = {
  origin: 1,
  asPath: 2,
  nextHop: 3,
  med: 4,
  localPref: 5,
  atomicAggregate: 6,
  aggregator: 7,
  communities: 8,
  originatorId: 9,
  clusterList: 10,
  mpReach: 14,
  mpUnreach: 15,
  extendedCommunities: 16,
  as4Path: 17,
  as4Aggregator: 18,
  pmsiTunnel: 22,
  ipv6ExtendedCommunities: 25,
  largeCommunities: 32,
  onlyToCustomer: 35,
  attributeSet: 128,
} as const;

export const OPTIONAL = 0x80;
export const TRANSITIVE = 0x40;
export const PARTIAL = 0x20;
export const EXTENDED_LENGTH = 0x10;

export const ORIGINS = ['igp', 'egp', 'incomplete'] as const;
export const DEFAULT_LOCAL_PREF = 100;
/** The most that an attribute set holds beside its next hop: what fits the longest UPDATE (RFC 8654). */
export const MAX_ATTRIBUTES_SIZE = 65_505;

export interface RawAttribute {
  readonly flags: number;
  readonly type: number;
  readonly value: Buffer;
}

export interface PathAttributes {
  nextHop?: Address;
  /** An index into ORIGINS. */
  origin: number;
  asPath: AsPath;
  med?: number;
  localPref?: number;
  atomicAggregate?: boolean;
  aggregator?: readonly [as: number, routerId: number];
  communities?: readonly number[];
  originatorId?: number;
  clusterList?: readonly number[];
  extendedCommunities?: readonly ExtendedCommunity[];
  largeCommunities?: readonly LargeCommunity[];
  /** The AS from which on the route may go only to customers (RFC 9234). */
  onlyToCustomer?: number;
  /** Transitive attributes that are passed on unread. */
  unknown?: readonly RawAttribute[];
  /** The types of those above that came with the Partial bit, which no later router may clear (RFC 4271 section 5). */
  partial?: readonly number[];
}

export interface Descriptor {
  readonly name: string;
  readonly flags: number;
  /** What a malformed one costs: the UPDATE's routes, or only the attribute. */
  readonly onFault: 'withdraw' | 'discard';
  /** Dropped unread when an external peer sends it. */
  readonly internal?: boolean;
  valid(bytes: Buffer, start: number, end: number, asWidth: 2 | 4): boolean;
  readonly codec?: Codec;
}

interface Codec {
  decode(bytes: Buffer, start: number, end: number, into: PathAttributes): void;
  /** Writes the value. Returns false if there is no such attribute. */
  encode(from: PathAttributes, out: ByteWriter): boolean;
}

function field<Key extends keyof PathAttributes>(
  key: Key,
  decode: (bytes: Buffer, start: number, end: number) => PathAttributes[Key],
  encode: (out: ByteWriter, value: NonNullable<PathAttributes[Key]>) => unknown,
): Codec {
  return {
    decode: (bytes, start, end, into) => {
      into[key] = decode(bytes, start, end);
    },
    encode: (from, out) => {
      const value = from[key];
      return value !== undefined && value !== null && encode(out, value) !== false;
    },
  };
}

function readWords(bytes: Buffer, start: number, end: number): number[] {
  const words: number[] = [];
  for (let at = start; at < end; at += 4) words.push(wordAt(bytes, at));
  return words;
}

function writeWords(out: ByteWriter, words: readonly number[]): boolean {
  for (const word of words) out.u32(word);
  return words.length > 0;
}

function tuplesOf<Tuple>(size: number): (bytes: Buffer, start: number, end: number) => Tuple[] {
  return (bytes, start, end) => {
    const tuples: Tuple[] = [];
    for (let at = start; at < end; at += 4 * size) tuples.push(readWords(bytes, at, at + 4 * size) as Tuple);
    return tuples;
  };
}

function writeTuples(out: ByteWriter, tuples: readonly (readonly number[])[]): boolean {
  for (const tuple of tuples) writeWords(out, tuple);
  return tuples.length > 0;
}

const word = (key: 'med' | 'localPref' | 'originatorId' | 'onlyToCustomer'): Codec =>
  field(key, wordAt, (out, one) => out.u32(one));
const words = (key: 'communities' | 'clusterList'): Codec => field(key, readWords, writeWords);
const present = (): boolean => true;
const origin = field(
  'origin',
  (bytes, at) => bytes[at],
  (out, value) => out.u8(value),
);
const asPath = field('asPath', (bytes, start, end) => decodeAsPath(bytes, 4, start, end), writeAsPath);
const atomic = field('atomicAggregate', present, (_, set) => set);
const aggregator = field('aggregator', (bytes, at) => [wordAt(bytes, at), wordAt(bytes, at + 4)], writeWords);
const extended = field('extendedCommunities', tuplesOf<ExtendedCommunity>(2), writeTuples);
const large = field('largeCommunities', tuplesOf<LargeCommunity>(3), writeTuples);

type Check = Descriptor['valid'];

function sized(size: number): Check {
  return (_, start, end) => end - start === size;
}

function listOf(size: number): Check {
  return (_, start, end) => end > start && (end - start) % size === 0;
}

const isOrigin: Check = (bytes, start, end) => end - start === 1 && bytes[start] < ORIGINS.length;
const isAggregator: Check = (bytes, start, end, width) =>
  end - start === width + 4 && bytes.readUIntBE(start, width) !== 0;
const isAs4Path: Check = (bytes, start, end) => end > start && isValidAsPath(bytes, start, end, 4);
const isAs4Aggregator: Check = (bytes, start, end) => isAggregator(bytes, start, end, 4);

function row(name: string, flags: number, onFault: Descriptor['onFault'], valid: Check, codec?: Codec): Descriptor {
  return { name, flags, onFault, internal: false, valid, codec };
}

const internal = (descriptor: Descriptor): Descriptor => ({ ...descriptor, internal: true });
/** Optional and transitive. */
const BOTH = OPTIONAL | TRANSITIVE;

/** By attribute type. The faults are those of RFC 7606 section 7, RFC 6793 section 6, RFC 8092 section 6 and RFC 9234 section 5. */
const ROWS: Record<number, Descriptor | undefined> = {
  [AttributeType.origin]: row('ORIGIN', TRANSITIVE, 'withdraw', isOrigin, origin),
  [AttributeType.asPath]: row('AS_PATH', TRANSITIVE, 'withdraw', isValidAsPath, asPath),
  [AttributeType.nextHop]: row('NEXT_HOP', TRANSITIVE, 'withdraw', sized(4)),
  [AttributeType.med]: row('MULTI_EXIT_DISC', OPTIONAL, 'withdraw', sized(4), word('med')),
  [AttributeType.localPref]: internal(row('LOCAL_PREF', TRANSITIVE, 'withdraw', sized(4), word('localPref'))),
  [AttributeType.atomicAggregate]: row('ATOMIC_AGGREGATE', TRANSITIVE, 'discard', sized(0), atomic),
  [AttributeType.aggregator]: row('AGGREGATOR', BOTH, 'discard', isAggregator, aggregator),
  [AttributeType.communities]: row('COMMUNITIES', BOTH, 'withdraw', listOf(4), words('communities')),
  [AttributeType.originatorId]: internal(row('ORIGINATOR_ID', OPTIONAL, 'withdraw', sized(4), word('originatorId'))),
  [AttributeType.clusterList]: internal(row('CLUSTER_LIST', OPTIONAL, 'withdraw', listOf(4), words('clusterList'))),
  [AttributeType.mpReach]: row('MP_REACH_NLRI', OPTIONAL, 'withdraw', present),
  [AttributeType.mpUnreach]: row('MP_UNREACH_NLRI', OPTIONAL, 'withdraw', present),
  [AttributeType.extendedCommunities]: row('EXTENDED_COMMUNITIES', BOTH, 'withdraw', listOf(8), extended),
  [AttributeType.as4Path]: row('AS4_PATH', BOTH, 'discard', isAs4Path),
  [AttributeType.as4Aggregator]: row('AS4_AGGREGATOR', BOTH, 'discard', isAs4Aggregator),
  [AttributeType.pmsiTunnel]: row('PMSI_TUNNEL', BOTH, 'withdraw', (_, start, end) => end - start >= 5),
  [AttributeType.ipv6ExtendedCommunities]: row('IPV6_EXTENDED_COMMUNITIES', BOTH, 'withdraw', listOf(20)),
  [AttributeType.largeCommunities]: row('LARGE_COMMUNITIES', BOTH, 'withdraw', listOf(12), large),
  [AttributeType.onlyToCustomer]: row('OTC', BOTH, 'withdraw', sized(4), word('onlyToCustomer')),
  [AttributeType.attributeSet]: row('ATTR_SET', BOTH, 'withdraw', (_, start, end) => end - start >= 4),
};

export const DESCRIPTORS: Readonly<typeof ROWS> = ROWS;

/** For a plugin's. It has no codec, so it stays among a route's `unknown` attributes. */
export function addAttribute(type: number, name: string, valid: Check): void {
  ROWS[type] = row(name, BOTH, 'withdraw', valid);
}

/** Where the value of the attribute at `at` begins. */
export function valueStart(bytes: Uint8Array, at: number): number {
  return at + (bytes[at] & EXTENDED_LENGTH ? 4 : 3);
}

/** Where the attribute at `at` ends. */
export function valueEnd(bytes: Uint8Array, at: number): number {
  return bytes[at] & EXTENDED_LENGTH ? at + 4 + ((bytes[at + 2] << 8) | bytes[at + 3]) : at + 3 + bytes[at + 2];
}

export function writeAttributeHeader(out: ByteWriter, flags: number, type: number, size: number): ByteWriter {
  if (size > 0xffff) throw new RangeError(`attribute ${type} cannot hold ${size} bytes`);
  if (size > 255)
    return out
      .u8(flags | EXTENDED_LENGTH)
      .u8(type)
      .u16(size);
  return out
    .u8(flags & ~EXTENDED_LENGTH)
    .u8(type)
    .u8(size);
}

/** The attributes of a well-formed set. */
export function splitAttributes(set: Buffer): RawAttribute[] {
  const list: RawAttribute[] = [];
  for (let at = 1 + set[0]; at < set.length; at = valueEnd(set, at)) {
    const value = set.subarray(valueStart(set, at), valueEnd(set, at));
    list.push({ flags: set[at] & ~EXTENDED_LENGTH, type: set[at + 1], value });
  }
  return list;
}

/** Their size on the wire. */
export function sizeOfAttributes(list: readonly RawAttribute[]): number {
  return list.reduce((sum, { value }) => sum + value.length + (value.length > 255 ? 4 : 3), 0);
}

export function joinAttributes(nextHop: Address | undefined, list: RawAttribute[]): Buffer {
  const out = new ByteWriter().u8(4 * (nextHop?.length ?? 0));
  for (const part of nextHop ?? []) out.u32(part);
  for (const { flags, type, value } of list.sort((a, b) => a.type - b.type)) {
    writeAttributeHeader(out, flags, type, value.length).bytes(value);
  }
  return out.view();
}

export function nextHopOf(set: Buffer): Address | undefined {
  return set[0] > 0 ? addressFromBytes(set, 1, set[0]) : undefined;
}

/** With every key in one order. V8 reads and copies objects of one shape many times faster than a mix. */
export function copyAttributes(from: PathAttributes): PathAttributes {
  return {
    nextHop: from.nextHop,
    origin: from.origin,
    asPath: from.asPath,
    med: from.med,
    localPref: from.localPref,
    atomicAggregate: from.atomicAggregate,
    aggregator: from.aggregator,
    communities: from.communities,
    originatorId: from.originatorId,
    clusterList: from.clusterList,
    extendedCommunities: from.extendedCommunities,
    largeCommunities: from.largeCommunities,
    onlyToCustomer: from.onlyToCustomer,
    unknown: from.unknown,
    partial: from.partial,
  } satisfies Record<keyof PathAttributes, unknown>;
}

const BLANK = copyAttributes({ origin: 0, asPath: [] });

/** It has a key only for each attribute that is there. */
export function decodeAttributes(set: Buffer): PathAttributes {
  return decodeInto({ nextHop: undefined, origin: 0, asPath: [] }, set);
}

/** In the shape that `copyAttributes` gives. */
export function decodeAllKeys(set: Buffer): PathAttributes {
  return decodeInto(copyAttributes(BLANK), set);
}

function decodeInto(into: PathAttributes, set: Buffer): PathAttributes {
  into.nextHop = nextHopOf(set);
  for (let at = 1 + set[0]; at < set.length; at = valueEnd(set, at)) {
    const flags = set[at] & ~EXTENDED_LENGTH;
    const type = set[at + 1];
    const start = valueStart(set, at);
    const end = valueEnd(set, at);
    const codec = DESCRIPTORS[type]?.codec;
    if (codec) codec.decode(set, start, end, into);
    else into.unknown = [...(into.unknown ?? []), { flags, type, value: Buffer.from(set.subarray(start, end)) }];
    if (codec && flags & PARTIAL) into.partial = [...(into.partial ?? []), type];
  }
  return into;
}

const CODECS = Object.entries(DESCRIPTORS as Record<number, Descriptor>).flatMap(([type, { flags, codec }]) =>
  codec ? [{ type: Number(type), flags, codec }] : [],
);
/** A set, and one value, while they are being encoded. */
const draft = new ByteWriter();
const draftValue = new ByteWriter();

/** Undefined if the attributes have outgrown every UPDATE. Whatever adds to a received route encodes it with this. */
export function encodeIfFits(attributes: PathAttributes): Buffer | undefined {
  const { nextHop = [], partial, unknown } = attributes;
  draft.length = 0;
  writeWords(draft.u8(4 * nextHop.length), nextHop);
  const start = draft.length;
  for (const { type, flags, codec } of CODECS) {
    draftValue.length = 0;
    if (!codec.encode(attributes, draftValue)) continue;
    const { buffer, length } = draftValue;
    if (length > MAX_ATTRIBUTES_SIZE) return undefined;
    writeAttributeHeader(draft, partial?.includes(type) ? flags | PARTIAL : flags, type, length).bytes(
      buffer,
      0,
      length,
    );
  }
  if (draft.length - start + (unknown ? sizeOfAttributes(unknown) : 0) > MAX_ATTRIBUTES_SIZE) return undefined;
  if (unknown?.length) return joinAttributes(nextHop, [...unknown, ...splitAttributes(draft.view())]);
  return new ByteWriter(draft.length).bytes(draft.buffer, 0, draft.length).view();
}

/** Throws RangeError if no UPDATE could carry them. */
export function encodeAttributes(attributes: PathAttributes): Buffer {
  const set = encodeIfFits(attributes);
  if (!set) throw new RangeError(`the attributes exceed ${MAX_ATTRIBUTES_SIZE} bytes`);
  return set;
}

/** The set as a reflector passes it on (RFC 4456 section 8). Every other attribute keeps its bytes. */
export function reflectAttributes(set: Buffer, originatorId: number, clusterId: number): Buffer {
  let at = 1 + set[0];
  while (at < set.length && set[at + 1] < AttributeType.originatorId) at = valueEnd(set, at);
  const hasOriginator = at < set.length && set[at + 1] === AttributeType.originatorId;
  if (hasOriginator) at = valueEnd(set, at);
  const hasClusters = at < set.length && set[at + 1] === AttributeType.clusterList;
  const out = new ByteWriter(set.length + (hasOriginator ? 0 : 7) + (hasClusters ? 4 : 7)).bytes(set, 0, at);
  if (!hasOriginator) writeAttributeHeader(out, OPTIONAL, AttributeType.originatorId, 4).u32(originatorId);
  const rest = hasClusters ? valueStart(set, at) : at;
  const size = hasClusters ? valueEnd(set, at) - rest : 0;
  return writeAttributeHeader(out, OPTIONAL, AttributeType.clusterList, size + 4)
    .u32(clusterId)
    .bytes(set, rest)
    .view();
}
