/// <reference lib="es2024.arraybuffer" />

/** A copy of more words than this would be a pause. */
const MOST_COPIED = 2 ** 22;
const MOST_BYTES = 2 ** 32;

/** A large array reserves addresses once, and then grows where it lies. It is slower to read, so a smaller one is copied. */
function grown(cells: Int32Array<ArrayBuffer>, length: number): Int32Array<ArrayBuffer> {
  if (cells.length > MOST_COPIED) {
    cells.buffer.resize(4 * length);
    return new Int32Array(cells.buffer, 0, length);
  }
  const larger =
    length > MOST_COPIED
      ? new Int32Array(new ArrayBuffer(4 * length, { maxByteLength: MOST_BYTES }), 0, length)
      : new Int32Array(length);
  larger.set(cells);
  return larger;
}

/** The first words are never given out, so 0 stands for no block. */
const RESERVED = 4;

/** Up to this many words, lists of free blocks would cost more than they save. */
const SMALL = 1024;
const spare = new Int32Array(SMALL);

/**
 * Short blocks of words in one typed array. In a large one, freed blocks wait in a list for each size, so no other block
 * ever moves. A small one only counts them, and its owner packs it again when they are many.
 */
export class Blocks {
  cells = new Int32Array(16);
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
    this.cells = new Int32Array(16);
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
    if (this.used > this.cells.length) this.cells = grown(this.cells, Math.ceil(this.used * 1.25) + 8);
    return this.used - size;
  }
}
