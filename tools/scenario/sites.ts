/** A VPN's sites, as they are written and as each PE has them. */

import * as z from 'zod';
import {
  asNumber,
  name,
  oneOrMore,
  prefix,
  routeDistinguisher,
  routeTarget,
  section,
  wholeNumber,
} from '../../daemon/document/values.js';
import { formatPrefix, IP_VERSIONS, type IpVersion, versionOf } from '../../protocol/address.js';
import { PrefixMap } from '../../protocol/prefix-map.js';
import type { Checker } from './checker.js';
import { CE_PROGRAMS } from './lab-settings.js';
import { siteAttributesSchema } from './site-attributes.js';
import { mtu } from './topology-schema.js';

/** A site may give these for all its attachments, and each attachment for itself. */
const attachmentKeys = {
  /** Set on the site's routes as they enter the PE. */
  localPref: wholeNumber(0).optional(),
  /** This PE's share of the traffic to prefixes that other PEs announce too. */
  weight: z.number().positive().optional(),
  /** In place of the VPN's own, for the PE's VRF. */
  rd: routeDistinguisher.optional(),
  import: oneOrMore(routeTarget).optional(),
  export: oneOrMore(routeTarget).optional(),
  accessMbps: z.number().min(0).optional(),
  mtu: mtu.optional(),
  attributes: siteAttributesSchema.optional(),
};

export const siteSchema = section({
  name: name.optional(),
  pe: name.optional(),
  attachments: z
    .array(z.union([section({ pe: name, ...attachmentKeys }), name.transform((pe) => ({ pe }))]))
    .min(1)
    .optional(),
  prefixes: oneOrMore(prefix).default([]),
  ...attachmentKeys,
  /** The daemon that announces the prefixes over eBGP. Where packets are not real, Bonsai stands in for any. `ospf` is BIRD's OSPF, and counts as static there. */
  ce: z.enum(['static', 'ospf', ...CE_PROGRAMS]).optional(),
  /** The CE's. */
  as: asNumber.optional(),
});

type WrittenSite = z.output<typeof siteSchema>;

/** A site as one PE has it. A site with several attachments is there once for each, under one name. */
export interface Site extends Omit<WrittenSite, 'pe' | 'attachments' | 'ce'> {
  readonly pe: string;
  readonly ce?: (typeof CE_PROGRAMS)[number];
  /** Where packets are real, its routes come by OSPF. */
  readonly ospf?: boolean;
  /** Its link to this PE has failed. */
  readonly down?: boolean;
  /** Neither end of that link has been told. */
  readonly silent?: boolean;
}

function attachmentsOf({ pe, attachments, ce, ...site }: WrittenSite, check: Checker, isolated: boolean): Site[] {
  if (attachments && pe !== undefined) throw check.at('attachments').error('give `pe` or `attachments`, not both');
  if (!attachments && pe === undefined) throw check.at('pe').error('a value is required, or `attachments`');
  if (attachments && site.name === undefined) throw check.at('name').error('a site with `attachments` needs one');
  if (ce === 'static' && site.as) throw check.at('as').error('a static CE has no AS');
  if (ce === 'ospf' && (site.as || attachments || site.localPref !== undefined || site.weight))
    throw check.at('ce').error('an OSPF CE has one `pe`, and no `as`, `local-pref` or `weight`');
  const speaker = ce === 'static' || ce === 'ospf' ? undefined : (ce ?? (site.as ? 'bonsai' : undefined));
  return (attachments ?? [{ pe: pe as string }]).map((attachment, at, all) => {
    const place = attachments ? check.at('attachments', at) : check;
    const attached = { ...site, ...attachment, ...(speaker && { ce: speaker }), ...(ce === 'ospf' && { ospf: true }) };
    if (isolated) place.at('pe').router(attachment.pe);
    else place.at('pe').pe(attachment.pe);
    if (speaker) place.at('pe').pe(attachment.pe);
    if (site.as && check.isProviderAs(site.as, attachment.pe))
      throw check.at('as').error(`${site.as} is the provider's AS, and a CE needs one of its own`);
    const listed = attached.attributes?.flatMap(({ prefixes = [] }) => prefixes) ?? [];
    const own = PrefixMap.of(listed.length > 0 ? site.prefixes : []);
    const stray = listed.find((one) => !own.get(one));
    if (stray) throw place.at('attributes').error(`${formatPrefix(stray)} is not among the site's prefixes`);
    if (all.findIndex((other) => other.pe === attachment.pe) < at)
      throw place.error(`${site.name} is attached to ${attachment.pe} already`);
    if (speaker && attached.weight) throw place.error('a site has a ce or a weight, not both');
    return attached;
  });
}

/** `check` points at the list. An `isolated` VPN has no route targets, so any router may hold one of its VRFs. */
export function resolveSites(written: readonly WrittenSite[], check: Checker, isolated = false): Site[] {
  const names = new Set<string>();
  const rds = new Map<string, string>();
  return written.flatMap((site, at) => {
    if (site.name !== undefined && names.size === names.add(site.name).size)
      throw check.at(at, 'name').error(`${site.name} is listed twice: give one site several \`attachments\``);
    const attachments = attachmentsOf(site, check.at(at), isolated);
    for (const { pe, rd } of attachments) {
      if (rd && (rds.get(pe) ?? rd.join()) !== rd.join())
        throw check.at(at).error(`${pe} has one VRF for this VPN, and another site gives it another rd`);
      if (rd) rds.set(pe, rd.join());
    }
    return attachments;
  });
}

/** Whether two are attachments of one site. */
export function isSameSite(one: Site, other: Site): boolean {
  return one === other || (one.name !== undefined && one.name === other.name);
}

/** A CE has a session for IPv4, and one for IPv6 if it has such prefixes. */
export function ceVersions({ prefixes }: Site): IpVersion[] {
  return IP_VERSIONS.filter((version) => version === 4 || prefixes.some(({ address }) => versionOf(address) === 6));
}
