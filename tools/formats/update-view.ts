/** Routes and their attributes, as `bonsai decode` shows them. */

import { type Address, formatAddress, formatIpv4 } from '../../protocol/address.js';
import { formatAsPath } from '../../protocol/bgp/as-path.js';
import { AttributeType, decodeAttributes, ORIGINS, splitAttributes } from '../../protocol/bgp/attributes.js';
import { formatCommunity } from '../../protocol/bgp/communities.js';
import { definedTexts } from '../../protocol/bgp/definitions.js';
import { formatExtendedCommunity, labelsOf } from '../../protocol/bgp/extended-community-text.js';
import type { ObservedBlock, ObservedUpdate } from '../../protocol/bgp/observed-update.js';

export interface RouteLine {
  readonly family: string;
  readonly prefix: string;
  readonly rd?: string;
  readonly labels: readonly number[];
  readonly pathId?: number;
  /** These two are EVPN's. Its `labels` are VNIs if the route's encapsulation has those. */
  readonly esi?: string;
  readonly gateway?: string;
  readonly nextHop?: string;
  readonly linkLocalNextHop?: string;
  /** Only in Two-Step's batches. */
  readonly attributes?: ReturnType<typeof attributesView>;
}

const textOf = (address: Address | undefined): string | undefined => address && formatAddress(address);
const unlessEmpty = <Item>(list: readonly Item[]): readonly Item[] | undefined => (list.length > 0 ? list : undefined);

function routeLines(block: ObservedBlock, set: Buffer): RouteLine[] {
  const { routes } = block;
  const { name, keys } = block.family;
  if (!keys) return [];
  const nextHop = textOf(block.nextHop);
  const linkLocalNextHop = textOf(block.linkLocalNextHop);
  const { typed } = keys;
  if (typed) {
    const { extendedCommunities } = decodeAttributes(set);
    return routes.flatMap(({ key, pathId, unread }) => {
      if (unread) return [];
      const { labelFields, ...text } = typed.describe(key.typedBytes(typed));
      // A withdrawal does not say how its label is to be read, and a receiver ignores it.
      const labels = block.nextHop ? labelsOf(labelFields, extendedCommunities) : [];
      return { family: name, ...text, labels, pathId, nextHop, linkLocalNextHop };
    });
  }
  return routes.map(({ key, labels, pathId }) => {
    const { prefix, rd } = key.describe(keys);
    return { family: name, prefix, rd, labels, pathId, nextHop, linkLocalNextHop };
  });
}

/** Only those that are present. */
function attributesView({ attributes: set, others }: ObservedUpdate) {
  if (set.length === 1 && others.length === 0) return undefined;
  const present = splitAttributes(set).map(({ type }) => type);
  const attributes = decodeAttributes(set);
  const { aggregator, originatorId } = attributes;
  return {
    origin: present.includes(AttributeType.origin) ? ORIGINS[attributes.origin] : undefined,
    asPath: present.includes(AttributeType.asPath) ? formatAsPath(attributes.asPath) : undefined,
    med: attributes.med,
    localPref: attributes.localPref,
    atomicAggregate: attributes.atomicAggregate,
    aggregator: aggregator && { as: aggregator[0], routerId: formatIpv4(aggregator[1]) },
    communities: attributes.communities?.map(formatCommunity),
    extendedCommunities: attributes.extendedCommunities?.map(formatExtendedCommunity),
    largeCommunities: attributes.largeCommunities?.map((community) => community.join(':')),
    originatorId: originatorId === undefined ? undefined : formatIpv4(originatorId),
    clusterList: attributes.clusterList?.map(formatIpv4),
    onlyToCustomer: attributes.onlyToCustomer,
    defined: definedTexts(others),
    others: unlessEmpty(others.map(({ type, flags, value }) => ({ type, flags, hex: value.toString('hex') }))),
  };
}

function unreadOf(blocks: readonly ObservedBlock[], withdrawn: boolean) {
  const found: { family: string; withdrawn: boolean; hex: string }[] = [];
  for (const block of blocks) {
    for (const { unread } of block.family.keys?.typed ? [block, ...block.routes] : [block])
      if (unread) found.push({ family: block.family.name, withdrawn, hex: unread.toString('hex') });
  }
  return found;
}

export function updateView(update: ObservedUpdate) {
  // Whole tables come through here, and `flatMap` is several times slower.
  const lines = (blocks: readonly ObservedBlock[]): RouteLine[] =>
    blocks.reduce<RouteLine[]>((all, block) => all.concat(routeLines(block, update.attributes)), []);
  return {
    announced: lines(update.announced),
    withdrawn: lines(update.withdrawn),
    attributes: attributesView(update),
    endOfRib: update.endOfRib,
    unread: unlessEmpty([...unreadOf(update.announced, false), ...unreadOf(update.withdrawn, true)]),
    faults: unlessEmpty(update.faults),
  };
}

export type UpdateView = ReturnType<typeof updateView>;
