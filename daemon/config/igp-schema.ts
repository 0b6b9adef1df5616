/** What the router is told of the IGP. */
import * as z from 'zod';
import { addressText, list, section } from '../document/values.js';

const staticSchema = section({
  costs: z.record(addressText, z.number().min(0)).default({}),
  unreachable: list(addressText),
});

/** With `kernel` it reads the main table, and is told nothing. */
export const igpSchema = z
  .union([z.enum(['kernel']), staticSchema])
  .transform((igp) => (igp === 'kernel' ? { ...staticSchema.parse({}), kernel: true } : { ...igp, kernel: false }))
  .prefault({});

export type IgpConfig = z.output<typeof igpSchema>;
