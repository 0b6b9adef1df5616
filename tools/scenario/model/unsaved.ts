/** Where Relaying or CRIO saves nothing, and why. Labs and planners all say it in these words. */
import { groupBy } from '../../../protocol/groups.js';
import { sum } from '../../base/statistics.js';
import { NO_PREFIXES, someNames } from '../../base/words.js';
import { hasNoPrefixes } from '../vpn.js';
import type { FullTables } from './full-tables.js';
import type { ReducedVpn, Reduction } from './reduction.js';
import type { View, VpnViews, Vrf } from './views.js';

export interface Unsaved {
  readonly vpn: string;
  readonly why: string;
}

/** For a VPN whose plan leaves as many entries as full tables have. `isFull` tells the VRFs that hold every route. */
export function whyUnsaved(
  { vpn, views }: VpnViews,
  isFull: (vrf: Vrf) => boolean,
  whyFull = (view: View) => view.whyFull,
): string {
  const reasons = views.map(whyFull);
  if (hasNoPrefixes(vpn)) return NO_PREFIXES;
  if (reasons.every(Boolean)) return `tables stay full, as ${reasons[0]}`;
  if (views.length === 1 && views[0].members.length === 1) return 'it has only one PE';
  const open = views.filter((_, at) => !reasons[at]).flatMap(({ members }) => members);
  return open.every(isFull)
    ? 'every PE holds all its routes: there are too few, or the limits leave no PE without them'
    : 'its hubs or servers, and the routes to them, cost as many entries as they save';
}

/** `entriesOf` gives undefined for a VRF that is down. */
export function unsavedVpn(
  reduction: Reduction,
  { group, tables, vrfs: all }: ReducedVpn,
  full: FullTables,
  entriesOf: (vrf: Vrf) => number | undefined,
): Unsaved | undefined {
  const vrfs = tables === 'relay' || tables === 'crio' ? all.filter((vrf) => entriesOf(vrf) !== undefined) : [];
  // Across ASes a FIB also has the routes to the tunnel endpoints.
  const endpoints = group.acrossAses ? vrfs.length : 0;
  const fullEntries = (vrf: Vrf): number => (vrf.sites.length > 0 ? full.size(vrf) + endpoints : 0);
  if (vrfs.length === 0 || sum(vrfs, (vrf) => entriesOf(vrf) ?? 0) < sum(vrfs, fullEntries)) return undefined;
  const hasBare = vrfs.some(({ sites }) => sites.length === 0);
  const isFull = (vrf: Vrf): boolean => !hasBare && (entriesOf(vrf) ?? Infinity) >= fullEntries(vrf);
  return { vpn: group.vpn.name, why: whyUnsaved(group, isFull, (view) => reduction.whyFull(view)) };
}

/** One line for each reason. */
export function describeUnsaved(unsaved: readonly Unsaved[] = []): string[] {
  return [...groupBy(unsaved, ({ why }) => why)].map(
    ([why, same]) => `nothing is saved in ${someNames(same.map(({ vpn }) => vpn))}: ${why}`,
  );
}
