/** Heavy-tailed traffic, for a table that comes without any. */

import * as z from 'zod';
import { section, wholeNumber } from '../../daemon/document/values.js';
import type { Prefix } from '../../protocol/address.js';
import { Random } from '../base/random.js';
import { sum } from '../base/statistics.js';

export const generatedTrafficSchema = section({
  /** How many prefixes each PE sends to. */
  destinations: wholeNumber(1, 1_000_000).default(10_000),
  /** Of Zipf's law: the traffic to a PE's nth destination falls as n to this power. */
  exponent: z.number().min(0).max(10).default(1.2),
  /** From each PE. */
  mbps: z.number().positive().default(1000),
  seed: wholeNumber(0, 2 ** 31 - 1).default(1),
});

/** Each PE ranks the prefixes in an order of its own, as in the CRIO paper. */
export function generateTraffic(
  sites: readonly { readonly pe: string; readonly prefixes: readonly Prefix[] }[],
  { destinations, exponent, mbps, seed }: z.output<typeof generatedTrafficSchema>,
): { from: string; to: Prefix; mbps: number }[] {
  const random = new Random(seed);
  const prefixes = sites.flatMap((site) => site.prefixes);
  const weights = Array.from({ length: Math.min(destinations, prefixes.length) }, (_, rank) => (rank + 1) ** -exponent);
  const total = sum(weights);
  return [...new Set(sites.map(({ pe }) => pe))].flatMap((from) =>
    weights.map((weight, rank) => {
      const drawn = rank + random.below(prefixes.length - rank);
      [prefixes[rank], prefixes[drawn]] = [prefixes[drawn], prefixes[rank]];
      return { from, to: prefixes[rank], mbps: (mbps * weight) / total };
    }),
  );
}
