/** What a site's routes carry as they enter their PE, where that is not the usual. */

import * as z from 'zod';
import { parseAnyCommunity } from '../../daemon/config/policy-schema.js';
import { asNumber, oneOrMore, parsed, prefix, section, wholeNumber } from '../../daemon/document/values.js';
import type { Prefix } from '../../protocol/address.js';
import { ORIGINS } from '../../protocol/bgp/attributes.js';
import { targetsOf } from '../../protocol/bgp/communities.js';
import { InputError } from '../../protocol/errors.js';
import { PrefixMap } from '../../protocol/prefix-map.js';

const community = parsed((text) => {
  if (targetsOf(parseAnyCommunity(text).extended).length > 0)
    throw new InputError(`"${text}" is a route target: add it in the VRF's export-policy`);
  return text;
});

const entrySchema = section({
  /** Without them, it is for all that no other entry lists. */
  prefixes: oneOrMore(prefix).optional(),
  /** With `false`, they stay in their own VRF. */
  advertise: z.boolean().optional(),
  /** A static route competes with other PEs' routes by its attributes. Otherwise it always wins on its own PE. */
  floating: z.boolean().optional(),
  localPref: wholeNumber(0).optional(),
  med: wholeNumber(0).optional(),
  origin: z.enum(ORIGINS).optional(),
  /** For a BGP CE, the ASes behind its own. */
  asPath: oneOrMore(asNumber).optional(),
  communities: oneOrMore(community).optional(),
});

export const siteAttributesSchema = oneOrMore(entrySchema);

export type SiteAttributes = z.output<typeof entrySchema>;

const indexes = new WeakMap<readonly SiteAttributes[], PrefixMap<SiteAttributes>>();
const USUAL: SiteAttributes = {};

/** Of a site's route for exactly this prefix. */
export function attributesOf(
  { attributes }: { readonly attributes?: readonly SiteAttributes[] },
  route: Prefix,
): SiteAttributes {
  if (!attributes) return USUAL;
  let index = indexes.get(attributes);
  if (!index) {
    index = new PrefixMap();
    for (const entry of attributes.toReversed()) for (const one of entry.prefixes ?? []) index.set(one, entry);
    indexes.set(attributes, index);
  }
  return index.get(route) ?? attributes.find(({ prefixes }) => !prefixes) ?? USUAL;
}

/** With `no-advertise` for a route that stays in its VRF. */
export function communitiesOf({ communities = [], advertise }: SiteAttributes): string[] {
  return advertise === false ? [...communities, 'no-advertise'] : communities;
}

/** Some of the site's routes stay in their own VRF. */
export function keepsRoutes({ attributes }: { readonly attributes?: readonly SiteAttributes[] }): boolean {
  return attributes?.some((entry) => communitiesOf(entry).includes('no-advertise')) ?? false;
}
