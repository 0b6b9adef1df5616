import { formatAddress, type IpVersion, unmapped } from '../../address.js';
import type { FamilyDescriptor } from './descriptor.js';
import { EVPN } from './evpn.js';
import { l3vpn } from './l3vpn.js';
import { labelledUnicast } from './labelled-unicast.js';
import { RT_MEMBERSHIP } from './rt-membership.js';
import { unicast } from './unicast.js';

/** The table of address families. A new one is a file beside this one, and a row here. */
const DESCRIPTORS = {
  ipv4: unicast(4),
  ipv6: unicast(6),
  vpnv4: l3vpn(4),
  vpnv6: l3vpn(6),
  rtc: RT_MEMBERSHIP,
  // Two-Step's records, under a SAFI that RFC 4760 keeps for private use. One reads `LOCATOR#PIECE`.
  'two-step': {
    ...unicast(6),
    safi: 241,
    scope: 'router',
    words: 5,
    control: true,
    describe: (key) => ({ prefix: `${formatAddress(unmapped([...key.subarray(0, 4)]))}#${key[4]}` }),
  },
  evpn: EVPN,
  'ipv4-labeled': labelledUnicast(4),
  'ipv6-labeled': labelledUnicast(6),
} satisfies Record<string, FamilyDescriptor>;

export type FamilyName = keyof typeof DESCRIPTORS;
const NAMES = Object.keys(DESCRIPTORS) as FamilyName[];
/** With those that a plugin has added. */
export const FAMILY_NAMES: readonly FamilyName[] = NAMES;

export interface Family extends FamilyDescriptor {
  readonly name: FamilyName;
  /** For arrays that hold one value for each table. Families that share a table share it, and no session has two of them. */
  readonly index: number;
  /** Its scope is the VPN table. */
  readonly vpn: boolean;
}

function familyAt(place: number, name: FamilyName, descriptor: FamilyDescriptor): Family {
  const index = descriptor.scope === 'vrf' ? FAMILY_NAMES.indexOf(`ipv${descriptor.version}`) : place;
  return {
    name,
    index,
    vpn: descriptor.scope === 'vpn',
    control: undefined,
    typed: undefined,
    stacks: undefined,
    ...descriptor,
  };
}

const ALL = NAMES.map((name, place) => familyAt(place, name, DESCRIPTORS[name]));

export const FAMILIES = Object.fromEntries(ALL.map((one) => [one.name, one])) as Readonly<Record<FamilyName, Family>>;
export const UNICAST: Readonly<Record<IpVersion, Family>> = { 4: FAMILIES.ipv4, 6: FAMILIES.ipv6 };
export const VPN: Readonly<Record<IpVersion, Family>> = { 4: FAMILIES.vpnv4, 6: FAMILIES.vpnv6 };

// A second family there would be given the first one's table, and its routes would be lost without a word.
for (const family of ALL) {
  if (family.scope !== 'router' && !family.stacks && family !== (family.vpn ? VPN : UNICAST)[family.version])
    throw new Error(
      `${family.name} needs the scope 'router': VRFs and the VPN table have one family for each IP version`,
    );
}

/** For a plugin's, before any router that is to carry it starts. Its scope must be `router`. */
export function addFamily(name: string, descriptor: FamilyDescriptor): void {
  const family = familyAt(ALL.length, name as FamilyName, descriptor);
  ALL.push(family);
  NAMES.push(family.name);
  Object.assign(FAMILIES, { [name]: family });
}

/** That of the table which holds its routes. */
export function tableFamily(family: Family): Family {
  return ALL[family.index];
}

/** The IP versions that a route's next hop may have. `extended`: RFC 8950 was agreed for the family. */
export function nextHopVersions({ version, labelled, typed }: Family, extended = false): readonly IpVersion[] {
  if (typed) return [4, 6];
  // A labelled IPv6 route crosses an IPv4 backbone with a mapped next hop (RFC 4659 section 3.2.1.2).
  return (version === 4 ? extended : labelled) ? [4, 6] : [version];
}

export function familyOf(afi: number, safi: number): Family | undefined {
  for (const family of ALL) if (family.afi === afi && family.safi === safi) return family;
  return undefined;
}
