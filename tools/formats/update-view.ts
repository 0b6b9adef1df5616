/** Routes and their attributes, as `bonsai decode` shows them. */
import { type Address, formatAddress, formatIpv4 } from '../../protocol/address.js';
import { formatAsPath } from '../../protocol/bgp/as-path.js';
import { AttributeType, decodeAttributes, ORIGINS, splitAttributes } from '../../protocol/bgp/attributes.js';
import { formatCommunity, formatExtendedCommunity } from '../../protocol/bgp/communities.js';
import type { ObservedBlock, ObservedUpdate } from '../../protocol/bgp/observed-update.js';

export interface RouteLine {
  readonly family: string;
  readonly prefix: string;
  readonly rd?: string;
  readonly labels: readonly number[];
  readonly pathId?: number;
  readonly nextHop?: string;
  readonly linkLocalNextHop?: string;
  /** Only in Two-Step's batches. */
  readonly attributes?: ReturnType<typeof attributesView>;
}

const textOf = (address: Address | undefined): string | undefined => address && formatAddress(address);
const unlessEmpty = <Item>(list: readonly Item[]): readonly Item[] | undefined => (list.length > 0 ? list : undefined);

function routeLines({ family: { name, keys }, routes, ...block }: ObservedBlock): RouteLine[] {
  if (!keys) return [];
  const nextHop = textOf(block.nextHop);
  const linkLocalNextHop = textOf(block.linkLocalNextHop);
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
    others: unlessEmpty(others.map(({ type, flags, value }) => ({ type, flags, hex: value.toString('hex') }))),
  };
}

export function updateView(update: ObservedUpdate) {
  const unread = (blocks: readonly ObservedBlock[], withdrawn: boolean) =>
    blocks.flatMap(({ family, unread: bytes }) =>
      bytes ? { family: family.name, withdrawn, hex: bytes.toString('hex') } : [],
    );
  return {
    announced: update.announced.flatMap(routeLines),
    withdrawn: update.withdrawn.flatMap(routeLines),
    attributes: attributesView(update),
    endOfRib: update.endOfRib,
    unread: unlessEmpty([...unread(update.announced, false), ...unread(update.withdrawn, true)]),
    faults: unlessEmpty(update.faults),
  };
}

export type UpdateView = ReturnType<typeof updateView>;
