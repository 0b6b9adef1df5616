/** A VPN's hubs, as they are written. */
import * as z from 'zod';
import { list, name, named, oneOrMore, section } from '../../daemon/document/values.js';
import type { Checker } from './checker.js';

const hubKeys = {
  /** If the plan names no PE at all, they are yet to be planned. */
  hubs: list(name),
  /** Each spoke's hubs, most preferred first. A spoke that is not listed uses the nearest. */
  assignment: named(oneOrMore(name)),
  /** The PEs that keep a full table, and are no one's hub. */
  full: z.array(name).optional(),
};
const viewSchema = section(hubKeys);

export const relayPlanSchema = section({
  ...hubKeys,
  /** A plan for each view, by one of its PEs. The keys above are for any other view. */
  views: named(viewSchema).optional(),
  /** For the planners: this VPN's own limit. */
  maxDetourMs: z.number().min(0).optional(),
});

export type Hubs = z.output<typeof viewSchema>;
export type RelayPlan = z.output<typeof relayPlanSchema>;

export function checkRelayPlan({ hubs, assignment, full = [], views }: RelayPlan, check: Checker): void {
  for (const [at, hub] of hubs.entries()) check.at('hubs', at).pe(hub);
  for (const [at, pe] of full.entries()) check.at('full', at).pe(pe);
  for (const [spoke, chosen] of assignment) {
    check.at('assignment', spoke).router(spoke);
    for (const hub of chosen) check.at('assignment', spoke).oneOf('hub', hub, hubs);
  }
  for (const [pe, plan] of views ?? []) {
    check.at('views', pe).pe(pe);
    checkRelayPlan(plan, check.at('views', pe));
  }
}

export function hasHubs({ hubs, full, views }: Partial<RelayPlan> = {}): boolean {
  return Boolean(hubs?.length || full?.length || views?.size);
}
