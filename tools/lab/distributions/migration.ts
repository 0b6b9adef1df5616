/** Moving a network from reflectors to Two-Step one PE at a time. The reflectors are its gateways meanwhile. */
import type { Checker } from '../../scenario/checker.js';
import type { DistributionName } from '../../scenario/choices.js';
import type { LabEvent } from '../../scenario/events.js';
import type { LabState } from '../state.js';

/** The PEs that speak Two-Step, and whether they still speak BGP too. While it is there, the reflectors are gateways. */
export type Migrated = ReadonlyMap<string, 'both' | 'two-step'>;

export const WITH_REFLECTORS: readonly DistributionName[] = ['reflector', 'reflector-rtc', 'planes'];

export function afterMigrating(state: LabState, pe: string, check: Checker): LabState {
  const [distribution] = state.distributions;
  check.router(pe);
  if (!WITH_REFLECTORS.includes(distribution)) {
    throw check.error(`a PE migrates from ${WITH_REFLECTORS.join(', ')}, and the distribution is ${distribution} here`);
  }
  return { ...state, migrated: new Map([...(state.migrated ?? []), [pe, 'two-step']]) };
}

/** The states between two distributions, without the two ends. The new carries every route before the old lets go of any. */
export function distributionSteps(from: LabState, to: LabState, { migrate, distribution }: LabEvent): LabState[] {
  if (migrate !== undefined) return [{ ...to, migrated: new Map([[migrate, 'both'], ...(from.migrated ?? [])]) }];
  const overlap = { ...to, migrated: from.migrated, distributions: [...from.distributions, ...to.distributions] };
  if (!from.migrated || distribution === 'two-step') return [overlap];
  const backOnBgp = new Map([...from.migrated.keys()].map((pe) => [pe, 'both' as const]));
  // The gateways go last: a reflector that is none would withdraw each route whose best path is still Two-Step's.
  return [
    { ...overlap, migrated: backOnBgp },
    { ...to, migrated: new Map() },
  ];
}
