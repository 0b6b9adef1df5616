/** The part of a PE's record that says which routes it wants and which it has. */
import type { Prefix } from '../address.js';
import type { Narrowing } from '../interest.js';
import type { RouteTarget } from '../vpn-identifiers.js';
import { codecOf, TwoStepError } from './schema.js';

export const MAX_PROFILE_BYTES = 4 * 2 ** 20;
const TARGET_RANGE = 3 * 2 ** 48;

/** In columns, because every PE holds one for every other. */
export interface Profile {
  readonly routerId: number;
  readonly endpoint: string;
  /** Sorted. */
  readonly imports: readonly RouteTarget[];
  /** For each import, the version in which the PE last asked for more under it. */
  readonly since: readonly number[];
  readonly narrowings: readonly (Narrowing & { readonly target: RouteTarget })[];
  /** Sorted. */
  readonly exports: readonly RouteTarget[];
  /** 0 unless it is a gateway. */
  readonly gatewaySince: number;
  readonly departed: boolean;
}

const PROFILE = codecOf<Profile>('Profile');

function distances(targets: readonly RouteTarget[]): number[] {
  return targets.map((target, at) => target - (targets[at - 1] ?? 0));
}

function addUp(steps: readonly number[]): RouteTarget[] {
  let target = 0;
  return steps.map((step, at) => {
    target += step;
    if ((step === 0 && at > 0) || target >= TARGET_RANGE) throw new TwoStepError('a malformed target in a profile');
    return target;
  });
}

function isPrefix({ address, length }: Prefix): boolean {
  return [1, 4].includes(address.length) && length <= 32 * address.length;
}

export function encodeProfile(profile: Profile): Buffer {
  return PROFILE.encode({ ...profile, imports: distances(profile.imports), exports: distances(profile.exports) });
}

export function decodeProfile(bytes: Buffer): Profile {
  if (bytes.length > MAX_PROFILE_BYTES) throw new TwoStepError(`a profile of ${bytes.length} bytes is too large`);
  const profile = PROFILE.decode(bytes);
  if (profile.since.length !== profile.imports.length)
    throw new TwoStepError('a profile has an import with no version');
  for (const { except, inside, exact } of profile.narrowings) {
    if (![except, inside, exact].every((list) => list.every(isPrefix))) {
      throw new TwoStepError('a malformed prefix in a profile');
    }
  }
  return { ...profile, imports: addUp(profile.imports), exports: addUp(profile.exports) };
}

/** Whether a sorted list holds a target. */
export function listsTarget(sorted: readonly RouteTarget[], target: RouteTarget): boolean {
  let low = 0;
  for (let high = sorted.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] < target) low = middle + 1;
    else high = middle;
  }
  return sorted[low] === target;
}
