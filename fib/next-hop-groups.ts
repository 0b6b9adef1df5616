import type { NextHop } from '../protocol/next-hop.js';

interface Group {
  readonly key: string;
  readonly hops: readonly NextHop[];
  references: number;
}

/** Numbers each distinct list of weighted next hops, from 1, so that a trie can hold it. Unused numbers are reused. */
export class NextHopGroups {
  private readonly groups: (Group | undefined)[] = [undefined];
  private readonly numbers = new Map<string, number>();
  private readonly unused: number[] = [];

  /** How many groups are in use. */
  get size(): number {
    return this.numbers.size;
  }

  /** The group's number. Give it back with `release`, once for each call. */
  acquire(hops: readonly NextHop[]): number {
    let key = '';
    for (const hop of hops) key += `${hop.kind} ${hop.address} ${hop.label} ${hop.weight},`;
    const number = this.numbers.get(key) ?? this.unused.pop() ?? this.groups.length;
    const group = this.groups[number] ?? { key, hops, references: 0 };
    if (group.references++ === 0) {
      this.groups[number] = group;
      this.numbers.set(key, number);
    }
    return number;
  }

  release(number: number): void {
    const group = this.groups[number];
    if (!group || --group.references > 0) return;
    this.groups[number] = undefined;
    this.numbers.delete(group.key);
    this.unused.push(number);
  }

  /** The group's next hops; none for 0. */
  hops(number: number): readonly NextHop[] {
    return this.groups[number]?.hops ?? [];
  }

  /** The next hop for a flow with this 32-bit hash. Each gets a share of the hashes in proportion to its weight. */
  pick(number: number, flowHash: number): NextHop | undefined {
    const hops = this.hops(number);
    let point = ((flowHash >>> 0) / 2 ** 32) * hops.reduce((sum, hop) => sum + hop.weight, 0);
    for (const hop of hops) {
      point -= hop.weight;
      if (point < 0) return hop;
    }
    return hops.at(-1);
  }
}
