/** One table's mappings in address order, so that those inside any prefix are a run of numbers. */
import { comparePrefixes, contains, type Prefix } from '../../../protocol/address.js';
import { preferred } from '../../scenario/model/decision.js';
import type { Path } from '../../scenario/model/full-tables.js';
import type { View } from '../../scenario/model/views.js';
import type { Backbone } from './backbone.js';

export const NONE = -1;

/** From `start` up to `end`. */
export interface Run {
  readonly start: number;
  readonly end: number;
}

export interface Owner {
  readonly router: number;
  readonly weight?: number;
}

export class Mappings {
  readonly prefixes: Prefix[] = [];
  /** Without the backups. Mappings with the same single owner share one list. */
  readonly owners: (readonly Owner[])[] = [];
  /** The longest mapping that covers each, or NONE. */
  readonly parents: Int32Array;
  /** Where the run of those inside each ends. */
  readonly ends: Int32Array;

  constructor({ members }: View, backbone: Backbone) {
    const ownerOf = ({ vrf, site }: Path): Owner => ({ router: backbone.numberOf(vrf.pe), weight: site.weight });
    const single = new Map<Path['site'], Owner[]>();
    const entries = [...backbone.full.view(members[0]).values()].sort((a, b) => comparePrefixes(a.prefix, b.prefix));
    for (const { prefix, paths } of entries) {
      const best = preferred(paths);
      const owners = (best.length === 1 && single.get(best[0].site)) || best.map(ownerOf);
      if (best.length === 1) single.set(best[0].site, owners);
      this.prefixes.push(prefix);
      this.owners.push(owners);
    }
    this.parents = new Int32Array(this.size);
    this.ends = new Int32Array(this.size).fill(this.size);
    for (const [at, prefix] of this.prefixes.entries()) {
      let parent = at - 1;
      for (; parent !== NONE && !contains(this.prefixes[parent], prefix); parent = this.parents[parent])
        this.ends[parent] = at;
      this.parents[at] = parent;
    }
  }

  get size(): number {
    return this.prefixes.length;
  }

  /** Those that equal the prefix or lie inside it. */
  inside(prefix: Prefix): Run {
    const start = this.search(0, (other) => comparePrefixes(other, prefix) < 0);
    if (start < this.size && comparePrefixes(this.prefixes[start], prefix) === 0)
      return { start, end: this.ends[start] };
    return { start, end: this.search(start, (other) => contains(prefix, other)) };
  }

  /** The longest that equals the prefix or covers it, or NONE. */
  covering(prefix: Prefix): number {
    let at = this.search(0, (other) => comparePrefixes(other, prefix) <= 0) - 1;
    while (at !== NONE && !contains(this.prefixes[at], prefix)) at = this.parents[at];
    return at;
  }

  /** The first from `start` on that fails a test which holds for a run of them. */
  private search(start: number, holds: (prefix: Prefix) => boolean): number {
    let [low, high] = [start, this.size];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (holds(this.prefixes[middle])) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

export function numbersOf({ start, end }: Run): number[] {
  return Array.from({ length: end - start }, (_, offset) => start + offset);
}
