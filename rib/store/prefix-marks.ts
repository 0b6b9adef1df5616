import { popcount } from '../../protocol/bits.js';
import { newWords } from '../../protocol/words.js';
import { NO_PREFIX, type PrefixId } from './handles.js';
import type { PrefixStore } from './prefix-store.js';
import type { OnFault } from './work-queue.js';

const EMPTY: Int32Array = new Int32Array(0);

/** A list of prefixes, as pairs of a word and its bits in a `PrefixBits`. Each of many sets then takes up to 32 at a stroke. */
export class PackedPrefixes {
  readonly pairs: number[] = [];
  private sealed = 0;

  push(prefix: PrefixId): void {
    const { pairs } = this;
    const last = pairs.length - 2;
    // Within a pair they rise, so that the list keeps its order.
    if (last >= this.sealed && pairs[last] === prefix >>> 5 && pairs[last + 1] >> prefix === 0)
      pairs[last + 1] |= 1 << prefix;
    else pairs.push(prefix >>> 5, 1 << prefix);
  }

  /** Ends a part of the list. Returns the place in `pairs` at which the next begins. */
  seal(): number {
    this.sealed = this.pairs.length;
    return this.sealed;
  }
}

/** A set of prefixes, at one bit each. */
export class PrefixBits {
  size = 0;
  protected bits = EMPTY;

  has(prefix: PrefixId): boolean {
    return prefix >>> 5 < this.bits.length && (this.bits[prefix >>> 5] & (1 << prefix)) !== 0;
  }

  /** Returns false if it was there already. */
  add(prefix: PrefixId): boolean {
    const word = prefix >>> 5;
    if (word >= this.bits.length) this.grow(word);
    if ((this.bits[word] & (1 << prefix)) !== 0) return false;
    this.bits[word] |= 1 << prefix;
    this.size++;
    return true;
  }

  /** Returns false if it was not there. */
  delete(prefix: PrefixId): boolean {
    if (!this.has(prefix)) return false;
    this.bits[prefix >>> 5] &= ~(1 << prefix);
    this.size--;
    return true;
  }

  /** Adds a part of the list. */
  addPacked({ pairs }: PackedPrefixes, start: number, end: number): void {
    for (let at = start; at < end; at += 2) {
      const word = pairs[at];
      if (word >= this.bits.length) this.grow(word);
      this.size += popcount(pairs[at + 1] & ~this.bits[word]);
      this.bits[word] |= pairs[at + 1];
    }
  }

  /** Deletes them all. Returns the runs of those that were there, as pairs: a first index, and one past the last. */
  deleteRuns({ pairs }: PackedPrefixes): number[] {
    const { bits } = this;
    const runs: number[] = [];
    let index = 0;
    for (let at = 0; at < pairs.length; at += 2) {
      const listed = pairs[at + 1];
      const held = pairs[at] < bits.length ? bits[pairs[at]] & listed : 0;
      if (held !== 0) bits[pairs[at]] ^= held;
      this.size -= popcount(held);
      if (held === (runs.length & 1 ? listed : 0)) index += popcount(listed);
      else
        for (let left = listed; left !== 0; left &= left - 1, index++)
          if (((held & left & -left) !== 0) !== ((runs.length & 1) === 1)) runs.push(index);
    }
    if (runs.length & 1) runs.push(index);
    return runs;
  }

  private grow(word: number): void {
    const larger = newWords(2 * word + 2);
    larger.set(this.bits);
    this.bits = larger;
  }

  *[Symbol.iterator](): Generator<PrefixId> {
    for (let word = 0; word < this.bits.length; word++) {
      for (let left = this.bits[word]; left !== 0; left &= left - 1)
        yield (32 * word + 31 - Math.clz32(left & -left)) as PrefixId;
    }
  }
}

/** Prefixes that wait for some work. A mark pins its prefix, so a withdrawn one keeps its key until the work is done. */
export class PrefixMarks extends PrefixBits {
  private cursor = 0;

  constructor(private readonly store: PrefixStore) {
    super();
  }

  override add(prefix: PrefixId): boolean {
    if (this.size === 0) this.cursor = prefix >>> 5;
    const added = super.add(prefix);
    if (added) this.store.pin(prefix);
    return added;
  }

  override delete(prefix: PrefixId): boolean {
    const deleted = super.delete(prefix);
    if (deleted) this.store.unpin(prefix);
    return deleted;
  }

  /** Takes a mark, going round in order so that none starves. The caller inherits its pin. */
  take(): PrefixId {
    if (this.size === 0) return NO_PREFIX;
    const { bits } = this;
    while (bits[this.cursor] === 0) this.cursor = this.cursor + 1 < bits.length ? this.cursor + 1 : 0;
    const word = bits[this.cursor];
    const bit = 31 - Math.clz32(word & -word);
    const prefix = (32 * this.cursor + bit) as PrefixId;
    super.delete(prefix);
    if (bit === 31) this.cursor = (this.cursor + 1) % bits.length;
    return prefix;
  }

  /** Visits and clears every mark, as a resumable job. */
  *drain(visit: (prefix: PrefixId) => void, onFault: OnFault): Generator<void> {
    for (let prefix = this.take(); prefix; prefix = this.take()) {
      try {
        visit(prefix);
      } catch (error) {
        onFault(error);
      }
      this.store.unpin(prefix);
      yield;
    }
  }

  clear(): void {
    for (let prefix = this.take(); prefix; prefix = this.take()) this.store.unpin(prefix);
  }
}
