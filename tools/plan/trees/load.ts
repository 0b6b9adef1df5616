/**
 * The load model. N sites with access rate D send evenly to each other, so a link with p of them on one side carries
 * D·p·(N−p)/(N−1) each way. The paper weights a faster site by counting it as several sites. With the slowest site as
 * the unit that gives S₁·S₂/(S₁+S₂−slowest), where S₁ and S₂ are the access rates on the two sides added up.
 */
import type { Vpn } from '../../scenario/vpn.js';
import type { Network } from './network.js';
import type { Tree } from './tree.js';

export const DEFAULT_ACCESS_MBPS = 1;

export interface Demand {
  readonly name: string;
  /** The switches with a site, each once. */
  readonly switches: readonly number[];
  /** By switch, the access rates of its sites added up. */
  readonly rates: Float64Array;
  readonly totalMbps: number;
  /** Times the rates of two groups of sites, the traffic between them. */
  readonly scale: number;
}

export function demandOf(network: Network, vpn: Vpn): Demand {
  const rates = new Float64Array(network.names.length);
  let totalMbps = 0;
  let slowest = Number.POSITIVE_INFINITY;
  for (const site of vpn.sites) {
    const rate = site.accessMbps ?? vpn.accessMbps ?? DEFAULT_ACCESS_MBPS;
    rates[network.numberOf(site.pe)] += rate;
    totalMbps += rate;
    if (rate > 0) slowest = Math.min(slowest, rate);
  }
  const switches = [...new Set(vpn.sites.map(({ pe }) => network.numberOf(pe)))];
  const crossesLinks = switches.filter((node) => rates[node] > 0).length > 1;
  return { name: vpn.name, switches, rates, totalMbps, scale: crossesLinks ? 1 / (totalMbps - slowest) : 0 };
}

/** What a link carries that has `rateMbps` of the VPN's access on one side. */
export function loadAcross({ totalMbps, scale }: Demand, rateMbps: number): number {
  const rest = totalMbps - rateMbps;
  // With every site on one side, rounding may leave a trace on the other.
  return rest > totalMbps * 1e-12 ? rateMbps * rest * scale : 0;
}

// The search calls addLoad millions of times, so its working space is kept.
let below = new Float64Array(0);

/** Adds the VPN's load, in Mbit/s by link, or with `sign` -1 takes it away. */
export function addLoad(loads: Float64Array, { order, parent, uplink }: Tree, demand: Demand, sign = 1): void {
  if (below.length < order.length) below = new Float64Array(order.length);
  const rates = below;
  rates.set(demand.rates);
  for (let at = order.length - 1; at > 0; at--) {
    const node = order[at];
    rates[parent[node]] += rates[node];
    loads[uplink[node]] += sign * loadAcross(demand, rates[node]);
  }
}

export function loadOf(network: Network, tree: Tree, demand: Demand): Float64Array {
  const loads = new Float64Array(network.links.length);
  addLoad(loads, tree, demand);
  return loads;
}

/** The highest share of a link's capacity. */
export function worstOf({ links }: Network, loads: Float64Array): number {
  let worst = 0;
  for (let link = 0; link < links.length; link++) worst = Math.max(worst, loads[link] / links[link].capacityMbps);
  return worst;
}

/** Lower by more than rounding can explain. */
export function isLower(a: number, b: number): boolean {
  return a < b * (1 - 1e-9);
}
