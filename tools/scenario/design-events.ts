/** Changes to how the routers are configured. */

import * as z from 'zod';
import { name } from '../../daemon/document/values.js';
import { DISTRIBUTION_CHOICES, type DistributionName, TABLES_CHOICES } from './choices.js';
import { eventKind } from './event-kind.js';
import { checkOverrides, overridesSchema } from './overrides.js';
import { checkTunnelsPlan, tunnelsPlanSchema } from './tunnels-plan.js';

export const WITH_REFLECTORS: readonly DistributionName[] = ['reflector', 'reflector-rtc', 'planes'];

/** Replaces the overrides of the routers that it names. */
export const overridesEvent = eventKind({
  schema: overridesSchema,
  stages: 'at once',
  words: (overrides) => [...overrides.keys()].join(' '),
  effect(overrides, now, check, topology) {
    checkOverrides(overrides, now.vpns, topology, check);
    return { overrides: new Map([...now.overrides, ...overrides]) };
  },
});

export const tablesEvent = eventKind({
  schema: z.enum(TABLES_CHOICES),
  stages: 'tables',
  words: (tables) => tables,
  effect: (tables) => ({ tables }),
});

export const distributionEvent = eventKind({
  schema: z.enum(DISTRIBUTION_CHOICES),
  stages: 'distribution',
  words: (distribution) => distribution,
  effect: (distribution) => ({ distributions: [distribution], migrated: undefined }),
});

/** Moves one PE from the reflectors to Two-Step. */
export const migrateEvent = eventKind({
  schema: name,
  stages: 'distribution',
  words: (pe) => pe,
  effect(pe, { distributions: [distribution], migrated = [] }, check) {
    check.pe(pe);
    if (WITH_REFLECTORS.includes(distribution)) return { migrated: new Map([...migrated, [pe, 'two-step']]) };
    throw check.error(`a PE migrates from ${WITH_REFLECTORS.join(', ')}, and the distribution is ${distribution} here`);
  },
});

/** Replaces all the tunnels. */
export const tunnelsEvent = eventKind({
  schema: tunnelsPlanSchema,
  stages: 'at once',
  words: (tunnels) => `(${tunnels.length})`,
  effect(tunnels, _, check, topology) {
    checkTunnelsPlan(tunnels, topology, check.at('tunnels'));
    return { tunnels };
  },
});
