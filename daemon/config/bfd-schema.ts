/** BFD's settings: the router's own section, and the `bfd` key of a neighbour or of Two-Step. */
import * as z from 'zod';
import { MULTIHOP_PORT, SINGLE_HOP_PORT } from '../../protocol/bfd/control-packet.js';
import { section, wholeNumber } from '../document/values.js';

const interval = wholeNumber(10, 60_000);
const multiplier = wholeNumber(1, 255);
const port = wholeNumber(1, 65_535);

export const bfdSchema = section({
  minTxMs: interval.default(300),
  minRxMs: interval.default(300),
  multiplier: multiplier.default(3),
  port: port.default(SINGLE_HOP_PORT),
  multihopPort: port.default(MULTIHOP_PORT),
})
  .refine(({ port, multihopPort }) => port !== multihopPort, {
    path: ['multihop-port'],
    message: 'it must differ from `port`, which is for single-hop sessions',
  })
  .prefault({});

const timerKeys = { minTxMs: interval.optional(), minRxMs: interval.optional(), multiplier: multiplier.optional() };

export const bfdKeySchema = z.union([
  z.boolean(),
  section({ ...timerKeys, multihop: z.boolean().optional(), passive: z.boolean().optional() }),
]);

/** What suits every session alike. */
export const bfdTimersSchema = z.union([z.boolean(), section(timerKeys)]);

export type BfdTimers = z.output<typeof bfdTimersSchema>;
export type BfdConfig = z.output<typeof bfdSchema>;
/** As it is written. What it leaves out comes from the router's section. */
export type BfdKey = z.output<typeof bfdKeySchema>;

/** What a key sets. `true` and `false` set nothing. */
export const bfdOptions = (key?: BfdKey): Exclude<BfdKey, boolean> => (typeof key === 'object' ? key : {});
