/** A schedule of faults, as `bonsai lab chaos` writes it when it finds a failure. */
import * as z from 'zod';
import { list, name, oneOrMore, section, wholeNumber } from '../../daemon/document/values.js';
import { changeSchema } from './events.js';

const guestAggregate = section({ summaryOnly: z.boolean().default(false), asSet: z.boolean().default(false) });

/** A VRF beside the scenario's, with a CE. The PE gets there from what it has by `vrf` and `neighbor` commands. */
const guest = section({
  pe: name,
  /** Without it, the VRF is deleted. */
  vrf: z.boolean().default(true),
  ce: z.enum(['none', 'up', 'shutdown']).default('none'),
  /** How many prefixes the CE announces. */
  routes: wholeNumber(0, 16).default(0),
  /** An aggregate of this CE's routes, and one that holds those of every guest. */
  narrow: guestAggregate.optional(),
  wide: section({ summaryOnly: z.boolean().default(false) }).optional(),
  /** `if-routes`: while the VRF has any CE's route. */
  defaultOriginate: z.enum(['never', 'always', 'if-routes']).default('never'),
});

const fault = section({
  guest: guest.optional(),
  event: changeSchema.optional(),
  /** Nothing reaches the router, or leaves it, for this long. */
  stall: section({ router: name, ms: z.number().min(0).max(600_000) }).optional(),
  /** Every connection of the router is reset. */
  reset: name.optional(),
  /** These routers' processes end without a word and start again at once. The IGP does not notice. */
  restart: oneOrMore(name).optional(),
  /** How long the network runs before the next fault. */
  waitMs: z.number().min(0).max(600_000).default(0),
});

/** BGP features that are laid over the lab's configurations. None changes what can be reached. */
const features = section({
  /** Each site's prefixes come over eBGP, from a router with an AS of its own, which is this far from the PE. */
  ces: section({ delayMs: z.number().min(0).max(1000).default(1) }).optional(),
  /** Each of those CEs is sent a default. */
  defaultOriginate: z.boolean().default(false),
  gracefulRestart: z.boolean().default(false),
  addPath: z.boolean().default(false),
  /** Reflectors take their clients from a `range`. */
  ranges: z.boolean().default(false),
  /** Every session's policies add communities, and prepend towards other ASes. */
  policies: z.boolean().default(false),
  /** A reflector's import policy replaces the first VPN's route target, and its export policy puts it back. */
  renamedTarget: z.boolean().default(false),
  /** These PEs do not offer RT constraint. */
  withoutRtc: list(name),
  /** Each of these PEs has an AS of its own, so its VPN sessions are external. */
  ownAs: list(name),
});

export const chaosSchema = section({
  seed: wholeNumber(0, 2 ** 31 - 1).default(1),
  /** A small window makes every peer a slow one. */
  windowBytes: wholeNumber(1).optional(),
  splitBytes: z.boolean().default(false),
  bgp: features.prefault({}),
  /** The network converges, and is checked, after each round. */
  rounds: list(z.array(fault)),
});

export type Guest = z.output<typeof guest>;
export type InjectedFault = z.output<typeof fault>;
export type BgpFeatures = z.output<typeof features>;
export type ChaosSchedule = z.output<typeof chaosSchema>;
