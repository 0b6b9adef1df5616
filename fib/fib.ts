import { type Address, type Prefix, prefixOf } from '../protocol/address.js';
import type { NextHop, Protection } from '../protocol/next-hop.js';
import { BitmapTrie } from './bitmap-trie.js';
import type { NextHopGroup, NextHopGroups } from './next-hop-groups.js';

export interface FibEntry {
  readonly prefix: Prefix;
  /** Those in use. */
  readonly hops: readonly NextHop[];
  readonly group: NextHopGroup;
}

/** One VRF's forwarding table: a trie for each IP version that it uses, over groups that all VRFs share. */
export class Fib {
  private ipv4: BitmapTrie | undefined;
  private ipv6: BitmapTrie | undefined;
  private writes = 0;

  constructor(private readonly groups: NextHopGroups) {}

  get size(): number {
    return (this.ipv4?.size ?? 0) + (this.ipv6?.size ?? 0);
  }

  /** Rises whenever an entry may have changed. */
  get revision(): number {
    return this.writes + this.groups.repairs;
  }

  get byteLength(): number {
    return (this.ipv4?.byteLength ?? 0) + (this.ipv6?.byteLength ?? 0);
  }

  /** Sets an entry, or removes it if there are no next hops. Returns the group that it had, and the one that it has. */
  set(
    { address, length }: Prefix,
    hops: readonly NextHop[],
    protection?: Protection,
  ): { old?: NextHopGroup; group?: NextHopGroup } {
    const { groups } = this;
    const trie = this.trieFor(address);
    const group = hops.length > 0 ? groups.acquire(hops, protection) : 0;
    const old = group === 0 ? trie.remove(address, length) : trie.insert(address, length, group);
    const both = { old: groups.get(old), group: groups.get(group) };
    if (old !== group) this.writes++;
    groups.release(old);
    return both;
  }

  lookup(address: Address): FibEntry | undefined {
    const trie = this.trieFor(address);
    const group = this.groups.get(trie.lookup(address));
    return group && { prefix: prefixOf(address, trie.matchedLength), hops: group.hops, group };
  }

  /** IPv4 first, in order. The table may change between two entries. */
  *entries(): Generator<FibEntry> {
    for (const trie of [this.ipv4, this.ipv6]) {
      if (!trie) continue;
      const { writes } = this;
      for (const { address, length, value } of trie.entries()) {
        // After a write, the group's number may have gone to other next hops since the trie listed it.
        const group = this.groups.get(this.writes === writes ? value : trie.get(address, length));
        if (group) yield { prefix: { address, length }, hops: group.hops, group };
      }
    }
  }

  private trieFor(address: Address): BitmapTrie {
    if (address.length === 1) this.ipv4 ??= new BitmapTrie(1);
    else this.ipv6 ??= new BitmapTrie(4);
    return (address.length === 1 ? this.ipv4 : this.ipv6) as BitmapTrie;
  }
}
