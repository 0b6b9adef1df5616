/** What a rule, a static route or an aggregate may set. */
import { type Address, type IpVersion, versionOf } from '../../protocol/address.js';
import { prepend } from '../../protocol/bgp/as-path.js';
import { copyAttributes, OPTIONAL, type PathAttributes, TRANSITIVE } from '../../protocol/bgp/attributes.js';
import {
  type ExtendedCommunity,
  isShuttingDown,
  type LargeCommunity,
  PASSED_ON,
  STAND_IN,
  sameCommunity,
  targetsOf,
  WELL_KNOWN,
  weightFromWords,
  withTargets,
} from '../../protocol/bgp/communities.js';
import type { RouteTarget } from '../../protocol/vpn-identifiers.js';

export const COMMUNITY_KINDS = ['standard', 'extended', 'large'] as const;
export type CommunityKind = (typeof COMMUNITY_KINDS)[number];

export interface Changes {
  readonly localPref?: number;
  readonly med?: number;
  readonly origin?: number;
  readonly nextHop?: Address;
  readonly prepend?: readonly number[];
  /** All of these kinds go before any is added. Route targets stay. */
  readonly clearCommunities?: readonly CommunityKind[];
  readonly addCommunities?: readonly number[];
  readonly removeCommunities?: readonly number[];
  readonly addLargeCommunities?: readonly LargeCommunity[];
  readonly removeLargeCommunities?: readonly LargeCommunity[];
  /** These two hold no route targets, which have the next two. */
  readonly addExtendedCommunities?: readonly ExtendedCommunity[];
  readonly removeExtendedCommunities?: readonly ExtendedCommunity[];
  readonly addTargets?: readonly RouteTarget[];
  readonly removeTargets?: readonly RouteTarget[];
  /** These two are of a plugin's attributes, by type. A value is in hexadecimal. */
  readonly attributes?: readonly { readonly type: number; readonly value: string }[];
  readonly removeAttributes?: readonly number[];
}

const NONE: readonly never[] = [];

function edit<T>(
  list: readonly T[] = NONE,
  add: readonly T[] = NONE,
  remove: readonly T[] = NONE,
  same: (a: T, b: T) => boolean = Object.is,
): readonly T[] {
  if (add.length + remove.length === 0) return list;
  const edited = list.filter((item) => !add.some((one) => same(item, one)) && !remove.some((one) => same(item, one)));
  for (const item of add) edited.push(item);
  return edited;
}

const isBandwidth = ([high, low]: ExtendedCommunity): boolean => weightFromWords(high, low) !== undefined;

export function changedTargets(targets: readonly RouteTarget[], set: Changes): readonly RouteTarget[] {
  return edit(targets, set.addTargets, set.removeTargets);
}

/** Route targets and the router's own marks stay, and so does LLGR_STALE (RFC 9494 section 4.3). */
function withoutCommunities(old: PathAttributes, kinds: readonly CommunityKind[]): PathAttributes {
  const staysExtended = (one: ExtendedCommunity): boolean =>
    targetsOf([one]).length > 0 || sameCommunity(one, STAND_IN) || sameCommunity(one, PASSED_ON);
  return {
    ...old,
    ...(kinds.includes('standard') && {
      communities: old.communities?.filter((one) => one === WELL_KNOWN['llgr-stale']),
    }),
    ...(kinds.includes('extended') && { extendedCommunities: old.extendedCommunities?.filter(staysExtended) }),
    ...(kinds.includes('large') && { largeCommunities: undefined }),
  };
}

function changedRaw(held: PathAttributes['unknown'], set: Changes): PathAttributes['unknown'] {
  const { attributes = NONE, removeAttributes = NONE } = set;
  if (attributes.length + removeAttributes.length === 0) return held;
  const named = [...removeAttributes, ...attributes.map(({ type }) => type)];
  return [
    ...(held ?? []).filter(({ type }) => !named.includes(type)),
    ...attributes.map(({ type, value }) => ({ type, flags: OPTIONAL | TRANSITIVE, value: Buffer.from(value, 'hex') })),
  ];
}

/** A new next hop applies only if the route can carry it: its IP version is listed, or is that of the one which it replaces. */
export function applyChanges(old: PathAttributes, set: Changes, nextHopVersions: readonly IpVersion[]): PathAttributes {
  const { nextHop } = set;
  const carried = nextHop && (nextHopVersions.includes(versionOf(nextHop)) || nextHop.length === old.nextHop?.length);
  // No rule may draw traffic back to a link that is being drained (RFC 8326).
  const draining = old.localPref === 0 && isShuttingDown(old.communities);
  const kept = set.clearCommunities ? withoutCommunities(old, set.clearCommunities) : old;
  // A route has one link bandwidth, so a new one replaces it.
  const held = set.addExtendedCommunities?.some(isBandwidth)
    ? kept.extendedCommunities?.filter((one) => !isBandwidth(one))
    : kept.extendedCommunities;
  const extended = edit(held, set.addExtendedCommunities, set.removeExtendedCommunities, sameCommunity);
  const changed = copyAttributes(old);
  changed.localPref = draining ? 0 : (set.localPref ?? old.localPref);
  changed.med = set.med ?? old.med;
  changed.unknown = changedRaw(old.unknown, set);
  changed.origin = set.origin ?? old.origin;
  if (carried) changed.nextHop = nextHop;
  if (set.prepend) changed.asPath = set.prepend.reduceRight(prepend, old.asPath);
  changed.communities = edit(kept.communities, set.addCommunities, set.removeCommunities);
  changed.largeCommunities = edit(
    kept.largeCommunities,
    set.addLargeCommunities,
    set.removeLargeCommunities,
    sameCommunity,
  );
  changed.extendedCommunities =
    set.addTargets || set.removeTargets ? withTargets(extended, changedTargets(targetsOf(extended), set)) : extended;
  return changed;
}
