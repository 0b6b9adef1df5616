import { Words } from '../protocol/words.js';

/** The first words are never given out, so 0 stands for no block. */
const RESERVED = 4;
const FIRST_WORDS = 16;

/** Up to this many words, lists of free blocks would cost more than they save. */
const SMALL = 1024;
const spare = new Int32Array(SMALL);

/**
 * Short blocks of words in one typed array. In a large one, freed blocks wait in a list for each size, so no other block
 * ever moves. A small one only counts them, and its owner packs it again when they are many.
 */
export class Blocks extends Words {
  override cells: Int32Array = new Int32Array(FIRST_WORDS);
  private used = RESERVED;
  private wasted = 0;
  /** The first free block of each size; a free block's first word names the next. */
  private free: number[] | undefined;

  protected allocate(size: number): number {
    const { free } = this;
    if (!free?.[size]) return this.append(size);
    const block = free[size];
    free[size] = this.cells[block];
    return block;
  }

  protected release(block: number, size: number): void {
    if (size === 0 || this.used < SMALL) {
      this.wasted += size;
      return;
    }
    this.free ??= [];
    this.cells[block] = this.free[size] ?? 0;
    this.free[size] = block;
  }

  /** Opens `width` zeroed words, `gap` words into a block. Returns where the block now lies: the last one need not move. */
  protected widen(old: number, size: number, gap: number, width: number): number {
    const block = old + size === this.used ? this.append(width) - size : this.allocate(size + width);
    const { cells } = this;
    for (let at = size - 1; at >= 0; at--) cells[block + (at < gap ? at : at + width)] = cells[old + at];
    for (let at = 0; at < width; at++) cells[block + gap + at] = 0;
    if (block !== old) this.release(old, size);
    return block;
  }

  /** The reverse of `widen`. */
  protected narrow(old: number, size: number, gap: number, width: number): number {
    const block = size > width ? this.allocate(size - width) : 0;
    const { cells } = this;
    for (let at = 0; at < size - width; at++) cells[block + at] = cells[old + (at < gap ? at : at + width)];
    this.release(old, size);
    return block;
  }

  protected releaseAll(): void {
    this.shrink();
    this.grow(FIRST_WORDS);
    this.used = RESERVED;
    this.wasted = 0;
    this.free = undefined;
  }

  /** If packing would pay, frees every block and returns a copy of the words, from which the owner must allocate them again. */
  protected startPacking(): Int32Array | undefined {
    const { cells, used } = this;
    if (used >= SMALL || 4 * this.wasted < used) return undefined;
    for (let at = 0; at < used; at++) spare[at] = cells[at];
    this.used = RESERVED;
    this.wasted = 0;
    return spare;
  }

  private append(size: number): number {
    this.used += size;
    if (this.used > this.cells.length) this.grow(Math.ceil(this.used * 1.25) + 8);
    return this.used - size;
  }
}
