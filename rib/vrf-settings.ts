import type { Address, Prefix } from '../protocol/address.js';
import type { RouteDistinguisher, RouteTarget } from '../protocol/vpn-identifiers.js';
import { type CrioOptions, crioTables } from './policies/crio.js';
import { fullTables } from './policies/full.js';
import { type RelayOptions, relayTables } from './policies/relay.js';
import type { Rule } from './route-policy.js';
import type { PolicyVrf, TablePolicy, TablePolicyFactory } from './table-policy.js';

/** The name of the global table, which is a VRF without a route distinguisher. */
export const GLOBAL_VRF = 'default';

/** A route of one of this PE's sites. */
export interface StaticRoute {
  readonly prefix: Prefix;
  /** The gateway on the site's link. */
  readonly via?: Address;
  /** This PE's share of a multihomed prefix's traffic. */
  readonly weight?: number;
  readonly discard?: boolean;
}

export interface VrfSettings {
  readonly rd?: RouteDistinguisher;
  readonly label?: number;
  readonly import: readonly RouteTarget[];
  readonly export: readonly RouteTarget[];
  /** Those that lead to its sites, for the data plane. */
  readonly interfaces?: readonly string[];
  readonly routes: readonly StaticRoute[];
  /** How many equal-cost paths share a prefix's traffic. */
  readonly multipath: number;
  readonly importPolicy?: readonly Rule[];
  readonly exportPolicy?: readonly Rule[];
  readonly relay?: RelayOptions;
  readonly crio?: CrioOptions;
  /** A table policy of the user's own. It is made anew when its options change. */
  readonly custom?: { readonly options: unknown; readonly create: TablePolicyFactory };
}

export const EMPTY_VRF: Omit<VrfSettings, 'custom'> = { import: [], export: [], routes: [], multipath: 1 };

/** Who this router is. It does not change while the router runs. */
export interface Identity {
  readonly routerId: number;
  readonly as: number;
  /** The tunnel endpoint. */
  readonly locator: Address;
}

export function createTablePolicy(vrf: PolicyVrf, { relay, crio, custom }: VrfSettings): TablePolicy {
  if (custom) return custom.create(vrf);
  if (relay) return relayTables(vrf, relay);
  return crio ? crioTables(vrf, crio) : fullTables(vrf);
}
