/** A scenario's VPNs. */
import * as z from 'zod';
import { policySchema } from '../../daemon/config/policy-schema.js';
import {
  list,
  name,
  oneOrMore,
  parsed,
  routeDistinguisher,
  routeTarget,
  section,
  wholeNumber,
} from '../../daemon/document/values.js';
import { type Prefix, parsePrefix } from '../../protocol/address.js';
import { GLOBAL_VRF } from '../../rib/vrf/vrf-settings.js';
import type { Ases } from './ases.js';
import type { Checker } from './checker.js';
import { TABLES_CHOICES } from './choices.js';
import { checkCrioPlan, crioPlanSchema } from './crio-plan.js';
import { generatedTrafficSchema } from './generated-traffic.js';
import { checkRelayPlan, relayPlanSchema } from './relay-plan.js';
import { resolveSites, type Site, siteSchema } from './sites.js';

const flowSchema = section({
  from: name,
  /** A PE, or a prefix. */
  to: parsed((text): string | Prefix => (/^[\da-f.:]+\/\d+$/i.test(text) ? parsePrefix(text) : text)),
  mbps: z.number().min(0),
});

/** It stays as it is written: the routers and the proof each read it for themselves. */
const writtenPolicy = z.unknown().optional();

/** A VPN may give these for all its VRFs, and each VRF for itself. */
const vrfKeys = {
  rd: routeDistinguisher.optional(),
  import: oneOrMore(routeTarget).optional(),
  export: oneOrMore(routeTarget).optional(),
  importPolicy: writtenPolicy,
  exportPolicy: writtenPolicy,
  /** ECMP: the most paths to one prefix. */
  multipath: wholeNumber(1, 64).optional(),
};

export const vpnSchema = section({
  sites: list(siteSchema),
  ...vrfKeys,
  /** By PE. A VRF has the VPN's name unless it gives its own. */
  vrfs: z
    .record(z.string().min(1), section({ name: name.optional(), ...vrfKeys }))
    .transform((record) => new Map(Object.entries(record)))
    .optional(),
  /** In place of the scenario's. */
  tables: z.enum(TABLES_CHOICES).optional(),
  /** A prefix-to-AS file or an MRT dump, whose prefixes become further sites. */
  origins: section({ file: name }).optional(),
  traffic: list(flowSchema),
  generatedTraffic: generatedTrafficSchema.optional(),
  relay: relayPlanSchema.optional(),
  crio: crioPlanSchema.optional(),
  accessMbps: z.number().min(0).optional(),
});

export type Flow = z.output<typeof flowSchema>;
export type Vpn = Omit<z.output<typeof vpnSchema>, 'sites'> & { readonly name: string; readonly sites: Site[] };

export function resolveVpn(name: string, written: z.output<typeof vpnSchema>, check: Checker): Vpn {
  const vrfs = [...(written.vrfs ?? [])];
  const isolated =
    written.import?.length === 0 &&
    written.export?.length === 0 &&
    [...written.sites, ...vrfs.map(([, own]) => own)].every((one) => !one.import && !one.export);
  const vpn = { ...written, name, sites: resolveSites(written.sites, check.at('sites'), isolated) };
  const pes = new Set(vrfs.length > 0 ? pesOf(vpn) : []);
  for (const [pe, own] of vrfs) {
    if (!pes.has(pe)) check.at('vrfs', pe).oneOf(`site of ${name} on`, pe, [...pes]);
    checkPolicies(own, check.at('vrfs', pe));
  }
  for (const [at, { from, to }] of vpn.traffic.entries()) {
    check.at('traffic', at, 'from').router(from);
    if (typeof to === 'string') check.at('traffic', at, 'to').router(to);
  }
  checkPolicies(vpn, check);
  checkPlans(vpn, check);
  return vpn;
}

export function checkPolicies(keys: Pick<Vpn, 'importPolicy' | 'exportPolicy'>, check: Checker): void {
  for (const [key, policy] of Object.entries({
    'import-policy': keys.importPolicy,
    'export-policy': keys.exportPolicy,
  }))
    if (policy !== undefined) check.at(key).derived(policySchema, policy, (path) => path);
}

/** What a PE calls the VRF of its sites. */
export function vrfNameAt({ name, vrfs }: Vpn, pe: string): string {
  return vrfs?.get(pe)?.name ?? name;
}

/** Likewise. A name that is no VPN's is taken for a VRF's. */
export function vrfNamed(vpns: readonly Vpn[], name: string, pe: string): string {
  const vpn = vpns.find((one) => one.name === name);
  return vpn ? vrfNameAt(vpn, pe) : name;
}

export function checkPlans(vpn: Pick<Vpn, 'relay' | 'crio'>, check: Checker): void {
  if (vpn.relay) checkRelayPlan(vpn.relay, check.at('relay'));
  if (vpn.crio) checkCrioPlan(vpn.crio, check.at('crio'));
}

/** The PEs with a site, in the order of their first. */
export function pesOf(vpn: Vpn): string[] {
  return [...new Set(vpn.sites.map((site) => site.pe))];
}

/** The global table, in a scenario with ASes. BGP carries its endpoints' prefixes and its virtual prefixes. */
export function crossesAses(vpn: Vpn, { ases }: { readonly ases: Ases }): boolean {
  return vpn.name === GLOBAL_VRF && ases.size > 0;
}

/** No site or VRF has route targets of its own. */
export function isAnyToAny(vpn: Vpn): boolean {
  return [...vpn.sites, ...(vpn.vrfs?.values() ?? [])].every((one) => !one.import && !one.export);
}

export function hasNoPrefixes({ sites }: Vpn): boolean {
  return sites.every(({ prefixes }) => prefixes.length === 0);
}
