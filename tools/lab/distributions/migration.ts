/** Moving a network from reflectors to Two-Step one PE at a time. The reflectors are its gateways meanwhile. */
import type { Checker } from '../../scenario/checker.js';
import type { DistributionName } from '../../scenario/choices.js';
import type { LabEvent } from '../../scenario/events.js';
import type { LabState } from '../state.js';

/** The PEs that speak Two-Step, and whether they still speak BGP too. */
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

/** The state in which the new distribution carries every route, before the old one lets go of any. */
export function overlapState(from: LabState, to: LabState, { migrate, distribution }: LabEvent): LabState {
  const migrated = new Map(from.migrated);
  if (migrate !== undefined && !migrated.has(migrate)) migrated.set(migrate, 'both');
  if (!distribution) return { ...to, migrated };
  if (distribution !== 'two-step') for (const pe of migrated.keys()) migrated.set(pe, 'both');
  return { ...to, migrated, distributions: [...from.distributions, distribution] };
}
