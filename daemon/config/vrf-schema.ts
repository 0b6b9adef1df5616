/** VRFs, as they are written. */

import * as z from 'zod';
import { formatPrefix, isLinkLocal } from '../../protocol/address.js';
import { MAX_LABEL } from '../../protocol/bgp/nlri.js';
import { isHostAddress } from '../../protocol/bgp/update-decoder.js';
import { formatRouteDistinguisher } from '../../protocol/vpn-identifiers.js';
import type { Rule } from '../../rib/policy/route-policy.js';
import { EMPTY_VRF, GLOBAL_VRF, type VrfSettings } from '../../rib/vrf/vrf-settings.js';
import type { KeyPath, SourceDocument } from '../document/document.js';
import {
  address,
  kebabCase,
  list,
  oneOrMore,
  routeDistinguisher,
  routeTarget,
  section,
  wholeNumber,
} from '../document/values.js';
import type { PolicyLibrary, WrittenPolicy } from './policy-library.js';
import { policySchema } from './policy-schema.js';
import { aggregateSchema, faultInRoute, interfaceName, redistributionSchema, routeSchema } from './route-schema.js';
import { chooseTablePolicy, type TablePolicySections, tablePolicyKeys } from './table-policies/table-policies.js';

export type VrfConfig = VrfSettings & TablePolicySections;

export const vrfSchema = section({
  rd: routeDistinguisher.optional(),
  offerRd: routeDistinguisher.optional(),
  bestExternal: z.boolean().optional(),
  suppressFibPending: z.boolean().optional(),
  label: wholeNumber(256, MAX_LABEL).optional(),
  import: oneOrMore(routeTarget).default([]),
  export: oneOrMore(routeTarget).default([]),
  interfaces: oneOrMore(interfaceName).optional(),
  routes: list(routeSchema),
  aggregates: z.array(aggregateSchema).optional(),
  redistribute: oneOrMore(redistributionSchema).optional(),
  nextHop: oneOrMore(address)
    .refine(
      (list) => new Set(list.map(({ length }) => length)).size === list.length,
      'give one address of each IP version at most',
    )
    .refine(
      (list) => list.every((one) => isHostAddress(one) && !isLinkLocal(one)),
      'other PEs could not reach this address',
    )
    .optional(),
  multipath: wholeNumber(1, 64).default(1),
  importPolicy: policySchema.optional(),
  exportPolicy: policySchema.optional(),
  ...tablePolicyKeys,
});

/** Checks the VRFs against one another, and adds the global table if it was left out. */
export function resolveVrfs(
  written: ReadonlyMap<string, z.output<typeof vrfSchema>>,
  library: PolicyLibrary,
  document: SourceDocument,
  /** A VRF may be a device that has its interfaces already. */
  adopts: boolean,
): Map<string, VrfConfig> {
  const vrfs = new Map<string, VrfConfig>([[GLOBAL_VRF, EMPTY_VRF]]);
  const owners = new Map<string, string>();
  for (const [name, vrf] of written) {
    const fault = (path: KeyPath, message: string): Error => document.error(['vrfs', name, ...path], message);
    const claim = (key: string, value: string | number | undefined, at = key): void => {
      if (value === undefined) return;
      const claimed = `${key} ${value}`;
      if (owners.has(claimed)) throw fault([at], `${value} is also the ${key} of ${owners.get(claimed)}`);
      owners.set(claimed, name);
    };
    if (!vrf.rd && name !== GLOBAL_VRF) throw fault(['rd'], 'a value is required, such as 65000:1');
    claim('rd', vrf.rd && formatRouteDistinguisher(vrf.rd));
    claim('rd', vrf.offerRd && formatRouteDistinguisher(vrf.offerRd), 'offer-rd');
    claim('label', vrf.label);
    for (const [at, site] of (vrf.interfaces ?? []).entries()) {
      const owner = owners.get(`interface ${site}`);
      if (owner !== undefined) throw fault(['interfaces', at], `${site} is already in ${owner}`);
      owners.set(`interface ${site}`, name);
    }
    for (const route of vrf.routes) {
      const found = faultInRoute(route, name, written);
      if (found) throw fault(['routes', vrf.routes.indexOf(route), found[0]], found[1]);
    }
    const once = (key: string, items: readonly string[] = []): void => {
      const seen = new Set<string>();
      const at = items.findIndex((item) => seen.size === seen.add(item).size);
      if (at >= 0) throw fault([key, at], `${items[at]} is listed twice`);
    };
    const sources = vrf.redistribute?.map(({ source }) => source);
    once(
      'aggregates',
      vrf.aggregates?.map((aggregate) => formatPrefix(aggregate.prefix)),
    );
    once('redistribute', sources);
    if (sources?.includes('connected') && name !== GLOBAL_VRF && !vrf.interfaces?.length && !adopts)
      throw fault(['redistribute'], 'a VRF has connected routes only on the `interfaces` that it lists');
    const idle =
      !vrf.rd && (['nextHop', 'offerRd', 'bestExternal', 'suppressFibPending'] as const).find((key) => vrf[key]);
    if (idle) throw fault([kebabCase(idle)], 'it is for VPN routes, and without an `rd` there are none');
    const rules = (policy: WrittenPolicy, ...path: KeyPath): Rule[] => library.rules(policy, ['vrfs', name, ...path]);
    const settings = {
      ...vrf,
      importPolicy: vrf.importPolicy && rules(vrf.importPolicy, 'import-policy'),
      exportPolicy: vrf.exportPolicy && rules(vrf.exportPolicy, 'export-policy'),
      redistribute: vrf.redistribute?.map(({ source, policy }, at) => ({
        source,
        policy: rules(policy, 'redistribute', at, 'policy'),
      })),
    };
    const moved = settings.redistribute?.findIndex(({ policy }) => policy.some(({ set }) => set?.nextHop)) ?? -1;
    if (moved >= 0) throw fault(['redistribute', moved, 'policy'], "a redistributed route's next hop cannot be set");
    vrfs.set(name, { ...settings, tablePolicy: chooseTablePolicy({ ...settings, name }, fault) });
  }
  return vrfs;
}
