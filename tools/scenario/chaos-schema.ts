/** A schedule of faults, as `bonsai lab chaos` writes it when it finds a failure. */
import { z } from 'zod';
import { list, name, section, wholeNumber } from '../../daemon/config/values.js';
import { eventSchema } from './events.js';

const blow = section({
  event: eventSchema.optional(),
  /** Nothing reaches the router, or leaves it, for this long. */
  stall: section({ router: name, ms: z.number().min(0).max(600_000) }).optional(),
  /** Every connection of the router is reset. */
  reset: name.optional(),
  /** How long the network runs before the next blow. */
  waitMs: z.number().min(0).max(600_000).default(0),
});

export const chaosSchema = section({
  seed: wholeNumber(0, 2 ** 31 - 1).default(1),
  /** A small window makes every peer a slow one. */
  windowBytes: wholeNumber(1).optional(),
  splitBytes: z.boolean().default(false),
  /** The network calms, and is checked, after each round. */
  rounds: list(z.array(blow)),
});

export type Blow = z.output<typeof blow>;
export type ChaosSchedule = z.output<typeof chaosSchema>;
