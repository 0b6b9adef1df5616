/** Finds the addresses that a VPN's FIBs all send the same way, such as one site's, so that one walk stands for them. */
import type { Address } from '../../../protocol/address.js';
import { groupBy, remembered } from '../../../protocol/groups.js';
import type { VrfSnapshot } from './vrf-snapshot.js';

/** `firsts` has, for each place, the first of its group. This parts those whose values differ. */
function split(firsts: Int32Array, valueAt: (at: number) => unknown): void {
  const parted = new Map<number, Map<unknown, number>>();
  for (let at = 0; at < firsts.length; at++) {
    const first = firsts[at];
    if (first === at || valueAt(at) === valueAt(first)) continue;
    const byValue = remembered(parted, first, () => new Map<unknown, number>());
    firsts[at] = remembered(byValue, valueAt(at), () => at);
  }
}

/** For each address, the place of the first that has its kind, and the very same next hops in each of the FIBs. */
export function firstAlike(
  addresses: readonly Address[],
  kinds: readonly unknown[],
  fibs: readonly VrfSnapshot[],
): Int32Array {
  const firsts = new Int32Array(addresses.length);
  split(firsts, (at) => kinds[at]);
  for (const [{ places }, sharing] of groupBy(fibs, ({ prefixes }) => prefixes)) {
    const matches = addresses.map((address) => places.match(address) ?? -1);
    for (const { nextHops } of sharing) split(firsts, (at) => (matches[at] < 0 ? undefined : nextHops[matches[at]]));
  }
  return firsts;
}
