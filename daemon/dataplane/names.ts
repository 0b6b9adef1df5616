/** How the data plane's things are known in the kernel. Whatever lacks these marks is someone else's. */
import { MAIN_TABLE } from './kernel-routes.js';

/** On every route and rule. */
export const PROTOCOL = 179;
export const FIB_METRIC = 179;
/** The port of VXLAN-GPE. */
export const TUNNEL_PORT = 4790;
export const NFT_TABLE = 'inet bonsai';
export const VRF_RULE_PRIORITY = 1000;
export const LOCAL_RULE_PRIORITY = 2000;
export const TUNNEL_DEVICE = /^bonsai\d+$/;

export function deviceOf(label: number): string {
  return `bonsai${label}`;
}

/** The global table has label 0. */
export function tableOf(label: number): number {
  return label || MAIN_TABLE;
}

/** No VRF has label 1, and the kernel does not filter on a VNI of 0. */
export function vniOf(label: number): number {
  return label || 1;
}

/** What tells one route from another, as `ip route` takes it. */
export function routeKey(prefix: string, table: number, metric: number): string {
  return `${prefix} table ${table} metric ${metric} proto ${PROTOCOL}`;
}
