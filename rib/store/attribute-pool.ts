import { formatAddress } from '../../protocol/address.js';
import { SegmentType, segmentLength } from '../../protocol/bgp/as-path.js';
import {
  AttributeType,
  DEFAULT_LOCAL_PREF,
  decodeAllKeys,
  nextHopOf,
  type PathAttributes,
  valueEnd,
  valueStart,
} from '../../protocol/bgp/attributes.js';
import { PASSED_ON, STAND_IN, WELL_KNOWN, weightFromWords } from '../../protocol/bgp/communities.js';
import { wordAt } from '../../protocol/byte-writer.js';
import { CountedPool } from '../../protocol/counted-pool.js';
import { type RouteTarget, targetFromWords } from '../../protocol/vpn-identifiers.js';
import { ByteArena, offsetOf } from './byte-arena.js';
import { type AttributesId, NO_ATTRIBUTES, NO_PATH, type PathId } from './handles.js';
import { FARTHEST, type Igp } from './igp.js';
import { HashedRows, mix } from './rows.js';

const HASH = 1;
const PLACE = 2;
const SIZE = 3;
const REFERENCES = 4;
const NEXT_HOP = 5;
const TARGETS = 6;
const FLAGS = 7;
const RECEIVED = 8;
const LOCAL_PREF = 9;
const AS_PATH_LENGTH = 10;
const WIDTH = 11;

/** While much of the arena is dead, each set that comes or goes has this many looked at, to be moved. */
const SETS_PACKED_AT_ONCE = 8;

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

function flagOfExtended(high: number, low: number): number {
  if (high === STAND_IN[0]) return AttributeFlag.standIn;
  if (high === PASSED_ON[0]) return AttributeFlag.passedOn;
  return weightFromWords(high, low) === undefined ? 0 : AttributeFlag.weighted;
}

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
 * Attribute sets, interned by their bytes and counted. The bytes lie in an arena, which is packed bit by bit when most
 * of it is dead. What every route needs, and the first steps of the decision, are kept in columns; the rest is read from the bytes.
 */
export class AttributePool extends HashedRows {
  /** How many sets have the flag `standIn`. */
  standIns = 0;
  private readonly arena = new ByteArena();
  /** The last set that packing has looked at. */
  private packed = NO_ATTRIBUTES;
  /** The last that `bytes` gave. Routes come in runs with one set, and a view is dear to make. */
  private viewed = NO_ATTRIBUTES;
  private view: Buffer | undefined;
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
    while (row && !(this.cell(row, HASH) === hash && this.cell(row, RECEIVED) === received && this.holds(row, set)))
      row = this.cell(row, 0) as AttributesId;
    row ||= this.create(set, hash, received);
    this.retain(row);
    return row;
  }

  retain(id: AttributesId): void {
    this.cells[id * WIDTH + REFERENCES]++;
  }

  release(id: AttributesId): void {
    if (--this.cells[id * WIDTH + REFERENCES] > 0) return;
    if (this.has(id, AttributeFlag.standIn)) this.standIns--;
    this.nextHops.release(this.cell(id, NEXT_HOP));
    this.targetLists.release(this.cell(id, TARGETS));
    this.arena.free(this.cell(id, PLACE), this.cell(id, SIZE));
    const received = this.cell(id, RECEIVED) as AttributesId;
    this.remove(id);
    if (id === this.viewed) this.view = undefined;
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
    if (id === this.viewed && this.view) return this.view;
    const offset = this.offsetOf(id);
    this.viewed = id;
    this.view = this.bufferOf(id).subarray(offset, offset + this.cell(id, SIZE));
    return this.view;
  }

  /** The set as it was before the import policy, where that is known. */
  received(id: AttributesId): AttributesId {
    return (this.cell(id, RECEIVED) as AttributesId) || id;
  }

  decode(id: AttributesId): PathAttributes {
    return decodeAllKeys(this.bytes(id));
  }

  nextHop(id: AttributesId): TrackedNextHop {
    return this.nextHops.get(this.cell(id, NEXT_HOP));
  }

  targetList(id: AttributesId): TargetList {
    return this.targetLists.get(this.cell(id, TARGETS));
  }

  has(id: AttributesId, flag: number): boolean {
    return (this.cell(id, FLAGS) & flag) !== 0;
  }

  localPref(id: AttributesId): number {
    return this.cell(id, LOCAL_PREF) >>> 0;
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
    return this.bufferOf(id)[valueStart(this.bufferOf(id), this.find(id, AttributeType.origin))];
  }

  clusterListLength(id: AttributesId): number {
    const at = this.find(id, AttributeType.clusterList);
    return at < 0 ? 0 : (valueEnd(this.bufferOf(id), at) - valueStart(this.bufferOf(id), at)) / 4;
  }

  /** The cluster of the last reflector that passed the route on. */
  lastCluster(id: AttributesId): number | undefined {
    return this.word(id, AttributeType.clusterList);
  }

  /** Whether both name an originator, and are the same but for which clusters they have passed, in equal number. */
  areReflections(a: AttributesId, b: AttributesId): boolean {
    const buffer = this.bufferOf(a);
    const other = this.bufferOf(b);
    const size = this.cell(a, SIZE);
    const originator = size === this.cell(b, SIZE) ? this.find(a, AttributeType.originatorId) : -1;
    if (originator < 0) return false;
    const start = this.offsetOf(a);
    const shift = this.offsetOf(b) - start;
    const next = valueEnd(buffer, originator);
    const clusters =
      next < start + size && buffer[next + 1] === AttributeType.clusterList ? valueStart(buffer, next) : -1;
    for (let at = start; at < start + size; at = at + 1 === clusters ? valueEnd(buffer, next) : at + 1)
      if (buffer[at] !== other[at + shift]) return false;
    return true;
  }

  hasCluster(id: AttributesId, clusterId: number): boolean {
    return this.someWord(id, AttributeType.clusterList, 4, (word) => word === clusterId);
  }

  hasExtendedCommunity(id: AttributesId, [high, low]: readonly [number, number]): boolean {
    const matches = (word: number, at: number): boolean => word === high && wordAt(this.bufferOf(id), at + 4) === low;
    return this.someWord(id, AttributeType.extendedCommunities, 8, matches);
  }

  asPathLength(id: AttributesId): number {
    return this.cell(id, AS_PATH_LENGTH);
  }

  /** How many times an AS appears in the path. With `asMember`, only the confederation segments count. */
  countAs(id: AttributesId, as: number, asMember = false): number {
    const buffer = this.bufferOf(id);
    const path = this.find(id, AttributeType.asPath);
    const end = valueEnd(buffer, path);
    let found = 0;
    for (let at = valueStart(buffer, path); at < end; at += 2 + 4 * buffer[at + 1]) {
      if (asMember && buffer[at] <= SegmentType.sequence) continue;
      for (let index = 0; index < buffer[at + 1]; index++) if (wordAt(buffer, at + 2 + 4 * index) === as) found++;
    }
    return found;
  }

  /** The member AS of our confederation that the path begins with, or 0. */
  firstMemberAs(id: AttributesId): number {
    const buffer = this.bufferOf(id);
    const at = this.find(id, AttributeType.asPath);
    const start = valueStart(buffer, at);
    const inside = start < valueEnd(buffer, at) && buffer[start] === SegmentType.confederationSequence;
    return inside ? wordAt(buffer, start + 2) : 0;
  }

  /** The AS that the route came from, or 0 for our own (RFC 4271 section 9.1.2.2 c, RFC 5065 section 5.3). */
  neighborAs(id: AttributesId): number {
    const buffer = this.bufferOf(id);
    const at = this.find(id, AttributeType.asPath);
    const end = valueEnd(buffer, at);
    let start = valueStart(buffer, at);
    while (start < end && buffer[start] > SegmentType.sequence) start += 2 + 4 * buffer[start + 1];
    return start < end && buffer[start] === SegmentType.sequence ? wordAt(buffer, start + 2) : 0;
  }

  weight(id: AttributesId): number | undefined {
    let weight: number | undefined;
    if (!this.has(id, AttributeFlag.weighted)) return undefined;
    this.someWord(id, AttributeType.extendedCommunities, 8, (high, at) => {
      weight = weightFromWords(high, wordAt(this.bufferOf(id), at + 4));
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
    this.setCell(id, HASH, hash);
    this.setCell(id, RECEIVED, received);
    if (received) this.retain(received);
    this.setCell(id, PLACE, this.arena.add(set));
    this.setCell(id, SIZE, set.length);
    this.link(id, hash);
    this.setCell(id, NEXT_HOP, this.trackNextHop(set));
    this.fillColumns(id, set);
    if (this.has(id, AttributeFlag.standIn)) this.standIns++;
    return id;
  }

  private trackNextHop(set: Buffer): number {
    const key = set[0] === 4 ? set.readInt32BE(1) : set.toString('latin1', 1, 1 + set[0]);
    return this.nextHops.acquire(key, () => {
      const nextHop = nextHopOf(set);
      const address = nextHop ? formatAddress(nextHop) : '';
      return { address, cost: this.igp.cost(address), switched: undefined };
    });
  }

  private fillColumns(id: AttributesId, set: Buffer): void {
    let flags = 0;
    const targets: RouteTarget[] = [];
    this.setCell(id, LOCAL_PREF, DEFAULT_LOCAL_PREF);
    for (let next = 1 + set[0]; next < set.length; ) {
      const type = set[next + 1];
      let at = valueStart(set, next);
      next = valueEnd(set, next);
      if (type === AttributeType.localPref) this.setCell(id, LOCAL_PREF, wordAt(set, at));
      for (; type === AttributeType.asPath && at < next; at += 2 + 4 * set[at + 1])
        this.cells[id * WIDTH + AS_PATH_LENGTH] += segmentLength(set[at], set[at + 1]);
      for (; type === AttributeType.communities && at < next; at += 4)
        if (set[at] === 0xff) flags |= FLAG_OF_COMMUNITY.get(wordAt(set, at)) ?? 0;
      for (; type === AttributeType.extendedCommunities && at < next; at += 8) {
        const high = wordAt(set, at);
        const low = wordAt(set, at + 4);
        const target = targetFromWords(high, low);
        if (target !== undefined) targets.push(target);
        else flags |= flagOfExtended(high, low);
      }
    }
    this.setCell(id, FLAGS, flags);
    const key = targets.length > 1 ? targets.join() : (targets[0] ?? '');
    this.setCell(
      id,
      TARGETS,
      this.targetLists.acquire(key, () => ({ targets, firstPath: NO_PATH, importers: undefined, importersAsOf: 0 })),
    );
  }

  private holds(id: AttributesId, set: Buffer): boolean {
    const buffer = this.bufferOf(id);
    const offset = this.offsetOf(id);
    if (this.cell(id, SIZE) !== set.length) return false;
    for (let at = 0; at < set.length; at++) if (buffer[offset + at] !== set[at]) return false;
    return true;
  }

  private packIfDead(share: number): void {
    const { arena } = this;
    const deadBytes = arena.heldBytes - arena.liveBytes;
    if (deadBytes <= 4096 || deadBytes <= share * arena.heldBytes) return;
    for (let step = 0; step < SETS_PACKED_AT_ONCE; step++) {
      const id = (this.packed + 1 < this.end ? this.packed + 1 : 1) as AttributesId;
      const place = this.cell(id, PLACE);
      this.packed = id;
      if (this.cell(id, SIZE) === 0 || !arena.isStranded(place)) continue;
      this.setCell(id, PLACE, arena.add(this.bytes(id)));
      arena.free(place, this.cell(id, SIZE));
    }
  }

  private bufferOf(id: AttributesId): Buffer {
    return this.arena.bufferOf(this.cell(id, PLACE));
  }

  private offsetOf(id: AttributesId): number {
    return offsetOf(this.cell(id, PLACE));
  }

  /** Where an attribute begins in the set's buffer, or -1. */
  private find(id: AttributesId, type: number): number {
    const buffer = this.bufferOf(id);
    const offset = this.offsetOf(id);
    const end = offset + this.cell(id, SIZE);
    for (let at = offset + 1 + buffer[offset]; at < end && buffer[at + 1] <= type; at = valueEnd(buffer, at)) {
      if (buffer[at + 1] === type) return at;
    }
    return -1;
  }

  private word(id: AttributesId, type: number): number | undefined {
    const at = this.find(id, type);
    return at < 0 ? undefined : wordAt(this.bufferOf(id), valueStart(this.bufferOf(id), at));
  }

  /** Tests the first word of each item of a list attribute. */
  private someWord(
    id: AttributesId,
    type: number,
    itemSize: number,
    test: (word: number, at: number) => boolean,
  ): boolean {
    const buffer = this.bufferOf(id);
    const found = this.find(id, type);
    if (found < 0) return false;
    const end = valueEnd(buffer, found);
    for (let at = valueStart(buffer, found); at < end; at += itemSize) if (test(wordAt(buffer, at), at)) return true;
    return false;
  }

  private cell(id: AttributesId, column: number): number {
    return this.cells[id * WIDTH + column];
  }

  private setCell(id: AttributesId, column: number, value: number): void {
    this.cells[id * WIDTH + column] = value;
  }
}
