/** Explicit paths for the traffic between two PEs. Every router on a path is given all the tunnels of that pair, in one order. */
import * as z from 'zod';
import { MAX_LABEL } from '../../protocol/bgp/nlri.js';
import { addressText, list, oneOrMore, section, wholeNumber } from '../document/values.js';

export const tunnelShare = z.number().positive().max(1).default(1);

/** Shares such as thirds cannot be written exactly. */
export const SHARE_TOLERANCE = 1e-3;

interface WrittenTunnel {
  readonly path: readonly string[];
  readonly share: number;
}

export function endsOf({ path }: Pick<WrittenTunnel, 'path'>): string {
  return `${path[0]}\n${path.at(-1)}`;
}

export function checkTunnels(
  tunnels: readonly WrittenTunnel[],
  fault: (index: number, key: keyof WrittenTunnel, message: string) => Error | undefined,
): void {
  const sums = new Map<string, number>();
  for (const [index, { path, share }] of tunnels.entries()) {
    const sum = (sums.get(endsOf({ path })) ?? 0) + share;
    sums.set(endsOf({ path }), sum);
    const twice = path.find((router, at) => path.indexOf(router) < at);
    let error: Error | undefined;
    if (path.length < 2) error = fault(index, 'path', 'a path has at least two routers');
    else if (twice !== undefined) error = fault(index, 'path', `it passes ${twice} twice`);
    else if (sum > 1 + SHARE_TOLERANCE)
      error = fault(index, 'share', `the shares from ${path[0]} to ${path.at(-1)} add up to more than 1`);
    if (error) throw error;
  }
}

const tunnel = section({
  path: z.array(addressText),
  share: tunnelShare,
  label: wholeNumber(16, MAX_LABEL - 1).optional(),
});

const tunnels = list(tunnel).superRefine((written, context) =>
  checkTunnels(
    written,
    (index, key, message) => void context.addIssue({ code: 'custom', path: [index, key], message }),
  ),
);

export const steeringSchema = section({
  /** Paths are lists of locators. */
  tunnels,
  /** For the data plane: each adjacent router's addresses on the links that lead to it, by its locator. */
  gateways: z.record(addressText, oneOrMore(addressText)).default({}),
  /** Pairs of locators, as the IGP or a controller knows them. */
  downLinks: list(z.array(addressText).length(2, 'a link has two ends')),
}).prefault({});

export type SteeringConfig = z.output<typeof steeringSchema>;
