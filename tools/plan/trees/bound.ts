/**
 * A utilization that no plan can beat. Give each link any price. All traffic then pays at least its cheapest path, and
 * the links take in at most the worst utilization times their priced capacity: the ratio of the two is a bound (the dual
 * of multi-commodity flow). Raising the prices of the links that cheapest paths crowd brings it close to its highest.
 */
import type { Hop } from '../../topology/graph.js';
import { loadAcross, worstOf } from './load.js';
import type { Network } from './network.js';
import type { Problem } from './problem.js';

const MOST_ROUNDS = 600;
const MOST_WORK = 10_000_000;

/** By switch, what it sends to each other switch; each pair is counted once. */
function trafficMatrix({ network, demands }: Problem): Map<number, Float64Array> {
  const matrix = new Map<number, Float64Array>();
  for (const { switches, rates, scale } of demands) {
    for (const from of switches) {
      const row = matrix.get(from) ?? new Float64Array(network.names.length);
      for (const to of switches) if (to > from) row[to] += rates[from] * rates[to] * scale;
      matrix.set(from, row);
    }
  }
  return matrix;
}

function cheapestLoads(network: Network, matrix: Map<number, Float64Array>, prices: readonly number[]): Float64Array {
  const loads = new Float64Array(network.links.length);
  const below = new Float64Array(network.names.length);
  const priceOf = ({ index }: Hop): number => prices[index >> 1];
  for (const [from, row] of matrix) {
    const { order, arrivals } = network.search.run(from, priceOf);
    below.set(row);
    for (let at = order.length - 1; at > 0; at--) {
      const hop = arrivals[order[at]];
      below[network.hops[hop].from] += below[order[at]];
      loads[hop >> 1] += below[order[at]];
    }
  }
  return loads;
}

function flowBound(problem: Problem): number {
  const { network } = problem;
  const { links } = network;
  const matrix = trafficMatrix(problem);
  const rounds = Math.min(MOST_ROUNDS, Math.ceil(MOST_WORK / (matrix.size * links.length)));
  let best = { bound: 0, prices: links.map(({ capacityMbps }) => 1 / capacityMbps) };
  const tryPrices = (prices: number[]): Float64Array => {
    const loads = cheapestLoads(network, matrix, prices);
    const paid = prices.reduce((total, price, link) => total + price * loads[link], 0);
    const room = prices.reduce((total, price, link) => total + price * links[link].capacityMbps, 0);
    if (paid / room > best.bound) best = { bound: paid / room, prices };
    return loads;
  };
  let { prices } = best;
  for (let round = 1; round <= rounds; round++) {
    const loads = tryPrices(prices);
    const worst = worstOf(network, loads);
    if (worst === 0) return 0;
    const pace = 2 / Math.sqrt(round);
    prices = prices.map((price, link) => price * Math.exp(pace * (loads[link] / links[link].capacityMbps / worst - 1)));
  }
  // The best prices are often 1 on a cut and 0 elsewhere, which the rounds only approach.
  const found = best.prices;
  const levels = [...new Set(found)].sort((a, b) => b - a).slice(0, Math.ceil(rounds / 4));
  for (const level of levels) tryPrices(found.map((price) => (price >= level ? 1 : 0)));
  return best.bound;
}

/** Flows may split but a VPN may not: some switch is at an end of its tree, and sends all of its traffic over one link. */
function leafBound({ network, demands }: Problem): number {
  const widest = network.ports.map((ports) => Math.max(...ports.map((link) => network.links[link].capacityMbps)));
  let bound = 0;
  for (const demand of demands.filter(({ scale }) => scale > 0)) {
    const senders = demand.switches.filter((node) => demand.rates[node] > 0);
    bound = Math.max(bound, Math.min(...senders.map((node) => loadAcross(demand, demand.rates[node]) / widest[node])));
  }
  return bound;
}

/**
 * All links together. Seen from the middle of a VPN's tree, each of its other switches has an uplink of its own, with no
 * more than half of the VPN behind it, and that link carries at least what the switch itself sends.
 */
function volumeBound({ network, demands }: Problem): number {
  let volume = 0;
  for (const demand of demands) {
    const sent = demand.switches.map((node) => loadAcross(demand, demand.rates[node]));
    volume += sent.reduce((a, b) => a + b, 0) - Math.max(0, ...sent);
  }
  return volume && volume / network.links.reduce((total, { capacityMbps }) => total + capacityMbps, 0);
}

export function lowerBound(problem: Problem): number {
  return Math.max(flowBound(problem), leafBound(problem), volumeBound(problem));
}
