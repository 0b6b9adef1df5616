/** Arrays of 32-bit words that grow, in which the RIB and the FIB keep their tables. */

/** Node has it, but its types come only with a browser's. */
interface Memory {
  readonly buffer: SharedArrayBuffer;
  grow(pages: number): number;
}
declare const WebAssembly: { Memory: new (limits: { initial: number; maximum: number; shared: true }) => Memory };

/** A longer array grows in place. */
export const MOST_WORDS_COPIED = 65_536;
const PAGE_BYTES = 65_536;
const MOST_PAGES = 65_536;

const NO_WORDS = new Int32Array(0);
let canReserve = true;

const LARGE_HEAP_BYTES = 2 ** 29;
const WORDS_BETWEEN_CHECKS = 2 ** 22;
let heapIsLarge = false;
let wordsSinceCheck = 0;

/** 0 where Node cannot tell. It opens a file for this, and a table must grow even when no descriptor is left. */
function heapBytes(): number {
  try {
    return process.memoryUsage().heapUsed;
  } catch {
    return 0;
  }
}

/**
 * V8 marks its whole heap again for every 64 MiB of ArrayBuffers. Where a simulation's heap is large, it would never stop.
 * It does not count shared buffers, and frees them all the same.
 */
export function newWords(length: number): Int32Array {
  wordsSinceCheck += length;
  if (wordsSinceCheck > WORDS_BETWEEN_CHECKS) {
    heapIsLarge = heapBytes() > LARGE_HEAP_BYTES;
    wordsSinceCheck = 0;
  }
  return heapIsLarge && length > 64 ? new Int32Array(new SharedArrayBuffer(4 * length)) : new Int32Array(length);
}

/** From now on, large arrays are copied as they grow too. */
export function stopReserving(): void {
  canReserve = false;
}

/**
 * Address space, whose pages cost nothing until they are written. A resizable ArrayBuffer is the same, but V8 reads
 * it more slowly. Undefined where there is none to be had.
 */
function reserveMemory(): Memory | undefined {
  try {
    // An unshared one would detach its buffer as it grows, and V8 would then check for that at every access.
    if (canReserve) return new WebAssembly.Memory({ initial: 0, maximum: MOST_PAGES, shared: true });
  } catch {
    canReserve = false;
  }
  return undefined;
}

/** An array of 32-bit words that grows. A small one is copied, and a large one never is, which would be a long pause. */
export class Words {
  cells: Int32Array = NO_WORDS;
  private memory: Memory | undefined;
  /** V8 does not know its size, and may be slow to free it. Until then it is used again. */
  private spare: WeakRef<Memory> | undefined;

  /** This replaces `cells`. */
  grow(length: number): void {
    const old = this.cells;
    const inPlace = this.memory !== undefined;
    if (length > MOST_WORDS_COPIED) this.memory ??= this.spare?.deref() ?? reserveMemory();
    const { memory } = this;
    memory?.grow(Math.max(Math.ceil((4 * length - memory.buffer.byteLength) / PAGE_BYTES), 0));
    this.cells = memory ? new Int32Array(memory.buffer, 0, length) : newWords(length);
    if (!inPlace) this.cells.set(old);
  }

  /** Gives its memory back. The words that were not 0 may come back as it grows again. */
  shrink(): void {
    if (this.memory) this.spare = new WeakRef(this.memory);
    this.memory = undefined;
    this.cells = NO_WORDS;
  }
}

/** Words that are mostly 0. */
export class SparseWords extends Words {
  /** 0 past the end. */
  get(at: number): number {
    return at < this.cells.length ? this.cells[at] : 0;
  }

  /** A 0 takes no room, so a column that nothing uses is free. */
  set(at: number, value: number): void {
    if (at >= this.cells.length) {
      if (value === 0) return;
      this.grow(2 * at + 2);
    }
    this.cells[at] = value;
  }
}
