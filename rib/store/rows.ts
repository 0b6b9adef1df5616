import { Words } from '../../protocol/words.js';

const FIRST_ROWS = 4;
/** An emptied store that was never larger keeps its room. */
const FEW_ROWS = 64;
const BUCKETS_SPLIT_AT_ONCE = 256;
/** Between these sizes a hash table grows fourfold, which saves work and wastes little. */
const QUADRUPLES = { from: 2 ** 12, below: 2 ** 20 };

/** Rows of 32-bit words in one typed array, numbered from 1. A freed row is reused; an emptied store shrinks. */
export class Rows extends Words {
  count = 0;
  /** One past the highest row that may be in use. */
  end = 1;
  private firstFree = 0;

  constructor(readonly width: number) {
    super();
    this.grow(FIRST_ROWS * width);
  }

  /** A zeroed row. This may replace `cells`. */
  add(): number {
    this.count++;
    let row = this.firstFree;
    if (row !== 0) this.firstFree = this.cells[row * this.width];
    else row = this.end++;
    if (this.end * this.width > this.cells.length) this.grow(2 * this.cells.length);
    this.cells[row * this.width] = 0;
    return row;
  }

  /** Zeroes the row, but for its first word. This may replace `cells`. */
  remove(row: number): void {
    const { cells, width } = this;
    for (let at = row * width + 1; at < (row + 1) * width; at++) cells[at] = 0;
    cells[row * width] = this.firstFree;
    this.firstFree = row;
    if (--this.count === 0 && this.end > FEW_ROWS) this.shrink();
  }

  override shrink(): void {
    super.shrink();
    this.grow(FIRST_ROWS * this.width);
    this.end = 1;
    this.firstFree = 0;
  }
}

/**
 * Rows found by a hash. Each row's first word links it to the next in its bucket. When it grows, each insertion splits
 * a few buckets by more bits of the hash, so no step has to visit every row.
 */
export abstract class HashedRows extends Rows {
  private readonly buckets = new Words();
  /** The bits of a hash that name its bucket. */
  private mask = FIRST_ROWS - 1;
  /** The same before it last grew. This still holds for the buckets below `unsplit`. */
  private oldMask = 0;
  private unsplit = 0;

  constructor(width: number) {
    super(width);
    this.buckets.grow(FIRST_ROWS);
  }

  protected abstract hashOf(row: number): number;

  protected firstInBucket(hash: number): number {
    return this.buckets.cells[this.bucketOf(hash)];
  }

  /** Enters a row that `add` gave, once its key is filled in. */
  protected link(row: number, hash: number): void {
    if (this.count > this.mask + 1) this.addBuckets();
    if (this.unsplit > 0) this.splitBuckets();
    this.push(row, this.bucketOf(hash));
  }

  override remove(row: number): void {
    const { cells, width } = this;
    const buckets = this.buckets.cells;
    const bucket = this.bucketOf(this.hashOf(row));
    let before = buckets[bucket];
    if (before === row) buckets[bucket] = cells[row * width];
    else {
      while (cells[before * width] !== row) before = cells[before * width];
      cells[before * width] = cells[row * width];
    }
    super.remove(row);
  }

  override shrink(): void {
    super.shrink();
    this.buckets.shrink();
    this.buckets.grow(FIRST_ROWS);
    this.unsplit = 0;
    this.mask = FIRST_ROWS - 1;
  }

  private bucketOf(hash: number): number {
    const old = hash & this.oldMask;
    return old < this.unsplit ? old : hash & this.mask;
  }

  private push(row: number, bucket: number): void {
    const buckets = this.buckets.cells;
    this.cells[row * this.width] = buckets[bucket];
    buckets[bucket] = row;
  }

  private addBuckets(): void {
    const size = this.mask + 1;
    this.buckets.grow(size * (size >= QUADRUPLES.from && size < QUADRUPLES.below ? 4 : 2));
    this.oldMask = this.mask;
    this.mask = this.buckets.cells.length - 1;
    this.unsplit = size;
  }

  private splitBuckets(): void {
    const { cells, width, mask, unsplit } = this;
    const buckets = this.buckets.cells;
    this.unsplit = Math.max(unsplit - BUCKETS_SPLIT_AT_ONCE, 0);
    for (let bucket = this.unsplit; bucket < unsplit; bucket++) {
      let next = buckets[bucket];
      buckets[bucket] = 0;
      for (let row = next; row !== 0; row = next) {
        next = cells[row * width];
        this.push(row, this.hashOf(row) & mask);
      }
    }
  }
}

/** Folds one word into a hash. */
export function mix(hash: number, word: number): number {
  const mixed = Math.imul(hash ^ word, 0x9e3779b1);
  return Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b) ^ (mixed >>> 16);
}
