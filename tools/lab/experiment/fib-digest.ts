import { createHash } from 'node:crypto';
import { remembered } from '../../../protocol/groups.js';
import type { NextHop } from '../../../protocol/next-hop.js';
import type { Snapshot } from '../verify/snapshot.js';
import type { PrefixList, VrfSnapshot } from '../verify/vrf-snapshot.js';

/** Equal for two labs whose routers hold the same prefixes with the same next hops, labels and weights. */
export function fibDigest({ vrfs }: Snapshot): string {
  const tables: string[] = [];
  const orders = new Map<PrefixList, number[]>();
  for (const [router, byName] of vrfs) {
    for (const vrf of byName.values()) {
      const order = remembered(orders, vrf.prefixes, () => orderOf(vrf.prefixes));
      if (vrf.size > 0) tables.push(JSON.stringify([router, vrf.name, hash(linesOf(vrf, order))]));
    }
  }
  return hash(tables.sort().join('\n'));
}

/** The places of the prefixes, by their text. */
function orderOf({ items }: PrefixList): number[] {
  return items.map((_, at) => at).sort((a, b) => (items[a].text < items[b].text ? -1 : 1));
}

function linesOf({ prefixes, nextHops }: VrfSnapshot, order: readonly number[]): string {
  const endings = new Map<readonly NextHop[], string>();
  const parts: string[] = [];
  for (const at of order) {
    const hops = nextHops[at];
    parts.push(
      prefixes.items[at].text,
      remembered(endings, hops, () => ` ${textOf(hops)}\n`),
    );
  }
  return parts.join('').slice(0, -1);
}

function textOf(nextHops: readonly NextHop[]): string {
  const texts = nextHops.map(({ kind, address, label, weight }) => `${kind} ${address} ${label} ${weight}`);
  return texts.length === 1 ? texts[0] : texts.sort().join();
}

function hash(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 16);
}
