import { BitmapTrie } from './bitmap-trie.js';
import { DirectIndex } from './direct-index.js';

/** From this size on, the index's direct array costs at most eight bytes a prefix. It is dropped again below half of it. */
const INDEXED_FROM = 2 ** 18;
const MAX_NEXT_HOP = 0x7fffffff;
const scratch = new Uint32Array(1);

function checkRange(what: string, value: number, lowest: number, highest: number): number {
  if (Number.isInteger(value) && value >= lowest && value <= highest) return value;
  throw new RangeError(`${what} must be a whole number from ${lowest} to ${highest}, not ${value}`);
}

function ipv4(address: number): Uint32Array {
  scratch[0] = checkRange('an IPv4 address', address, -0x80000000, 0xffffffff);
  return scratch;
}

function ipv6(address: ArrayLike<number>): ArrayLike<number> {
  if (address.length !== 4) throw new RangeError(`an IPv6 address is four 32-bit words, not ${address.length}`);
  return address;
}

/** Longest-prefix match on IPv4 addresses, given as unsigned numbers. Bits past a prefix's length are ignored. */
export class Ipv4Trie {
  private readonly trie = new BitmapTrie(1);
  private index: DirectIndex | undefined;

  /** How many prefixes it holds. */
  get size(): number {
    return this.trie.size;
  }

  /** The memory that holds them, with the room kept for updates. */
  get byteLength(): number {
    return this.trie.byteLength + (this.index?.byteLength ?? 0);
  }

  /** Adds or replaces a route. `nextHop` counts from 1. Returns the next hop that it replaced, or 0. */
  insert(address: number, length: number, nextHop: number): number {
    checkRange('a next hop', nextHop, 1, MAX_NEXT_HOP);
    const old = this.trie.insert(ipv4(address), checkRange('a length', length, 0, 32), nextHop);
    if (this.index) this.index.update(address, length);
    else if (this.size >= INDEXED_FROM) this.index = new DirectIndex(this.trie);
    return old;
  }

  /** Returns the next hop that the route had, or 0 if there was none. */
  remove(address: number, length: number): number {
    const old = this.trie.remove(ipv4(address), checkRange('a length', length, 0, 32));
    if (this.size < INDEXED_FROM / 2) this.index = undefined;
    this.index?.update(address, length);
    return old;
  }

  /** The next hop of the longest prefix that holds the address, or 0. */
  lookup(address: number): number {
    const { index } = this;
    if (index !== undefined) {
      const answer = index.lookup(address);
      if (answer >= 0) return answer;
    }
    return this.trie.lookupWord(address | 0);
  }

  /** Every route, by address and then by length. */
  *entries(): Generator<[address: number, length: number, nextHop: number]> {
    for (const { address, length, value } of this.trie.entries()) yield [address[0], length, value];
  }
}

/** The same as Ipv4Trie, for IPv6 addresses given as four unsigned 32-bit words, most significant first. */
export class Ipv6Trie {
  private readonly trie = new BitmapTrie(4);

  get size(): number {
    return this.trie.size;
  }

  get byteLength(): number {
    return this.trie.byteLength;
  }

  insert(address: ArrayLike<number>, length: number, nextHop: number): number {
    checkRange('a next hop', nextHop, 1, MAX_NEXT_HOP);
    return this.trie.insert(ipv6(address), checkRange('a length', length, 0, 128), nextHop);
  }

  remove(address: ArrayLike<number>, length: number): number {
    return this.trie.remove(ipv6(address), checkRange('a length', length, 0, 128));
  }

  lookup(address: ArrayLike<number>): number {
    return this.trie.lookup(ipv6(address));
  }

  *entries(): Generator<[address: number[], length: number, nextHop: number]> {
    for (const { address, length, value } of this.trie.entries()) yield [[...address], length, value];
  }
}
