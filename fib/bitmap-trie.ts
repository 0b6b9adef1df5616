/**
 * A tree bitmap (Eatherton, Varghese and Dittia, 2004) with a stride of five bits, in one typed array.
 *
 * A node is four words: a bitmap of the 31 prefixes of up to four more bits that end in it, a bitmap of its 32 children,
 * and where its values and its children lie. Both are packed, so counting the bits below one gives its place.
 * An update touches only the nodes on its own path.
 */
import { popcount } from '../protocol/bits.js';
import { Blocks } from './blocks.js';

const STRIDE = 5;
const NODE = 4;
const PREFIXES = 0;
const CHILDREN = 1;
const VALUES_AT = 2;
const CHILDREN_AT = 3;

/** A large trie has an array that leads straight to its nodes at one depth. That costs at most four bytes a prefix. */
const SHORTCUT_DEPTH = 3 * STRIDE;
const SHORTCUTS = 2 ** SHORTCUT_DEPTH;

/** For each five bits of an address, the prefixes in a node that match them. A longer prefix has a higher bit. */
const MATCHING = Int32Array.from({ length: 32 }, (_, chunk) =>
  [0, 1, 2, 3, 4].reduce((mask, length) => mask | (1 << prefixBit(chunk, length)), 0),
);

/** Those of them that start at the chunk. */
const STARTING = MATCHING.map((matching, chunk) => (chunk === 0 ? matching : matching & ~MATCHING[chunk - 1]));

function prefixBit(chunk: number, length: number): number {
  return (1 << length) | (chunk >> (STRIDE - length));
}

/** How many bits below `bit` are set. */
function rank(bitmap: number, bit: number): number {
  return popcount(bitmap & ~(-1 << bit));
}

/** The node's child for these five bits, or 0. */
export function childIn(cells: Int32Array, node: number, chunk: number): number {
  const children = cells[node + CHILDREN];
  return ((children >>> chunk) & 1) === 0 ? 0 : cells[node + CHILDREN_AT] + NODE * rank(children, chunk);
}

/** The value of the node's longest prefix that matches these five bits, or 0. */
export function matchIn(cells: Int32Array, node: number, chunk: number): number {
  const prefixes = cells[node + PREFIXES];
  const matches = prefixes & MATCHING[chunk];
  return matches === 0 ? 0 : cells[cells[node + VALUES_AT] + rank(prefixes, 31 - Math.clz32(matches))];
}

/** Bit `chunk` is set if the node has a child there. */
export function childrenOf(cells: Int32Array, node: number): number {
  return cells[node + CHILDREN];
}

/** The trie's lookup, for an address that fits in a register. `bits` are those of it that lie below `top`. */
function matchWord(cells: Int32Array, top: number, bits: number): number {
  let bestNode = 0;
  let bestMatches = 0;
  for (let node = top, rest = bits; ; rest <<= STRIDE) {
    const chunk = rest >>> 27;
    const matches = cells[node + PREFIXES] & MATCHING[chunk];
    if (matches !== 0) {
      bestNode = node;
      bestMatches = matches;
    }
    const children = cells[node + CHILDREN];
    if (((children >>> chunk) & 1) === 0) break;
    node = cells[node + CHILDREN_AT] + NODE * rank(children, chunk);
  }
  if (bestMatches === 0) return 0;
  return cells[cells[bestNode + VALUES_AT] + rank(cells[bestNode + PREFIXES], 31 - Math.clz32(bestMatches))];
}

/** The five bits at `depth`; zeros past the end of the address. */
function chunkAt(address: ArrayLike<number>, depth: number): number {
  const word = depth >> 5;
  const shift = depth & 31;
  const chunk = (address[word] << shift) >>> 27;
  return shift > 27 && word + 1 < address.length ? chunk | (address[word + 1] >>> (59 - shift)) : chunk;
}

export interface TrieEntry {
  readonly address: number[];
  readonly length: number;
  readonly value: number;
}

/** The root is the node at 0, in the words that no block is given. So 0 also stands for no child. */
export class BitmapTrie extends Blocks {
  size = 0;
  /** For each value of an address's first bits, its node at SHORTCUT_DEPTH, or else the root. */
  shortcuts: Int32Array | undefined;
  /** The length of the prefix that the last `lookup` matched. */
  matchedLength = 0;

  constructor(private readonly words: number) {
    super();
  }

  get byteLength(): number {
    return this.cells.byteLength + (this.shortcuts?.byteLength ?? 0);
  }

  /** Returns the value that the prefix had, or 0. */
  insert(address: ArrayLike<number>, length: number, value: number): number {
    this.packIfWasteful();
    let node = 0;
    let depth = 0;
    for (; length - depth >= STRIDE; depth += STRIDE) {
      const chunk = chunkAt(address, depth);
      if (!this.has(node + CHILDREN, chunk)) {
        this.addSlot(node + CHILDREN, chunk, NODE);
        this.childrenMoved(node, depth, address[0]);
      }
      node = this.child(node, chunk);
    }
    const bit = prefixBit(chunkAt(address, depth), length - depth);
    const slot = this.has(node + PREFIXES, bit) ? this.valueSlot(node, bit) : this.addSlot(node + PREFIXES, bit, 1);
    const old = this.cells[slot];
    this.cells[slot] = value;
    if (old === 0 && ++this.size === SHORTCUTS && !this.shortcuts) this.addShortcuts();
    return old;
  }

  /** Returns the value that the prefix had, or 0. */
  remove(address: ArrayLike<number>, length: number): number {
    this.packIfWasteful();
    const old = this.removeBelow(0, 0, address, length);
    if (old !== 0 && --this.size === 0) {
      this.releaseAll();
      this.shortcuts = undefined;
    }
    return old;
  }

  get(address: ArrayLike<number>, length: number): number {
    let node = 0;
    let depth = 0;
    for (; length - depth >= STRIDE; depth += STRIDE) {
      const chunk = chunkAt(address, depth);
      if (!this.has(node + CHILDREN, chunk)) return 0;
      node = this.child(node, chunk);
    }
    const bit = prefixBit(chunkAt(address, depth), length - depth);
    return this.has(node + PREFIXES, bit) ? this.cells[this.valueSlot(node, bit)] : 0;
  }

  lookup(address: ArrayLike<number>): number {
    const node = this.shortcuts?.[address[0] >>> (32 - SHORTCUT_DEPTH)];
    return (node && this.lookupBelow(node, SHORTCUT_DEPTH, address)) || this.lookupBelow(0, 0, address);
  }

  /** `lookup` for an IPv4 address. It leaves `matchedLength` alone. */
  lookupWord(address: number): number {
    const { cells, shortcuts } = this;
    const node = shortcuts === undefined ? 0 : shortcuts[address >>> (32 - SHORTCUT_DEPTH)];
    return (node !== 0 && matchWord(cells, node, address << SHORTCUT_DEPTH)) || matchWord(cells, 0, address);
  }

  /** Every entry, by address and then by length. The trie may change between two of them. */
  *entries(): Generator<TrieEntry> {
    let after: TrieEntry | undefined;
    do {
      const page: TrieEntry[] = [];
      this.collect(0, 0, new Array<number>(this.words).fill(0), after, page);
      yield* page;
      after = page.at(-1);
    } while (after);
  }

  private lookupBelow(top: number, topDepth: number, address: ArrayLike<number>): number {
    let bestNode = -1;
    let bestBit = 0;
    for (let node = top, depth = topDepth; ; depth += STRIDE) {
      const chunk = chunkAt(address, depth);
      const matches = this.cells[node + PREFIXES] & MATCHING[chunk];
      if (matches !== 0) {
        bestNode = node;
        bestBit = 31 - Math.clz32(matches);
        this.matchedLength = depth + 31 - Math.clz32(bestBit);
      }
      if (!this.has(node + CHILDREN, chunk)) break;
      node = this.child(node, chunk);
    }
    return bestNode < 0 ? 0 : this.cells[this.valueSlot(bestNode, bestBit)];
  }

  private packIfWasteful(): void {
    const unpacked = this.startPacking();
    if (unpacked) this.pack(0, unpacked);
  }

  /** Gives the node and those below it new blocks, side by side. They still name their old ones, in `unpacked`. */
  private pack(node: number, unpacked: Int32Array): void {
    this.packBlock(node + PREFIXES, 1, unpacked);
    const size = this.packBlock(node + CHILDREN, NODE, unpacked);
    for (let at = 0; at < size; at += NODE) this.pack(this.cells[node + CHILDREN_AT] + at, unpacked);
  }

  private packBlock(bitmapAt: number, width: number, unpacked: Int32Array): number {
    const { cells } = this;
    const size = width * popcount(cells[bitmapAt]);
    if (size === 0) return 0;
    const old = cells[bitmapAt + 2];
    const block = this.allocate(size);
    for (let at = 0; at < size; at++) cells[block + at] = unpacked[old + at];
    cells[bitmapAt + 2] = block;
    return size;
  }

  private addShortcuts(): void {
    this.shortcuts = new Int32Array(SHORTCUTS);
    const visit = (node: number, depth: number, word: number): void => {
      this.childrenMoved(node, depth, word);
      for (let chunk = 0; chunk < 32 && depth + STRIDE < SHORTCUT_DEPTH; chunk++) {
        if (this.has(node + CHILDREN, chunk))
          visit(this.child(node, chunk), depth + STRIDE, word | (chunk << (27 - depth)));
      }
    };
    visit(0, 0, 0);
  }

  /** `word` is the first of any address under the node. */
  private childrenMoved(node: number, depth: number, word: number): void {
    if (!this.shortcuts || depth + STRIDE !== SHORTCUT_DEPTH) return;
    const first = (word >>> (32 - depth)) << STRIDE;
    for (let chunk = 0; chunk < 32; chunk++) this.shortcuts[first + chunk] = childIn(this.cells, node, chunk);
  }

  /** Adds to `page`, until it is full, the entries under `node` that sort after `after`. */
  private collect(node: number, depth: number, base: number[], after: TrieEntry | undefined, page: TrieEntry[]): void {
    const resume = after ? chunkAt(after.address, depth) : -1;
    const prefixes = this.cells[node + PREFIXES];
    const children = this.cells[node + CHILDREN];
    for (let chunk = Math.max(resume, 0); chunk < 32 && page.length < 512; chunk++) {
      if (prefixes === 0 && children >>> chunk === 0) return;
      const starting = prefixes & STARTING[chunk];
      const hasChild = ((children >>> chunk) & 1) === 1;
      if (starting === 0 && !hasChild) continue;
      const address = withChunk(base, depth, chunk);
      const resuming = chunk === resume ? after : undefined;
      // A shorter prefix has a lower bit, and the bit's own highest one tells its length.
      for (let left = starting; left !== 0; left &= left - 1) {
        const bit = 31 - Math.clz32(left & -left);
        const length = depth + 31 - Math.clz32(bit);
        if (!resuming || length > resuming.length)
          page.push({ address, length, value: this.cells[this.valueSlot(node, bit)] });
      }
      const deeper = resuming && resuming.length >= depth + STRIDE ? resuming : undefined;
      if (hasChild) this.collect(this.child(node, chunk), depth + STRIDE, address, deeper, page);
    }
  }

  private removeBelow(node: number, depth: number, address: ArrayLike<number>, length: number): number {
    const chunk = chunkAt(address, depth);
    if (length - depth < STRIDE) {
      const bit = prefixBit(chunk, length - depth);
      if (!this.has(node + PREFIXES, bit)) return 0;
      const old = this.cells[this.valueSlot(node, bit)];
      this.removeSlot(node + PREFIXES, bit, 1);
      return old;
    }
    if (!this.has(node + CHILDREN, chunk)) return 0;
    const child = this.child(node, chunk);
    const old = this.removeBelow(child, depth + STRIDE, address, length);
    if ((this.cells[child + PREFIXES] | this.cells[child + CHILDREN]) === 0) {
      this.removeSlot(node + CHILDREN, chunk, NODE);
      this.childrenMoved(node, depth, address[0]);
    }
    return old;
  }

  private has(bitmapAt: number, bit: number): boolean {
    return ((this.cells[bitmapAt] >>> bit) & 1) === 1;
  }

  private child(node: number, chunk: number): number {
    return this.cells[node + CHILDREN_AT] + NODE * rank(this.cells[node + CHILDREN], chunk);
  }

  private valueSlot(node: number, bit: number): number {
    return this.cells[node + VALUES_AT] + rank(this.cells[node + PREFIXES], bit);
  }

  /** Opens a zeroed slot in the block that a bitmap indexes. The block's place is two words after its bitmap. */
  private addSlot(bitmapAt: number, bit: number, width: number): number {
    const size = width * popcount(this.cells[bitmapAt]);
    const gap = width * rank(this.cells[bitmapAt], bit);
    const block = this.widen(this.cells[bitmapAt + 2], size, gap, width);
    this.cells[bitmapAt] |= 1 << bit;
    this.cells[bitmapAt + 2] = block;
    return block + gap;
  }

  private removeSlot(bitmapAt: number, bit: number, width: number): void {
    const size = width * popcount(this.cells[bitmapAt]);
    const block = this.narrow(this.cells[bitmapAt + 2], size, width * rank(this.cells[bitmapAt], bit), width);
    this.cells[bitmapAt] &= ~(1 << bit);
    this.cells[bitmapAt + 2] = block;
  }
}

function withChunk(base: number[], depth: number, chunk: number): number[] {
  const address = base.length === 1 ? [base[0]] : base.slice();
  const word = depth >> 5;
  const shift = depth & 31;
  address[word] = (address[word] | ((chunk << 27) >>> shift)) >>> 0;
  if (shift > 27 && word + 1 < address.length) address[word + 1] = (chunk << (59 - shift)) >>> 0;
  return address;
}
