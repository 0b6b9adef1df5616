/** What the router is told of the IGP. */
import { z } from 'zod';
import { addressText, list, section } from './values.js';

export const igpSchema = section({
  costs: z.record(addressText, z.number().min(0)).default({}),
  unreachable: list(addressText),
}).prefault({});

export type IgpConfig = z.output<typeof igpSchema>;
