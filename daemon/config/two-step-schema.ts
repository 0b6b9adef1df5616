/** Two-Step's settings, as they are written. */
import { z } from 'zod';
import { isWildcard } from '../../protocol/endpoint.js';
import { endpoint, list, section, wholeNumber } from './values.js';

export const twoStepSchema = section({
  listen: endpoint,
  /** Where other PEs reach this one, if not at `listen`. */
  advertise: endpoint.optional(),
  seeds: list(endpoint),
  idleMs: wholeNumber(1).default(1000),
  lifetimeS: z.number().min(1).max(86_400).default(90),
}).refine(({ listen, advertise }) => !isWildcard((advertise ?? listen).address), {
  path: ['listen'],
  message: 'other PEs cannot connect to this address: listen on a single one, or add `advertise`',
});

export type TwoStepConfig = z.output<typeof twoStepSchema>;
