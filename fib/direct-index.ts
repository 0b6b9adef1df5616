/**
 * The answers of a large IPv4 trie, laid out so that a lookup reads two places in memory. It is a direct array with
 * run-compressed leaves. The trie keeps the routes, and the index is derived from it.
 *
 * An address's first 19 bits choose a slot, which covers 32 /24s. If all have the same answer, the slot holds it. Otherwise
 * it names a leaf: a bitmap of the /24s at which the answer changes, and then one answer for each such run.
 * Prefixes shorter than /10 have a small array of their own, so no update rewrites more than 512 slots, not even a default route.
 */
import { type BitmapTrie, childIn, childrenOf, matchIn } from './bitmap-trie.js';
import { Blocks } from './blocks.js';

/** The answer for a /24 that holds longer prefixes, and for a slot that is not built yet. */
const ASK_THE_TRIE = -1;

const SHORT_BITS = 10;
const SLOT_BITS = 19;
const SLOTS = 2 ** SLOT_BITS;
/** A new index is built over the next 8,192 updates, so that none of them pauses. */
const BUILT_AT_A_TIME = 64;

const runs = new Int32Array(32);

/** How many bits each 16-bit number has set. The first index fills it. */
const ONES = new Uint8Array(2 ** 16);

/** By table, since the fewer instructions a lookup takes, the more lookups wait for memory at once. */
function countRuns(starts: number): number {
  return ONES[starts & 0xffff] + ONES[starts >>> 16];
}

export class DirectIndex extends Blocks {
  /** An answer, or the complement of a leaf's place, which is below ASK_THE_TRIE. 0 leaves the answer to `short`. */
  private readonly slots = new Int32Array(SLOTS).fill(ASK_THE_TRIE);
  private readonly short = new Int32Array(2 ** SHORT_BITS);
  /** The slots from this one on are not built yet. */
  private built = 0;

  constructor(private readonly trie: BitmapTrie) {
    super();
    if (ONES[1] === 0) for (let bits = 1; bits < ONES.length; bits++) ONES[bits] = ONES[bits >> 1] + (bits & 1);
    this.update(0, 0);
  }

  get byteLength(): number {
    return this.slots.byteLength + this.short.byteLength + this.cells.byteLength;
  }

  /** The value of the longest prefix that holds the address, or 0. It is negative where only the trie can tell. */
  lookup(address: number): number {
    let answer = this.slots[address >>> (32 - SLOT_BITS)];
    if (answer < ASK_THE_TRIE) {
      const { cells } = this;
      const leaf = ~answer;
      // A shift counts modulo 32, so this one drops the runs that start after the address's /24.
      answer = cells[(leaf + countRuns(cells[leaf] << (~address >>> 8))) | 0];
    }
    return answer !== 0 ? answer : this.short[address >>> (32 - SHORT_BITS)];
  }

  /** Call it after each change to a prefix in the trie. */
  update(address: number, length: number): void {
    const bits = length < SHORT_BITS ? SHORT_BITS : SLOT_BITS;
    const count = 1 << Math.max(bits - length, 0);
    const first = (address >>> (32 - bits)) & -count;
    for (let at = first; at < first + count; at++) {
      if (bits === SHORT_BITS) this.buildShort(at);
      else if (at < this.built) this.buildSlot(at);
    }
    const end = Math.min(this.built + BUILT_AT_A_TIME, SLOTS);
    while (this.built < end) this.buildSlot(this.built++);
  }

  private buildShort(at: number): void {
    const { cells } = this.trie;
    const at5 = childIn(cells, 0, at >> 5);
    this.short[at] = (at5 && matchIn(cells, at5, at & 31)) || matchIn(cells, 0, at >> 5);
  }

  /** The nodes are named for their depths. A slot spans two nodes at depth 20, and a /24 two chunks of either. */
  private buildSlot(slot: number): void {
    const { cells } = this.trie;
    const chunk10 = (slot >> 4) & 31;
    const chunk15 = (slot << 1) & 31;
    const at5 = childIn(cells, 0, slot >> 14);
    const at10 = at5 && childIn(cells, at5, (slot >> 9) & 31);
    const at15 = at10 && childIn(cells, at10, chunk10);
    const covering = (at15 && matchIn(cells, at15, chunk15)) || (at10 && matchIn(cells, at10, chunk10));
    let starts = 0;
    let count = 0;
    for (let half = 0; half < 2; half++) {
      const at20 = at15 && childIn(cells, at15, chunk15 + half);
      for (let chunk = 0; chunk < (at20 === 0 ? 1 : 32); chunk += 2) {
        const hasLonger = at20 !== 0 && ((childrenOf(cells, at20) >>> chunk) & 3) !== 0;
        const answer = hasLonger ? ASK_THE_TRIE : (at20 && matchIn(cells, at20, chunk)) || covering;
        if (count > 0 && answer === runs[count - 1]) continue;
        starts |= 1 << (16 * half + (chunk >> 1));
        runs[count++] = answer;
      }
    }
    this.store(slot, starts, count);
  }

  private store(slot: number, starts: number, count: number): void {
    const old = this.slots[slot];
    if (old < ASK_THE_TRIE) this.release(~old, 1 + countRuns(this.cells[~old]));
    if (count === 1) {
      this.slots[slot] = runs[0];
      return;
    }
    const leaf = this.allocate(1 + count);
    const { cells } = this;
    cells[leaf] = starts;
    for (let run = 0; run < count; run++) cells[leaf + 1 + run] = runs[run];
    this.slots[slot] = ~leaf;
  }
}
