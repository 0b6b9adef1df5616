/** One VRF's FIB, read back. The VRFs of a VPN mostly hold the same prefixes, so they share one list of them. */
import { isDeepStrictEqual } from 'node:util';
import { type Address, formatPrefix, type Prefix } from '../../../protocol/address.js';
import { identical } from '../../../protocol/groups.js';
import type { NextHop } from '../../../protocol/next-hop.js';
import { PrefixMap } from '../../../protocol/prefix-map.js';

export interface Entry {
  readonly prefix: Prefix;
  readonly text: string;
  readonly nextHops: readonly NextHop[];
}

/** An entry as a FIB lists it. */
export interface Listed {
  readonly prefix: Prefix;
  readonly hops: readonly NextHop[];
}

export interface VrfName {
  readonly router: string;
  readonly name: string;
  readonly label: number;
}

interface KnownPrefix extends Pick<Entry, 'prefix' | 'text'> {
  readonly number: number;
}

export class PrefixList {
  private index: PrefixMap<number> | undefined;

  constructor(readonly items: readonly KnownPrefix[]) {}

  /** Each prefix's place in the list. It is not the routers' trie, so that a fault in that cannot hide itself. */
  get places(): PrefixMap<number> {
    if (this.index) return this.index;
    const index = new PrefixMap<number>();
    for (let at = 0; at < this.items.length; at++) index.set(this.items[at].prefix, at);
    this.index = index;
    return index;
  }

  /** It is several times the size of the list, and is made again when it is needed. */
  dropIndex(): void {
    this.index = undefined;
  }
}

/** A VRF whose FIB has not changed is the same object in the next snapshot. */
export class VrfSnapshot implements VrfName {
  /** `nextHops` has those of each of the prefixes. */
  constructor(
    readonly router: string,
    readonly name: string,
    readonly label: number,
    readonly prefixes: PrefixList,
    readonly nextHops: readonly (readonly NextHop[])[],
  ) {}

  get size(): number {
    return this.nextHops.length;
  }

  /** They are made anew for each call. */
  get entries(): Entry[] {
    return this.nextHops.map((_, at) => this.entryAt(at) as Entry);
  }

  get(prefix: Prefix): Entry | undefined {
    return this.entryAt(this.prefixes.places.get(prefix));
  }

  /** The longest match that has at most `maxLength` bits. */
  match(address: Address, maxLength?: number): Entry | undefined {
    return this.entryAt(this.prefixes.places.match(address, maxLength));
  }

  equals({ label, prefixes, nextHops }: VrfSnapshot): boolean {
    const same = ({ text }: KnownPrefix, at: number): boolean =>
      text === prefixes.items[at].text && isDeepStrictEqual(this.nextHops[at], nextHops[at]);
    return label === this.label && nextHops.length === this.size && this.prefixes.items.every(same);
  }

  private entryAt(at: number | undefined): Entry | undefined {
    if (at === undefined) return undefined;
    const { prefix, text } = this.prefixes.items[at];
    return { prefix, text, nextHops: this.nextHops[at] };
  }
}

/** Makes the VRFs of one snapshot, with one of each prefix and of each list of them. */
export class VrfReader {
  entriesRead = 0;
  private readonly prefixes = new PrefixMap<KnownPrefix>();
  private prefixCount = 0;
  /** By a hash of their prefixes' numbers. */
  private readonly lists = new Map<number, PrefixList>();

  read({ router, name, label }: VrfName, entries: Iterable<Listed>): VrfSnapshot {
    const items: KnownPrefix[] = [];
    const nextHops: (readonly NextHop[])[] = [];
    let hash = 0;
    for (const { prefix, hops } of entries) {
      const known = this.prefixes.get(prefix) ?? this.add(prefix);
      hash = (Math.imul(hash, 1_000_003) + known.number) | 0;
      items.push(known);
      nextHops.push(hops);
    }
    this.entriesRead += items.length;
    // A copy has no room to spare.
    const found = this.lists.get(hash);
    const list = found && identical(found.items, items) ? found : new PrefixList(items.slice());
    this.lists.set(hash, list);
    return new VrfSnapshot(router, name, label, list, nextHops.slice());
  }

  private add(prefix: Prefix): KnownPrefix {
    const known = { prefix, text: formatPrefix(prefix), number: ++this.prefixCount };
    this.prefixes.set(prefix, known);
    return known;
  }
}
