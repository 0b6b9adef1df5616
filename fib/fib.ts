import { type Address, type Prefix, prefixOf } from '../protocol/address.js';
import type { NextHop } from '../protocol/next-hop.js';
import { BitmapTrie } from './bitmap-trie.js';
import type { NextHopGroups } from './next-hop-groups.js';

export interface FibEntry {
  readonly prefix: Prefix;
  readonly hops: readonly NextHop[];
}

/** One VRF's forwarding table: a trie for each IP version that it uses, over groups that all VRFs share. */
export class Fib {
  private ipv4: BitmapTrie | undefined;
  private ipv6: BitmapTrie | undefined;

  constructor(private readonly groups: NextHopGroups) {}

  get size(): number {
    return (this.ipv4?.size ?? 0) + (this.ipv6?.size ?? 0);
  }

  get byteLength(): number {
    return (this.ipv4?.byteLength ?? 0) + (this.ipv6?.byteLength ?? 0);
  }

  /** Sets an entry, or removes it if there are no next hops. Returns whether that changed anything. */
  set({ address, length }: Prefix, hops: readonly NextHop[]): boolean {
    const trie = this.trieFor(address);
    const group = hops.length > 0 ? this.groups.acquire(hops) : 0;
    const old = group === 0 ? trie.remove(address, length) : trie.insert(address, length, group);
    this.groups.release(old);
    return old !== group;
  }

  lookup(address: Address): FibEntry | undefined {
    const trie = this.trieFor(address);
    const group = trie.lookup(address);
    return group === 0 ? undefined : { prefix: prefixOf(address, trie.matchedLength), hops: this.groups.hops(group) };
  }

  /** IPv4 first, in order. The table may change between two entries. */
  *entries(): Generator<FibEntry> {
    for (const trie of [this.ipv4, this.ipv6]) {
      if (!trie) continue;
      for (const { address, length } of trie.entries()) {
        // Read again: the group's number may have gone to other next hops since the trie listed it.
        const hops = this.groups.hops(trie.get(address, length));
        if (hops.length > 0) yield { prefix: { address, length }, hops };
      }
    }
  }

  private trieFor(address: Address): BitmapTrie {
    if (address.length === 1) this.ipv4 ??= new BitmapTrie(1);
    else this.ipv6 ??= new BitmapTrie(4);
    return (address.length === 1 ? this.ipv4 : this.ipv6) as BitmapTrie;
  }
}
