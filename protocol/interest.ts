import { formatPrefix, type Prefix } from './address.js';
import { PrefixMap } from './prefix-map.js';
import type { RouteTarget } from './vpn-identifiers.js';

/** Leaves out the routes strictly inside `except`, unless they lie in `inside` or are listed in `exact`. */
export interface Narrowing {
  readonly except: readonly Prefix[];
  readonly inside: readonly Prefix[];
  readonly exact: readonly Prefix[];
}

/** Routes that a VRF asks for. */
export interface Interest {
  readonly target: RouteTarget;
  readonly narrowing?: Narrowing;
  /** The routes also come under another target, so a distribution that cannot narrow need not ask for this one. */
  readonly optional?: boolean;
}

export type PrefixTest = (prefix: Prefix) => boolean;

export const EVERY_PREFIX: PrefixTest = () => true;

export function narrowingTest(narrowing: Narrowing | undefined): PrefixTest {
  if (!narrowing) return EVERY_PREFIX;
  const except = PrefixMap.of(narrowing.except);
  const inside = PrefixMap.of(narrowing.inside);
  const exact = PrefixMap.of(narrowing.exact);
  return (prefix) => !except.coversStrictly(prefix) || inside.covers(prefix) || exact.get(prefix) !== undefined;
}

/** Whether any of these, which have one target, asks for a prefix. */
export function interestTest(interests: readonly Interest[]): PrefixTest {
  const tests = interests.map(({ narrowing }) => narrowingTest(narrowing));
  return tests.length === 1 ? tests[0] : (prefix) => tests.some((test) => test(prefix));
}

/** False only if every route that `after` asks for is sure to have been asked for by `before`. */
export function asksForMore(before: Interest, after: Interest): boolean {
  if (before.target !== after.target || (before.optional && !after.optional)) return true;
  if (!before.narrowing || !after.narrowing) return before.narrowing !== undefined;
  const excepted = PrefixMap.of(after.narrowing.except);
  const inside = PrefixMap.of(before.narrowing.inside);
  const exact = new Set(before.narrowing.exact.map(formatPrefix));
  return (
    before.narrowing.except.some((prefix) => !excepted.covers(prefix)) ||
    after.narrowing.inside.some((prefix) => !inside.covers(prefix)) ||
    after.narrowing.exact.some((prefix) => !exact.has(formatPrefix(prefix)))
  );
}
