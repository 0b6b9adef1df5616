import { formatAddress } from '../../protocol/address.js';
import { SegmentType, segmentLength } from '../../protocol/bgp/as-path.js';
import {
  AttributeType,
  DEFAULT_LOCAL_PREF,
  decodeAttributes,
  nextHopOf,
  type PathAttributes,
  valueEnd,
  valueStart,
} from '../../protocol/bgp/attributes.js';
import { PASSED_ON, STAND_IN, WELL_KNOWN, weightFromWords } from '../../protocol/bgp/communities.js';
import { ByteWriter } from '../../protocol/byte-writer.js';
import { CountedPool } from '../../protocol/counted-pool.js';
import { type RouteTarget, targetFromWords } from '../../protocol/vpn-identifiers.js';
import { type AttributesId, NO_ATTRIBUTES, NO_PATH, type PathId } from './handles.js';
import { FARTHEST, type Igp } from './igp.js';
import { HashedRows, mix } from './rows.js';

const HASH = 1;
const OFFSET = 2;
const SIZE = 3;
const REFERENCES = 4;
const NEXT_HOP = 5;
const TARGETS = 6;
const FLAGS = 7;
const RECEIVED = 8;
const WIDTH = 9;

export const AttributeFlag = {
  noExport: 1,
  noAdvertise: 2,
  standIn: 4,
  passedOn: 8,
  weighted: 16,
  gracefulShutdown: 32,
  noExportSubconfed: 64,
  longLivedStale: 128,
  noLongLived: 256,
} as const;

const FLAG_OF_COMMUNITY = new Map<number, number>([
  [WELL_KNOWN['graceful-shutdown'], AttributeFlag.gracefulShutdown],
  [WELL_KNOWN['no-advertise'], AttributeFlag.noAdvertise],
  [WELL_KNOWN['no-export'], AttributeFlag.noExport],
  [WELL_KNOWN['no-export-subconfed'], AttributeFlag.noExportSubconfed],
  [WELL_KNOWN['llgr-stale'], AttributeFlag.longLivedStale],
  [WELL_KNOWN['no-llgr'], AttributeFlag.noLongLived],
]);

export interface TrackedNextHop {
  /** Empty for a route that has none. */
  readonly address: string;
  cost: number;
  /** A labelled route may use it. Undefined until one wants to, since finding out may send a probe. */
  switched?: boolean;
}

/** One distinct list of route targets. */
export interface TargetList {
  readonly targets: readonly RouteTarget[];
  /** The head of the VPN paths that carry it; the route-target index keeps this. */
  firstPath: PathId;
  /** The VRFs that import any of them, as the VPN table found at one of its revisions. */
  importers: readonly unknown[] | undefined;
  importersAsOf: number;
}

/**
 * Attribute sets, interned by their bytes and counted. The bytes lie in one buffer, which is packed when most of it is
 * dead. What every route needs is kept in columns; what only a contest between paths needs is read from the bytes.
 */
export class AttributePool extends HashedRows {
  private arena = new ByteWriter(256);
  private deadBytes = 0;
  private readonly nextHops = new CountedPool<number | string, TrackedNextHop>();
  private readonly targetLists = new CountedPool<number | string, TargetList>();
  private igp: Igp = { cost: () => FARTHEST };

  constructor() {
    super(WIDTH);
  }

  /** Give the result back with `release`. `received` is the set that a policy made it from, if that is to be kept too. */
  intern(set: Buffer, received = NO_ATTRIBUTES): AttributesId {
    let hash = mix(set.length, received);
    let at = 0;
    for (; at + 4 <= set.length; at += 4)
      hash = mix(hash, set[at] | (set[at + 1] << 8) | (set[at + 2] << 16) | (set[at + 3] << 24));
    for (; at < set.length; at++) hash = mix(hash, set[at]);
    let row = this.firstInBucket(hash) as AttributesId;
    while (row && !(this.get(row, HASH) === hash && this.get(row, RECEIVED) === received && this.holds(row, set)))
      row = this.get(row, 0) as AttributesId;
    row ||= this.create(set, hash, received);
    this.retain(row);
    return row;
  }

  retain(id: AttributesId): void {
    this.cells[id * WIDTH + REFERENCES]++;
  }

  release(id: AttributesId): void {
    if (--this.cells[id * WIDTH + REFERENCES] > 0) return;
    this.nextHops.release(this.get(id, NEXT_HOP));
    this.targetLists.release(this.get(id, TARGETS));
    this.deadBytes += this.get(id, SIZE);
    const received = this.get(id, RECEIVED) as AttributesId;
    this.remove(id);
    if (received) this.release(received);
    // In a mass withdrawal, what is copied now would soon be dead too.
    this.packIfDead(7 / 8);
  }

  isSwitched(nextHop: TrackedNextHop): boolean {
    nextHop.switched ??= this.igp.switched?.(nextHop.address) ?? true;
    return nextHop.switched;
  }

  get trackedNextHops(): Iterable<TrackedNextHop> {
    return this.nextHops.values();
  }

  /** Takes new costs, and returns whether any next hop in use has changed. */
  setIgp(igp: Igp): boolean {
    this.igp = igp;
    let changed = false;
    for (const nextHop of this.nextHops.values()) {
      const cost = igp.cost(nextHop.address);
      const switched = nextHop.switched === undefined ? undefined : (igp.switched?.(nextHop.address) ?? true);
      changed ||= cost !== nextHop.cost || switched !== nextHop.switched;
      nextHop.cost = cost;
      nextHop.switched = switched;
    }
    return changed;
  }

  /** The set's bytes. They never change, so the view may be kept. */
  bytes(id: AttributesId): Buffer {
    const offset = this.get(id, OFFSET);
    return this.arena.buffer.subarray(offset, offset + this.get(id, SIZE));
  }

  /** The set as it was before the import policy, where that is known. */
  received(id: AttributesId): AttributesId {
    return (this.get(id, RECEIVED) as AttributesId) || id;
  }

  decode(id: AttributesId): PathAttributes {
    return decodeAttributes(this.bytes(id));
  }

  nextHop(id: AttributesId): TrackedNextHop {
    return this.nextHops.get(this.get(id, NEXT_HOP));
  }

  targetList(id: AttributesId): TargetList {
    return this.targetLists.get(this.get(id, TARGETS));
  }

  has(id: AttributesId, flag: number): boolean {
    return (this.get(id, FLAGS) & flag) !== 0;
  }

  localPref(id: AttributesId): number {
    return this.word(id, AttributeType.localPref) ?? DEFAULT_LOCAL_PREF;
  }

  hasLocalPref(id: AttributesId): boolean {
    return this.find(id, AttributeType.localPref) >= 0;
  }

  med(id: AttributesId): number {
    return this.word(id, AttributeType.med) ?? 0;
  }

  originatorId(id: AttributesId): number | undefined {
    return this.word(id, AttributeType.originatorId);
  }

  onlyToCustomer(id: AttributesId): number | undefined {
    return this.word(id, AttributeType.onlyToCustomer);
  }

  origin(id: AttributesId): number {
    return this.arena.buffer[valueStart(this.arena.buffer, this.find(id, AttributeType.origin))];
  }

  clusterListLength(id: AttributesId): number {
    const at = this.find(id, AttributeType.clusterList);
    return at < 0 ? 0 : (valueEnd(this.arena.buffer, at) - valueStart(this.arena.buffer, at)) / 4;
  }

  /** The cluster of the last reflector that passed the route on. */
  lastCluster(id: AttributesId): number | undefined {
    return this.word(id, AttributeType.clusterList);
  }

  /** Whether both name an originator, and are the same but for which clusters they have passed, in equal number. */
  areReflections(a: AttributesId, b: AttributesId): boolean {
    const { buffer } = this.arena;
    const size = this.get(a, SIZE);
    const originator = size === this.get(b, SIZE) ? this.find(a, AttributeType.originatorId) : -1;
    if (originator < 0) return false;
    const start = this.get(a, OFFSET);
    const shift = this.get(b, OFFSET) - start;
    const next = valueEnd(buffer, originator);
    const clusters =
      next < start + size && buffer[next + 1] === AttributeType.clusterList ? valueStart(buffer, next) : -1;
    for (let at = start; at < start + size; at = at + 1 === clusters ? valueEnd(buffer, next) : at + 1)
      if (buffer[at] !== buffer[at + shift]) return false;
    return true;
  }

  hasCluster(id: AttributesId, clusterId: number): boolean {
    return this.someWord(id, AttributeType.clusterList, 4, (word) => word === clusterId);
  }

  hasExtendedCommunity(id: AttributesId, [high, low]: readonly [number, number]): boolean {
    const matches = (word: number, at: number): boolean =>
      word === high && this.arena.buffer.readUInt32BE(at + 4) === low;
    return this.someWord(id, AttributeType.extendedCommunities, 8, matches);
  }

  asPathLength(id: AttributesId): number {
    return this.sumSegments(id, (type, count) => segmentLength(type, count));
  }

  /** How many times an AS appears in the path. With `asMember`, only the confederation segments count. */
  countAs(id: AttributesId, as: number, asMember = false): number {
    return this.sumSegments(id, (type, count, first) => {
      let found = 0;
      if (asMember && type <= SegmentType.sequence) return 0;
      for (let index = 0; index < count; index++) if (this.arena.buffer.readUInt32BE(first + 4 * index) === as) found++;
      return found;
    });
  }

  /** The member AS of our confederation that the path begins with, or 0. */
  firstMemberAs(id: AttributesId): number {
    const { buffer } = this.arena;
    const at = this.find(id, AttributeType.asPath);
    const start = valueStart(buffer, at);
    const inside = start < valueEnd(buffer, at) && buffer[start] === SegmentType.confederationSequence;
    return inside ? buffer.readUInt32BE(start + 2) : 0;
  }

  /** The AS that the route came from, or 0 for our own (RFC 4271 section 9.1.2.2 c, RFC 5065 section 5.3). */
  neighborAs(id: AttributesId): number {
    const { buffer } = this.arena;
    const at = this.find(id, AttributeType.asPath);
    const end = valueEnd(buffer, at);
    let start = valueStart(buffer, at);
    while (start < end && buffer[start] > SegmentType.sequence) start += 2 + 4 * buffer[start + 1];
    return start < end && buffer[start] === SegmentType.sequence ? buffer.readUInt32BE(start + 2) : 0;
  }

  weight(id: AttributesId): number | undefined {
    let weight: number | undefined;
    if (!this.has(id, AttributeFlag.weighted)) return undefined;
    this.someWord(id, AttributeType.extendedCommunities, 8, (high, at) => {
      weight = weightFromWords(high, this.arena.buffer.readUInt32BE(at + 4));
      return weight !== undefined;
    });
    return weight;
  }

  protected hashOf(row: number): number {
    return this.cells[row * WIDTH + HASH];
  }

  private create(set: Buffer, hash: number, received: AttributesId): AttributesId {
    this.packIfDead(1 / 2);
    const id = this.add() as AttributesId;
    this.set(id, HASH, hash);
    this.set(id, RECEIVED, received);
    if (received) this.retain(received);
    this.set(id, OFFSET, this.arena.length);
    this.set(id, SIZE, set.length);
    this.arena.bytes(set);
    this.link(id, hash);

    const nextHopKey = set[0] === 4 ? set.readInt32BE(1) : set.toString('latin1', 1, 1 + set[0]);
    const trackNextHop = (): TrackedNextHop => {
      const nextHop = nextHopOf(set);
      const address = nextHop ? formatAddress(nextHop) : '';
      return { address, cost: this.igp.cost(address), switched: undefined };
    };
    this.set(id, NEXT_HOP, this.nextHops.acquire(nextHopKey, trackNextHop));

    let flags = 0;
    const targets: RouteTarget[] = [];
    this.someWord(id, AttributeType.communities, 4, (community) => {
      flags |= FLAG_OF_COMMUNITY.get(community) ?? 0;
      return false;
    });
    this.someWord(id, AttributeType.extendedCommunities, 8, (high, at) => {
      const low = this.arena.buffer.readUInt32BE(at + 4);
      const target = targetFromWords(high, low);
      if (target !== undefined) targets.push(target);
      else if (high === STAND_IN[0]) flags |= AttributeFlag.standIn;
      else if (high === PASSED_ON[0]) flags |= AttributeFlag.passedOn;
      else if (weightFromWords(high, low) !== undefined) flags |= AttributeFlag.weighted;
      return false;
    });
    this.set(id, FLAGS, flags);
    const targetsKey = targets.length === 1 ? targets[0] : targets.join();
    this.set(
      id,
      TARGETS,
      this.targetLists.acquire(targetsKey, () => ({
        targets,
        firstPath: NO_PATH,
        importers: undefined,
        importersAsOf: 0,
      })),
    );
    return id;
  }

  private holds(id: AttributesId, set: Buffer): boolean {
    const { buffer } = this.arena;
    const offset = this.get(id, OFFSET);
    if (this.get(id, SIZE) !== set.length) return false;
    for (let at = 0; at < set.length; at++) if (buffer[offset + at] !== set[at]) return false;
    return true;
  }

  private packIfDead(share: number): void {
    if (this.deadBytes > 4096 && this.deadBytes > share * this.arena.length) this.pack();
  }

  private pack(): void {
    const packed = new ByteWriter(2 * (this.arena.length - this.deadBytes) + 256);
    // Sets that lie side by side are copied as one run.
    let start = 0;
    let end = 0;
    for (let id = 1 as AttributesId; id < this.end; id++) {
      if (this.get(id, SIZE) === 0) continue;
      if (this.get(id, OFFSET) !== end) {
        packed.bytes(this.arena.buffer, start, end);
        start = this.get(id, OFFSET);
        end = start;
      }
      this.set(id, OFFSET, packed.length + end - start);
      end += this.get(id, SIZE);
    }
    packed.bytes(this.arena.buffer, start, end);
    this.arena = packed;
    this.deadBytes = 0;
  }

  /** Where an attribute begins in the arena, or -1. */
  private find(id: AttributesId, type: number): number {
    const { buffer } = this.arena;
    const offset = this.get(id, OFFSET);
    const end = offset + this.get(id, SIZE);
    for (let at = offset + 1 + buffer[offset]; at < end && buffer[at + 1] <= type; at = valueEnd(buffer, at)) {
      if (buffer[at + 1] === type) return at;
    }
    return -1;
  }

  private word(id: AttributesId, type: number): number | undefined {
    const at = this.find(id, type);
    return at < 0 ? undefined : this.arena.buffer.readUInt32BE(valueStart(this.arena.buffer, at));
  }

  /** Tests the first word of each item of a list attribute. */
  private someWord(
    id: AttributesId,
    type: number,
    itemSize: number,
    test: (word: number, at: number) => boolean,
  ): boolean {
    const { buffer } = this.arena;
    const found = this.find(id, type);
    if (found < 0) return false;
    const end = valueEnd(buffer, found);
    for (let at = valueStart(buffer, found); at < end; at += itemSize)
      if (test(buffer.readUInt32BE(at), at)) return true;
    return false;
  }

  private sumSegments(id: AttributesId, measure: (type: number, count: number, first: number) => number): number {
    const { buffer } = this.arena;
    const found = this.find(id, AttributeType.asPath);
    const end = valueEnd(buffer, found);
    let sum = 0;
    for (let at = valueStart(buffer, found); at < end; at += 2 + 4 * buffer[at + 1])
      sum += measure(buffer[at], buffer[at + 1], at + 2);
    return sum;
  }

  private get(id: AttributesId, column: number): number {
    return this.cells[id * WIDTH + column];
  }

  private set(id: AttributesId, column: number, value: number): void {
    this.cells[id * WIDTH + column] = value;
  }
}
