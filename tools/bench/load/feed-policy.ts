/** The policy of the real feed, three times: for Bonsai, for BIRD, and as the routes that should come of it. */
import { contains, type Prefix, parsePrefix } from '../../../protocol/address.js';
import { prepend, withoutConfederations } from '../../../protocol/bgp/as-path.js';
import type { PathAttributes } from '../../../protocol/bgp/attributes.js';
import { isTransitive, WELL_KNOWN } from '../../../protocol/bgp/communities.js';
import type { VendorNeighbor } from '../../vendors/vendor.js';
import { clientAddress, HOLD_SECONDS } from './peer.js';
import { AS, GeneratedTable } from './table.js';

/** The first peers. They send the feed and are sent nothing; the others are customers. */
export const UPSTREAMS = 3;
export const LONGEST_PREFIX = 24;
const BOGONS = [
  '0.0.0.0/8',
  '10.0.0.0/8',
  '100.64.0.0/10',
  '127.0.0.0/8',
  '169.254.0.0/16',
  '172.16.0.0/12',
  '192.168.0.0/16',
  '224.0.0.0/3',
];
const BOGON_PREFIXES = BOGONS.map((text) => parsePrefix(text));
const AS_TRANS = 23_456;
const LOCAL_PREF = 90;
const NOT_EXPORTED: readonly number[] = [
  WELL_KNOWN['no-export'],
  WELL_KNOWN['no-advertise'],
  WELL_KNOWN['no-export-subconfed'],
];

export const asOf = (peer: number): number => 65_536 + peer;

export function bonsaiNeighbor(peer: number): object {
  const session = {
    address: clientAddress(peer),
    as: asOf(peer),
    passive: true,
    'hold-time': HOLD_SECONDS,
    families: ['ipv4'],
  };
  if (peer >= UPSTREAMS) return session;
  return {
    ...session,
    'import-policy': [
      {
        match: { prefixes: [...BOGONS.map((bogon) => `${bogon} le 32`), `0.0.0.0/0 ge ${LONGEST_PREFIX + 1}`] },
        action: 'reject',
      },
      { match: { 'as-path': `_${AS_TRANS}_` }, action: 'reject' },
      { set: { 'local-pref': LOCAL_PREF, 'add-communities': [`${AS}:${peer}`] } },
    ],
    'export-policy': [{ action: 'reject' }],
  };
}

export function birdNeighbor(peer: number): VendorNeighbor {
  const filters = [
    `import filter { if net ~ [${BOGONS.map((bogon) => `${bogon}+`)}, 0.0.0.0/0{${LONGEST_PREFIX + 1},32}] then reject;`,
    `if bgp_path ~ [${AS_TRANS}] then reject;`,
    `bgp_local_pref = ${LOCAL_PREF}; bgp_community.add((${AS}, ${peer})); accept; };`,
    'export none;',
  ];
  const moreForFamily = (): string[] => (peer < UPSTREAMS ? filters : []);
  return { address: clientAddress(peer), as: asOf(peer), passive: true, families: ['ipv4'], moreForFamily };
}

/** Each upstream has the shortest path to a third of the origins. */
function nearestUpstream({ asPath }: PathAttributes): number {
  return (asPath.at(-1)?.numbers.at(-1) ?? 0) % UPSTREAMS;
}

/** Recorded attributes, as an upstream passes them on. */
export function sentBy(upstream: number, recorded: PathAttributes): PathAttributes {
  const shortest = prepend(withoutConfederations(recorded.asPath), asOf(upstream));
  return {
    ...recorded,
    nextHop: [GeneratedTable.nextHop(upstream)],
    asPath: upstream === nearestUpstream(recorded) ? shortest : prepend(shortest, asOf(upstream)),
    localPref: undefined,
    originatorId: undefined,
    clusterList: undefined,
    extendedCommunities: recorded.extendedCommunities?.filter(isTransitive),
  };
}

export function isAccepted(prefix: Prefix): boolean {
  return prefix.length <= LONGEST_PREFIX && !BOGON_PREFIXES.some((bogon) => contains(bogon, prefix));
}

/** What a customer should get for recorded attributes, if anything. The next hop is left open. */
export function expectedFor(recorded: PathAttributes): PathAttributes | undefined {
  const upstream = nearestUpstream(recorded);
  const best = sentBy(upstream, recorded);
  const { communities = [] } = best;
  if (best.asPath.some(({ numbers }) => numbers.includes(AS) || numbers.includes(AS_TRANS))) return undefined;
  if (communities.some((one) => NOT_EXPORTED.includes(one))) return undefined;
  const tag = AS * 2 ** 16 + upstream;
  return {
    ...best,
    asPath: prepend(best.asPath, AS),
    med: undefined,
    communities: [...communities.filter((one) => one !== tag), tag],
  };
}
