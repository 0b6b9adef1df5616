import { createHash } from 'node:crypto';
import { remembered } from '../../../protocol/groups.js';
import type { NextHop } from '../../../protocol/next-hop.js';
import type { Snapshot } from '../verify/snapshot.js';
import type { PrefixList } from '../verify/vrf-snapshot.js';

/** Equal for two labs whose routers hold the same prefixes with the same next hops, labels and weights. */
export function fibDigest({ vrfs }: Snapshot): string {
  const tables: string[] = [];
  const orders = new Map<PrefixList, number[]>();
  for (const [router, byName] of vrfs) {
    for (const [vrf, { prefixes, nextHops, size }] of byName) {
      const texts = new Map<readonly NextHop[], string>();
      const lines = remembered(orders, prefixes, () => orderOf(prefixes)).map(
        (at) => `${prefixes.items[at].text} ${remembered(texts, nextHops[at], () => textOf(nextHops[at]))}`,
      );
      if (size > 0) tables.push(JSON.stringify([router, vrf, hash(lines)]));
    }
  }
  return hash(tables.sort());
}

/** The places of the prefixes, by their text. */
function orderOf({ items }: PrefixList): number[] {
  return [...items.keys()].sort((a, b) => (items[a].text < items[b].text ? -1 : 1));
}

function textOf(nextHops: readonly NextHop[]): string {
  return nextHops
    .map(({ kind, address, label, weight }) => `${kind} ${address} ${label} ${weight}`)
    .sort()
    .join();
}

function hash(lines: string[]): string {
  return createHash('sha256').update(lines.join('\n')).digest('hex').slice(0, 16);
}
