/** BGP neighbours, filled in from their groups and the defaults, with their keys checked against one another. */

import { formatPrefix, isLinkLocal, type Prefix, parseAddress } from '../../protocol/address.js';
import { FAMILIES, type FamilyName, tableFamily } from '../../protocol/bgp/families/families.js';
import type { Role } from '../../protocol/bgp/roles.js';
import { BGP_PORT } from '../../protocol/endpoint.js';
import { type Changes, COMMUNITY_KINDS, type CommunityKind } from '../../rib/policy/changes.js';
import type { Match } from '../../rib/policy/match.js';
import type { Rule } from '../../rib/policy/route-policy.js';
import { GLOBAL_VRF, type VrfSettings } from '../../rib/vrf/vrf-settings.js';
import type { KeyPath, SourceDocument } from '../document/document.js';
import { noSuch } from '../document/names.js';
import { kebabCase } from '../document/values.js';
import { type BfdKey, bfdOptions } from './bfd-schema.js';
import type { LocalAs, WrittenGroup, WrittenNeighbor } from './neighbor-keys.js';
import type { PolicyLibrary } from './policy-library.js';

export interface DefaultOriginate {
  readonly families?: readonly FamilyName[];
  /** Some best path in the table must match. */
  readonly when?: Match;
  readonly set?: Changes;
}

export interface NeighborConfig {
  /** In canonical text. For a range, that of the prefix. For a peer that is found on its link, the interface's name. */
  readonly address: string;
  /** Any router in this range may connect. */
  readonly range?: Prefix;
  /** The link of a session between link-local addresses. */
  readonly interface?: string;
  /** Its place in the file's `neighbors`, and its group. */
  readonly item: number;
  readonly group?: string;
  readonly description?: string;
  readonly as: number | 'external';
  /** `confederation`: it is in another member AS of ours. */
  readonly kind: 'internal' | 'external' | 'confederation';
  /** Our AS as this peer would know it without `localAs`: towards an external one, the confederation's. */
  readonly ownAs: number;
  readonly confederationId?: number;
  readonly localAs?: LocalAs;
  readonly port: number;
  readonly localAddress?: string;
  readonly passive: boolean;
  readonly shutdown: boolean | string;
  readonly holdTime: number;
  readonly sendHoldTime?: number;
  readonly connectRetry: number;
  readonly advertisementInterval: number;
  readonly fastExternalFailover: boolean;
  readonly bfd?: BfdKey;
  readonly vrf: string;
  readonly families: readonly FamilyName[];
  readonly routeReflectorClient: boolean;
  /** It leaves its own AS out of the paths that it sends (RFC 7947). */
  readonly routeServer: boolean;
  /** We leave ours out, and keep next hops and MEDs. */
  readonly routeServerClient: boolean;
  readonly enforceFirstAs: boolean;
  readonly localRole?: Role;
  readonly strictRole: boolean;
  readonly nextHopSelf: boolean | 'external';
  readonly nextHopUnchanged?: boolean;
  readonly defaultOriginate?: DefaultOriginate;
  readonly removePrivateAs: WrittenGroup['removePrivateAs'];
  readonly sendCommunities: readonly CommunityKind[];
  /** For a customer in another AS: it may hear the global table's virtual prefixes. */
  readonly sendVirtualPrefixes: boolean;
  readonly asOverride: boolean;
  readonly allowasIn: number;
  readonly weight: number;
  readonly siteOfOrigin?: number;
  readonly addPath?: 'send' | 'receive' | 'both';
  readonly extendedMessages: boolean;
  readonly restartAfterNotification: boolean;
  readonly longLivedStaleTime?: number;
  /** Ask for every VPN route with the default membership, in place of one for each target. */
  readonly rtcDefault: boolean;
  readonly maxPrefixes?: number;
  readonly keepRejected: boolean;
  readonly password?: string;
  readonly ttlSecurity?: number;
  readonly importPolicy: readonly Rule[];
  readonly exportPolicy: readonly Rule[];
  /** The policies that were left out, and so reject every route (RFC 8212). */
  readonly missingPolicies: readonly ('import' | 'export')[];
}

const DEFAULTS = {
  port: BGP_PORT,
  passive: false,
  shutdown: false,
  holdTime: 90,
  connectRetry: 5,
  advertisementInterval: 0,
  fastExternalFailover: true,
  vrf: GLOBAL_VRF,
  routeReflectorClient: false,
  routeServer: false,
  routeServerClient: false,
  enforceFirstAs: false,
  strictRole: false,
  nextHopSelf: false,
  removePrivateAs: false,
  sendCommunities: COMMUNITY_KINDS,
  sendVirtualPrefixes: false,
  asOverride: false,
  allowasIn: 0,
  weight: 0,
  extendedMessages: true,
  restartAfterNotification: false,
  rtcDefault: false,
  keepRejected: false,
} as const;

const REJECT_ALL: readonly Rule[] = [{ action: 'reject' }];
const ONLY_EXTERNAL = [
  'routeServer',
  'routeServerClient',
  'enforceFirstAs',
  'localRole',
  'removePrivateAs',
  'nextHopUnchanged',
] as const;

/** What tells one neighbour from another. */
export function neighborKey({ vrf, address, localAddress, interface: link }: NeighborConfig): string {
  return JSON.stringify([vrf, address, localAddress, link]);
}

/** Its address is learned on its link. */
export function isUnnumbered(config: NeighborConfig): boolean {
  return config.address === config.interface;
}

export function carriesVpn({ families }: NeighborConfig): boolean {
  return families.some((name) => FAMILIES[name].vpn);
}

export function carriesRtFiltered({ families }: NeighborConfig): boolean {
  return families.some((name) => FAMILIES[name].rtFiltered);
}

/** Routes pass between two neighbours unless both are internal and neither is a client. */
export function passesRoutesOn({ routeReflectorClient, kind }: NeighborConfig): boolean {
  return routeReflectorClient || kind !== 'internal';
}

export interface Confederation {
  readonly id: number;
  readonly members: readonly number[];
}

interface Surroundings {
  readonly as: number;
  readonly confederation?: Confederation;
  readonly vrfs: ReadonlyMap<string, VrfSettings>;
  readonly groups: ReadonlyMap<string, WrittenGroup>;
  readonly library: PolicyLibrary;
  readonly ebgpRequiresPolicy: boolean;
  readonly dataplane: string;
}

type Fault = (key: string, message: string) => Error;
type PolicyKeys = Partial<Pick<NeighborConfig, 'importPolicy' | 'exportPolicy' | 'defaultOriginate'>>;

/** Only the keys that are written, so that the others fall to the group's. */
function policiesOf(written: WrittenGroup, path: KeyPath, library: PolicyLibrary): PolicyKeys {
  const { importPolicy, exportPolicy, defaultOriginate } = written;
  const { families, when, set } =
    typeof defaultOriginate === 'object' ? defaultOriginate : ({} as Record<string, undefined>);
  const originated = {
    families,
    when: when && library.match(when, [...path, 'default-originate', 'when']),
    set: set && library.changes(set, [...path, 'default-originate', 'set']),
  };
  return {
    ...(importPolicy && { importPolicy: library.rules(importPolicy, [...path, 'import-policy']) }),
    ...(exportPolicy && { exportPolicy: library.rules(exportPolicy, [...path, 'export-policy']) }),
    ...(defaultOriginate !== undefined && { defaultOriginate: defaultOriginate ? originated : undefined }),
  };
}

function checkAddresses(config: NeighborConfig, { vrfs }: Surroundings, fault: Fault): void {
  const { address, localAddress, interface: link, vrf } = config;
  if (!link) {
    if (localAddress && localAddress.includes(':') !== address.includes(':'))
      throw fault('local-address', 'it must be of the same IP version as the neighbour');
    return;
  }
  if (config.range) throw fault('range', 'give an interface or a range, not both');
  if (!isUnnumbered(config) && !isLinkLocal(parseAddress(address)))
    throw fault('interface', 'it is for a link-local address, or for a peer whose address is left out');
  if (bfdOptions(config.bfd).multihop) throw fault('bfd', 'a session by interface is a single hop: remove `multihop`');
  if (localAddress) throw fault('local-address', "a session by interface uses that interface's link-local address");
  const guard = (['password', 'ttlSecurity'] as const).find((key) => config[key]);
  if (guard && isUnnumbered(config)) throw fault(kebabCase(guard), "it needs the peer's link-local `address` too");
  const owner = [...vrfs].find(([, { interfaces }]) => interfaces?.includes(link))?.[0] ?? vrf;
  if (owner !== vrf) throw fault('vrf', `${link} is in ${owner}, so the neighbour must be too`);
}

function checkSession(config: NeighborConfig, { as: ownAs, dataplane }: Surroundings, fault: Fault): void {
  const { families, kind, localAs, defaultOriginate } = config;
  const tables = families.map((name) => tableFamily(FAMILIES[name]).name);
  const labelled = families.find((name) => FAMILIES[name].stacks);
  const twice = tables.find((name, at) => tables.indexOf(name) < at);
  if (twice) throw fault('families', `${twice} and ${twice}-labeled share a table, so a session carries one of them`);
  if (labelled && dataplane === 'linux')
    throw fault('families', `${labelled} needs \`dataplane: linux-mpls\`, or none`);
  if (config.nextHopUnchanged && config.nextHopSelf)
    throw fault('next-hop-unchanged', 'it contradicts `next-hop-self`');
  const isUnicast = (family: FamilyName): boolean => FAMILIES[family].scope === 'vrf';
  if (config.vrf !== GLOBAL_VRF && (labelled || !families.every(isUnicast)))
    throw fault('families', 'a session inside a VRF carries only ipv4 and ipv6');
  if (config.routeReflectorClient && kind !== 'internal')
    throw fault('route-reflector-client', `a client must be in this router's AS, ${ownAs}`);
  if (config.sendHoldTime !== undefined && config.sendHoldTime <= config.holdTime)
    throw fault('send-hold-time', `it must be above the hold time, ${config.holdTime}`);
  const misplaced = kind !== 'external' && ONLY_EXTERNAL.find((key) => config[key]);
  if (misplaced)
    throw fault(kebabCase(misplaced), 'it applies only to a peer in another AS, and outside our confederation');
  if (localAs && kind === 'confederation')
    throw fault('local-as', 'a member of our confederation knows us by `router.as`');
  if (localAs?.as === config.ownAs) throw fault('local-as', `${localAs.as} is this router's AS already`);
  if (localAs && config.as === ownAs)
    throw fault('local-as', 'the peer is in our own AS, and would take us for an external one');
  if (localAs?.dualAs && kind === 'internal') throw fault('local-as', '`dual-as` applies only to an external peer');
  if (localAs && config.routeServerClient) throw fault('local-as', "a route server puts no AS in its clients' paths");
  if (config.routeServer && config.enforceFirstAs)
    throw fault('enforce-first-as', "a route server's AS is not in its paths");
  if (config.asOverride && kind === 'confederation')
    throw fault('as-override', 'it does not apply to a member of our confederation');
  if (config.localRole && !families.some(isUnicast))
    throw fault('local-role', 'roles guard only ipv4 and ipv6 routes, and the session has neither');
  if (defaultOriginate?.when?.families?.some((family) => !isUnicast(family)))
    throw fault('default-originate', "its condition sees only the VRF's ipv4 and ipv6 routes");
  if (config.strictRole && !config.localRole) throw fault('strict-role', 'it needs a `local-role`');
  if (carriesRtFiltered(config) && !config.sendCommunities.includes('extended'))
    throw fault('send-communities', 'VPN and EVPN routes need their route targets: add `extended`');
  if (
    defaultOriginate &&
    !(defaultOriginate.families?.every((one) => tables.includes(one)) ?? families.some(isUnicast))
  )
    throw fault('default-originate', 'it sends an ipv4 or ipv6 default, and the session has no such family');
}

export function resolveNeighbors(
  written: readonly WrittenNeighbor[],
  around: Surroundings,
  document: SourceDocument,
): NeighborConfig[] {
  const { as: memberAs, confederation, vrfs, groups, library } = around;
  const groupPolicies = new Map(
    [...groups].map(([name, keys]) => [name, policiesOf(keys, ['peer-groups', name], library)]),
  );
  const seen = new Set<string>();
  return written.map((own, item) => {
    const { group = '' } = own;
    const fault: Fault = (key, message) => document.error(['neighbors', item, key], message);
    if (group && !groups.has(group)) throw fault('group', noSuch('peer group', group, groups.keys()));
    // Node 20 is several times slower at adding keys to an object that began with a spread.
    const merged = { item, ...DEFAULTS, ...groups.get(group), ...own };
    const policies = { ...groupPolicies.get(group), ...policiesOf(own, ['neighbors', item], library) };
    const address = merged.range ? formatPrefix(merged.range) : (merged.address ?? merged.interface);
    if (address === undefined) throw fault('address', 'a value is required');
    if (merged.range && merged.address) throw fault('range', 'give an address or a range, not both');
    if (merged.as === undefined) throw fault('as', 'a value is required');
    if (!vrfs.has(merged.vrf)) throw fault('vrf', noSuch('VRF', merged.vrf, vrfs.keys()));
    const as = merged.as === 'internal' ? (merged.localAs?.as ?? memberAs) : merged.as;
    if (as === confederation?.id && as !== memberAs)
      throw fault('as', `${as} is our confederation: give the peer's member AS`);
    const isMember = as !== 'external' && confederation?.members.includes(as);
    const kind = as === memberAs || as === merged.localAs?.as ? 'internal' : isMember ? 'confederation' : 'external';
    const unicast: FamilyName[] = merged.interface ? ['ipv4', 'ipv6'] : [address.includes(':') ? 'ipv6' : 'ipv4'];
    const isBackbone = merged.vrf === GLOBAL_VRF && kind === 'internal' && !merged.interface;
    const missingPolicies = (['import', 'export'] as const).filter(
      (way) => around.ebgpRequiresPolicy && kind === 'external' && !policies[`${way}Policy`]?.length,
    );
    const rules = (way: 'import' | 'export'): readonly Rule[] =>
      missingPolicies.includes(way) ? REJECT_ALL : (policies[`${way}Policy`] ?? []);
    const neighbor: NeighborConfig = {
      kind,
      ...merged,
      address,
      as,
      ownAs: kind === 'external' ? (confederation?.id ?? memberAs) : memberAs,
      confederationId: confederation?.id,
      families: [...new Set<FamilyName>(merged.families ?? (isBackbone ? ['vpnv4', 'vpnv6'] : unicast))],
      passive: merged.passive || merged.range !== undefined,
      missingPolicies,
      importPolicy: rules('import'),
      exportPolicy: rules('export'),
      defaultOriginate: missingPolicies.includes('export') ? undefined : policies.defaultOriginate,
    };
    checkSession(neighbor, around, fault);
    checkAddresses(neighbor, around, fault);
    if (seen.has(neighborKey(neighbor))) throw fault('address', `${address} is listed twice`);
    seen.add(neighborKey(neighbor));
    return neighbor;
  });
}
