/** The routes that a VRF makes itself, as they are written. */
import * as z from 'zod';
import { formatAddress, formatPrefix, isLinkLocal } from '../../protocol/address.js';
import { ORIGINS } from '../../protocol/bgp/attributes.js';
import { formatCommunity } from '../../protocol/bgp/communities.js';
import { formatExtendedCommunity } from '../../protocol/bgp/extended-community-text.js';
import { targetToWords } from '../../protocol/vpn-identifiers.js';
import { type Aggregate, GLOBAL_VRF, type StaticRoute, type VrfSettings } from '../../rib/vrf/vrf-settings.js';
import { noSuch } from '../document/names.js';
import { address, name, prefix, section } from '../document/values.js';
import { attributeKeys, policySchema, prefixListSchema, withAttributes } from './policy-schema.js';

/** Narrower than the kernel's rule, so that a name cannot be taken for syntax by `ip` or `nft`. */
export const interfaceName = z
  .string()
  .regex(/^\w[\w.-]{0,14}$/, "an interface's name has 1 to 15 letters, digits, dots, hyphens or underscores")
  .refine((name) => !/^(lo|all|default|bonsai\d+)$/.test(name), 'this name is reserved');

export const routeSchema: z.ZodType<StaticRoute> = z.union([
  prefix.transform((value) => ({ prefix: value })),
  section({
    prefix,
    via: address.optional(),
    interface: interfaceName.optional(),
    nextHopVrf: name.optional(),
    weight: z.number().positive().optional(),
    discard: z.boolean().optional(),
    ...attributeKeys,
  }).transform(withAttributes),
]);

export const aggregateSchema: z.ZodType<Aggregate> = z.union([
  prefix.transform((value) => ({ prefix: value, summaryOnly: false, asSet: false })),
  section({
    prefix,
    summaryOnly: z.boolean().default(false),
    suppress: prefixListSchema.optional(),
    asSet: z.boolean().default(false),
    ...attributeKeys,
  })
    .refine(({ summaryOnly, suppress }) => !summaryOnly || !suppress, {
      path: ['suppress'],
      message: '`summary-only` suppresses every route already',
    })
    .transform(withAttributes),
]);

const source = z.enum(['connected', 'kernel']);
export const redistributionSchema = z.union([
  source.transform((one) => ({ source: one, policy: [] })),
  section({ source, policy: policySchema.default([]) }),
]);

/** The key at fault and why, if the route does not suit its VRF. */
export function faultInRoute(
  route: StaticRoute,
  vrf: string,
  vrfs: ReadonlyMap<string, Pick<VrfSettings, 'interfaces'>>,
): [key: string, why: string] | undefined {
  const { nextHopVrf: through = vrf, interface: link, via } = route;
  if (route.discard && (link || route.nextHopVrf))
    return ['discard', 'a route that discards has no interface or next-hop-vrf'];
  if (through !== GLOBAL_VRF && !vrfs.has(through)) return ['next-hop-vrf', noSuch('VRF', through, vrfs.keys())];
  if (route.nextHopVrf === vrf) return ['next-hop-vrf', `the route is in ${vrf} already`];
  if (through !== vrf && through !== GLOBAL_VRF && (via || link))
    return [via ? 'via' : 'interface', `packets are looked up again in ${through}: give the gateway there`];
  if (through !== vrf && via && isLinkLocal(via) && !link) return ['via', 'a link-local gateway needs an interface'];
  const owner = link && ([...vrfs].find(([, { interfaces }]) => interfaces?.includes(link))?.[0] ?? GLOBAL_VRF);
  return owner && owner !== through ? ['interface', `${link} is not among the interfaces of ${through}`] : undefined;
}

/** As `routeSchema` reads it. */
export function writtenRoute(route: StaticRoute): string | object {
  const { localPref, med, origin, prepend, ...lists } = route.attributes ?? {};
  const extended = [
    ...(lists.addTargets ?? []).map((one) => targetToWords(one)),
    ...(lists.addExtendedCommunities ?? []),
  ];
  const communities = [
    ...(lists.addCommunities ?? []).map(formatCommunity),
    ...(lists.addLargeCommunities ?? []).map((community) => community.join(':')),
    ...extended.map(formatExtendedCommunity),
  ];
  const keys = {
    via: route.via && formatAddress(route.via),
    interface: route.interface,
    'next-hop-vrf': route.nextHopVrf,
    weight: route.weight,
    discard: route.discard || undefined,
    'local-pref': localPref,
    med,
    origin: origin === undefined ? undefined : ORIGINS[origin],
    'as-path': prepend,
    communities: communities.length > 0 ? communities : undefined,
  };
  const given = Object.entries(keys).filter(([, value]) => value !== undefined);
  const text = formatPrefix(route.prefix);
  return given.length > 0 ? { prefix: text, ...Object.fromEntries(given) } : text;
}
