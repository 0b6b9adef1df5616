/** Standard (RFC 1997), extended (RFC 4360) and large (RFC 8092) communities. */
import { InputError } from '../errors.js';
import { type RouteTarget, targetFromWords, targetToWords } from '../vpn-identifiers.js';

/** The eight bytes as two unsigned words. */
export type ExtendedCommunity = readonly [number, number];
export type LargeCommunity = readonly [number, number, number];

export const WELL_KNOWN = {
  'graceful-shutdown': 0xffff0000,
  'llgr-stale': 0xffff0006,
  'no-llgr': 0xffff0007,
  blackhole: 0xffff029a,
  'no-export': 0xffffff01,
  'no-advertise': 0xffffff02,
  'no-export-subconfed': 0xffffff03,
} as const;

// Bonsai's own two have type 0x8b, in the transitive range that RFC 7153 keeps for experiments.
/** Marks a stand-in route: one that stands for others, and leads to no site. Table policies originate these. */
export const STAND_IN: ExtendedCommunity = [0x8b010000, 0];
/** Marks another PE's route that a table policy has passed on under targets of its own. */
export const PASSED_ON: ExtendedCommunity = [0x8b020000, 0];

const NON_TRANSITIVE = 0x40000000;
const LINK_BANDWIDTH = 0x0004;
const float = new DataView(new ArrayBuffer(4));

/** A route's weight, as the transitive link-bandwidth community. */
export function weightCommunity(as: number, weight: number): ExtendedCommunity {
  float.setFloat32(0, weight);
  return [(LINK_BANDWIDTH << 16) | (as > 0xffff ? 23456 : as), float.getUint32(0)];
}

/** The weight in a link-bandwidth community of either transitivity, or undefined for any other community. */
export function weightFromWords(high: number, low: number): number | undefined {
  if ((high & ~NON_TRANSITIVE) >>> 16 !== LINK_BANDWIDTH) return undefined;
  float.setUint32(0, low);
  const weight = Number(float.getFloat32(0).toPrecision(7));
  return Number.isFinite(weight) && weight > 0 ? weight : undefined;
}

/** The route's sender is about to take its link down (RFC 8326). */
export function isShuttingDown(communities: readonly number[] = []): boolean {
  return communities.includes(WELL_KNOWN['graceful-shutdown']);
}

export function isTransitive([high]: ExtendedCommunity): boolean {
  return (high & NON_TRANSITIVE) === 0;
}

export function sameCommunity(a: readonly number[], b: readonly number[]): boolean {
  return a.every((word, at) => word === b[at]);
}

export function targetsOf(communities: readonly ExtendedCommunity[] = []): RouteTarget[] {
  return communities.flatMap(([high, low]) => targetFromWords(high, low) ?? []);
}

/** The communities with their route targets replaced. */
export function withTargets(
  communities: readonly ExtendedCommunity[] | undefined,
  targets: Iterable<RouteTarget>,
): ExtendedCommunity[] {
  const others = (communities ?? []).filter(([high, low]) => targetFromWords(high, low) === undefined);
  return [...[...new Set(targets)].map((target) => targetToWords(target)), ...others];
}

export function parseCommunity(text: string): number {
  if (Object.hasOwn(WELL_KNOWN, text)) return WELL_KNOWN[text as keyof typeof WELL_KNOWN];
  const parts = /^(\d+):(\d+)$/.exec(text)?.slice(1).map(Number);
  if (!parts || parts.some((part) => part > 0xffff)) {
    const names = Object.keys(WELL_KNOWN).join(', ');
    throw new InputError(
      `"${text}" is not a community: write two numbers below 65536, such as 65000:1, or one of ${names}`,
    );
  }
  return parts[0] * 0x10000 + parts[1];
}

const WELL_KNOWN_NAMES = new Map<number, string>(Object.entries(WELL_KNOWN).map(([name, value]) => [value, name]));

export function formatCommunity(community: number): string {
  return WELL_KNOWN_NAMES.get(community) ?? `${community >>> 16}:${community & 0xffff}`;
}

export function parseLargeCommunity(text: string): LargeCommunity {
  const parts = /^(\d+):(\d+):(\d+)$/.exec(text)?.slice(1).map(Number);
  if (!parts || parts.some((part) => part > 0xffffffff)) {
    throw new InputError(`"${text}" is not a large community: write three numbers below 4294967296, such as 65000:1:2`);
  }
  return [parts[0], parts[1], parts[2]];
}
