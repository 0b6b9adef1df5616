/** Changes to one VPN's sites and plans. */

import * as z from 'zod';
import { name, named, oneOrMore, prefix, routeTarget, section } from '../../daemon/document/values.js';
import { formatPrefix, type Prefix } from '../../protocol/address.js';
import { InputError } from '../../protocol/errors.js';
import type { Checker } from './checker.js';
import { TABLES_CHOICES } from './choices.js';
import { crioPlanSchema } from './crio-plan.js';
import { type EventKind, eventKind } from './event-kind.js';
import { relayPlanSchema } from './relay-plan.js';
import { isSameSite, type Site } from './sites.js';
import { checkPlans, pesOf, type Vpn } from './vpn.js';

function editVpn(vpns: readonly Vpn[], name: string, check: Checker, edit: (vpn: Vpn) => Vpn): { vpns: Vpn[] } {
  const names = vpns.map((vpn) => vpn.name);
  check.oneOf('VPN', name, names);
  return { vpns: vpns.map((vpn) => (vpn.name === name ? edit(vpn) : vpn)) };
}

/** A site by its name, a PE's sites, or one attachment. */
export interface SiteReference {
  readonly vpn: string;
  readonly site?: string;
  readonly pe?: string;
}

const placeKeys = { vpn: name, site: name.optional(), pe: name.optional() };
const isSomewhere = ({ site, pe }: SiteReference): boolean => site !== undefined || pe !== undefined;
const placeWords = ({ vpn, site, pe }: SiteReference): string => [vpn, site, pe].filter(Boolean).join(' ');

function sitesAt({ name: vpnName, sites }: Vpn, { site, pe }: SiteReference, check: Checker): Site[] {
  // A command's one word may be either.
  if (site === undefined && sites.some(({ name }) => name === pe) && !check.hasRouter(pe as string))
    return sites.filter(({ name }) => name === pe);
  if (pe !== undefined) check.pe(pe);
  if (site === undefined) return sites.filter((one) => one.pe === pe);
  check.oneOf(`site in ${vpnName} called`, site, [...new Set(sites.flatMap((one) => one.name ?? []))]);
  const attachments = sites.filter((one) => one.name === site);
  const pes = attachments.map((one) => one.pe);
  if (pe !== undefined && !pes.includes(pe))
    throw check.error(`${site} is attached to ${pes.join(' and ')}, not ${pe}`);
  return attachments.filter((one) => one.pe === (pe ?? one.pe));
}

export const accessEvent = (fails: boolean): EventKind<SiteReference> => ({
  schema: section(placeKeys).refine(isSomewhere, 'give `site`, `pe` or both'),
  stages: 'at once',
  words: placeWords,
  fromWords([vpn, site, pe, ...rest]) {
    if (site === undefined || rest.length > 0) throw new InputError('write: VPN SITE PE, VPN SITE, or VPN PE');
    return pe === undefined ? { vpn, pe: site } : { vpn, site, pe };
  },
  effect: (place, { vpns }, check, _, silent) =>
    editVpn(vpns, place.vpn, check, (vpn) => {
      const chosen = sitesAt(vpn, place, check);
      if (chosen.length === 0) throw check.error(`${vpn.name} has no site on ${place.pe}`);
      if (silent && chosen.some(({ ce }) => !ce))
        throw check.error('a static route has no session that could find a silent failure: give the site a `ce`');
      if (silent && chosen.some(({ down }) => down)) throw check.error('that link has failed already');
      const edited = (site: Site): Site => (chosen.includes(site) ? { ...site, down: fails, silent } : site);
      return { ...vpn, sites: vpn.sites.map(edited) };
    }),
});

/** A site announces a prefix on all its attachments. A PE's first site takes a new one. */
export const routesEvent = (verb: 'announce' | 'withdraw'): EventKind<SiteReference & { prefixes: Prefix[] }> => ({
  schema: section({ ...placeKeys, prefix: prefix.optional(), prefixes: oneOrMore(prefix).default([]) })
    .transform(({ prefix: one, prefixes, ...site }) => ({ ...site, prefixes: one ? [one, ...prefixes] : prefixes }))
    .refine(isSomewhere, 'give `pe` or `site`')
    .refine(({ prefixes }) => prefixes.length > 0, 'give `prefix` or `prefixes`'),
  stages: 'at once',
  words: ({ prefixes, ...place }) =>
    `${placeWords(place)} ${prefixes.length > 1 ? `${prefixes.length} prefixes` : formatPrefix(prefixes[0])}`,
  fromWords([vpn, pe, ...prefixes]) {
    if (prefixes.length === 0) throw new InputError(`write: ${verb} VPN PE PREFIX...`);
    return { vpn, pe, prefixes };
  },
  effect: ({ prefixes, ...place }, { vpns }, check) =>
    editVpn(vpns, place.vpn, check, (vpn) => {
      const chosen = sitesAt(vpn, place, check);
      const named = new Set(prefixes.map(formatPrefix));
      const held = new Set(chosen.flatMap((site) => site.prefixes.map(formatPrefix)));
      const missing = verb === 'withdraw' && [...named].find((one) => !held.has(one));
      if (missing)
        throw check.error(`${place.site ?? place.pe} does not announce ${missing} in ${vpn.name} at this point`);
      const sites = vpn.sites.map((site) => {
        if (!chosen.some((one) => isSameSite(one, site))) return site;
        const added = verb === 'announce' && isSameSite(site, chosen[0]) ? prefixes : [];
        return { ...site, prefixes: [...site.prefixes.filter((one) => !named.has(formatPrefix(one))), ...added] };
      });
      if (chosen.length === 0) sites.push({ pe: place.pe as string, prefixes });
      return { ...vpn, sites };
    }),
});

const routeTargets = oneOrMore(routeTarget).optional();

/** New route targets for a PE's sites. Those left out return to the VPN's own. */
export const targetsEvent = eventKind({
  schema: section({ vpn: name, pe: name, import: routeTargets, export: routeTargets }),
  stages: 'at once',
  words: ({ vpn, pe }) => `${vpn} ${pe}`,
  effect: ({ vpn: vpnName, pe, ...targets }, { vpns }, check) =>
    editVpn(vpns, vpnName, check, (vpn) => {
      check.oneOf(`site of ${vpn.name} on`, pe, pesOf(vpn));
      const edited = { import: targets.import, export: targets.export };
      return { ...vpn, sites: vpn.sites.map((site) => (site.pe === pe ? { ...site, ...edited } : site)) };
    }),
});

/** New plans, by VPN. */
export const planEvent = eventKind({
  schema: named(
    section({
      relay: relayPlanSchema.optional(),
      crio: crioPlanSchema.optional(),
      tables: z.enum(TABLES_CHOICES).optional(),
    }),
  ),
  stages: 'plan',
  words: (plans) => (plans.size > 3 ? `${plans.size} VPNs` : [...plans.keys()].join(' ')),
  effect(plans, { vpns }, check) {
    for (const [name, plan] of plans) {
      checkPlans(plan, check.at('plan', name));
      ({ vpns } = editVpn(vpns, name, check.at('plan', name), (vpn) => ({ ...vpn, ...plan })));
    }
    return { vpns };
  },
});
