import { MAX_LABEL } from '../../protocol/bgp/nlri.js';
import { SparseWords } from '../../protocol/words.js';
import type { AttributesId, PathId, PrefixId } from './handles.js';
import { Rows } from './rows.js';
import type { Source } from './source.js';

/** When it came or last changed, in seconds on the router's `CoarseClock`. */
const CHANGED = 0;
const PREFIX = 1;
const ATTRIBUTES = 2;
const SOURCE = 3;
/** The label in 20 bits, then the generation (in an imported path, the table policy's rank) in 8, then flags. */
const PACKED = 4;
const WIDTH = 5;

/** In `links`: a VPN path's neighbours in the route-target index. An imported path keeps its VRF and its next sibling here. */
const BEFORE = 0;
const AFTER = 1;

/** In `kin`. It tells apart one source's paths for one prefix: the add-path id, or in an imported path the VPN path that it came from. */
const KEY = 0;
const FIRST_IMPORTED = 1;
/** No path is imported from an imported one, so there the column holds the previous path of the same prefix. */
const PREVIOUS = FIRST_IMPORTED;

const GENERATION_SHIFT = 20;
const GENERATION_MASK = 255 << GENERATION_SHIFT;

export const PathFlag = { best: 1 << 28, imported: 1 << 29, ipv6: 1 << 30 } as const;

/** The paths of all of one router's tables. */
export class PathStore {
  private readonly rows = new Rows(WIDTH);
  /** The next path of the same prefix. This and the next two, of two words a path, take no memory where they are 0. */
  private readonly nexts = new SparseWords();
  private readonly links = new SparseWords();
  private readonly kin = new SparseWords();
  private readonly sources: (Source | undefined)[] = [undefined];
  /** Few paths have one. */
  private readonly stacks = new Map<PathId, readonly number[]>();
  private readonly unusedSourceIds: number[] = [];

  get size(): number {
    return this.rows.count;
  }

  create(prefix: PrefixId, source: Source, key: number, flags: number): PathId {
    if (source.references++ === 0) {
      source.id = this.unusedSourceIds.pop() ?? this.sources.length;
      this.sources[source.id] = source;
    }
    const path = this.rows.add() as PathId;
    this.set(path, PREFIX, prefix);
    this.set(path, SOURCE, source.id);
    this.kin.set(2 * path + KEY, key);
    this.set(path, PACKED, flags);
    return path;
  }

  destroy(path: PathId): void {
    const source = this.source(path);
    if (--source.references === 0) {
      this.sources[source.id] = undefined;
      this.unusedSourceIds.push(source.id);
      source.id = 0;
    }
    if (this.stacks.size > 0) this.stacks.delete(path);
    for (let column = 0; column < 2; column++) {
      this.links.set(2 * path + column, 0);
      this.kin.set(2 * path + column, 0);
    }
    this.nexts.set(path, 0);
    this.rows.remove(path);
    if (this.rows.end === 1) for (const words of [this.nexts, this.links, this.kin]) words.shrink();
  }

  /** As `Nlri` has it. */
  stack(path: PathId): readonly number[] | undefined {
    return this.stacks.size > 0 ? this.stacks.get(path) : undefined;
  }

  /** Returns whether it has changed. */
  setStack(path: PathId, stack: readonly number[] | undefined): boolean {
    const old = this.stack(path);
    if (stack) this.stacks.set(path, stack);
    else if (old) this.stacks.delete(path);
    return old?.join() !== stack?.join();
  }

  update(path: PathId, attributes: AttributesId, label: number, generation: number): void {
    this.set(path, ATTRIBUTES, attributes);
    this.set(
      path,
      PACKED,
      (this.get(path, PACKED) & ~(MAX_LABEL | GENERATION_MASK)) | label | (generation << GENERATION_SHIFT),
    );
  }

  changedAt(path: PathId): number {
    return this.get(path, CHANGED);
  }

  setChangedAt(path: PathId, seconds: number): void {
    this.set(path, CHANGED, seconds);
  }

  next(path: PathId): PathId {
    return this.nexts.get(path) as PathId;
  }

  setNext(path: PathId, next: PathId): void {
    this.nexts.set(path, next);
    if (next && this.isImported(next)) this.kin.set(2 * next + PREVIOUS, path);
  }

  /** The path whose next this is. A VRF may import one prefix under thousands of RDs, so those paths need no search. */
  previous(path: PathId, first: PathId): PathId {
    if (this.isImported(path)) return this.kin.get(2 * path + PREVIOUS) as PathId;
    let before = first;
    while (this.next(before) !== path) before = this.next(before);
    return before;
  }

  prefix(path: PathId): PrefixId {
    return this.get(path, PREFIX) as PrefixId;
  }

  attributes(path: PathId): AttributesId {
    return this.get(path, ATTRIBUTES) as AttributesId;
  }

  source(path: PathId): Source {
    return this.sources[this.get(path, SOURCE)] as Source;
  }

  sourceId(path: PathId): number {
    return this.get(path, SOURCE);
  }

  key(path: PathId): number {
    return this.kin.get(2 * path + KEY);
  }

  label(path: PathId): number {
    return this.get(path, PACKED) & MAX_LABEL;
  }

  generation(path: PathId): number {
    return (this.get(path, PACKED) & GENERATION_MASK) >> GENERATION_SHIFT;
  }

  /** Where the table policy placed it; lower wins. */
  rank(path: PathId): number {
    return this.isImported(path) ? this.generation(path) : 0;
  }

  /** True for a path that a VRF has imported from the VPN table. */
  isImported(path: PathId): boolean {
    return this.has(path, PathFlag.imported);
  }

  has(path: PathId, flag: number): boolean {
    return (this.get(path, PACKED) & flag) !== 0;
  }

  setFlag(path: PathId, flag: number, on: boolean): void {
    this.set(path, PACKED, on ? this.get(path, PACKED) | flag : this.get(path, PACKED) & ~flag);
  }

  before(path: PathId): PathId {
    return this.links.get(2 * path + BEFORE) as PathId;
  }

  setBefore(path: PathId, before: PathId): void {
    this.links.set(2 * path + BEFORE, before);
  }

  after(path: PathId): PathId {
    return this.links.get(2 * path + AFTER) as PathId;
  }

  setAfter(path: PathId, after: PathId): void {
    this.links.set(2 * path + AFTER, after);
  }

  firstImported(path: PathId): PathId {
    return this.kin.get(2 * path + FIRST_IMPORTED) as PathId;
  }

  nextImported(imported: PathId): PathId {
    return this.links.get(2 * imported + AFTER) as PathId;
  }

  /** The VPN path that an imported path came from. */
  original(imported: PathId): PathId {
    return this.kin.get(2 * imported + KEY) as PathId;
  }

  vrfIdOf(imported: PathId): number {
    return this.links.get(2 * imported + BEFORE);
  }

  linkImported(imported: PathId, vrfId: number): void {
    const original = this.original(imported);
    this.links.set(2 * imported + BEFORE, vrfId);
    this.links.set(2 * imported + AFTER, this.firstImported(original));
    this.kin.set(2 * original + FIRST_IMPORTED, imported);
  }

  unlinkImported(imported: PathId): void {
    const original = this.original(imported);
    let before = this.firstImported(original);
    if (before === imported) this.kin.set(2 * original + FIRST_IMPORTED, this.nextImported(imported));
    else {
      while (this.nextImported(before) !== imported) before = this.nextImported(before);
      this.links.set(2 * before + AFTER, this.nextImported(imported));
    }
  }

  private get(path: PathId, column: number): number {
    return this.rows.cells[path * WIDTH + column];
  }

  private set(path: PathId, column: number, value: number): void {
    this.rows.cells[path * WIDTH + column] = value;
  }
}
