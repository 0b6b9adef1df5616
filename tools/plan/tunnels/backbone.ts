/**
 * A topology in numbers. A hop is the way from one router to a neighbor. A path names only routers, so where links run in
 * parallel a hop spreads its traffic evenly over the cheapest of them, as the IGP does.
 */
import { leaving, type Topology } from '../../topology/topology.js';
import type { LinkCost } from './link-cost.js';

export interface Hop {
  readonly index: number;
  readonly from: number;
  readonly to: number;
  /** Infinity once its last link has failed. */
  igpCost: number;
  delayMs: number;
  /** Indexes into the topology's links. */
  links: number[];
  capacities: number[];
  /** The load at which its narrowest link is full. */
  capacityMbps: number;
}

export class Backbone {
  readonly names: readonly string[];
  readonly indexes: ReadonlyMap<string, number>;
  /** Numbered alike whichever link has failed. */
  readonly hops: Hop[] = [];
  /** By router. */
  readonly out: Hop[][];
  readonly into: Hop[][];

  constructor(
    readonly topology: Topology,
    /** The IGP uses one path, not all those of equal cost. */
    readonly singlePath = false,
    failedLink = -1,
  ) {
    this.names = topology.nodes.map(({ name }) => name);
    this.indexes = new Map(this.names.map((name, at) => [name, at]));
    this.out = this.names.map(() => []);
    this.into = this.names.map(() => []);
    for (const [at, link] of topology.links.entries()) {
      for (const [from, to] of [
        [link.a, link.b],
        [link.b, link.a],
      ]) {
        const hop = this.hopBetween(from, to) ?? this.addHop(this.indexOf(from), this.indexOf(to));
        const { cost, delayMs, capacityMbps } = leaving(link, from);
        if (at === failedLink || cost > hop.igpCost || (cost === hop.igpCost && singlePath)) continue;
        if (cost < hop.igpCost) Object.assign(hop, { igpCost: cost, delayMs, links: [], capacities: [] });
        hop.links.push(at);
        hop.capacities.push(capacityMbps);
        hop.capacityMbps = Math.min(...hop.capacities) * hop.links.length;
      }
    }
  }

  indexOf(name: string): number {
    return this.indexes.get(name) as number;
  }

  hopBetween(from: string, to: string): Hop | undefined {
    const end = this.indexOf(to);
    return this.out[this.indexOf(from)].find((hop) => hop.to === end);
  }

  totalCost(cost: LinkCost, loads: Float64Array): number {
    return this.hops.reduce((sum, hop) => sum + hopCost(cost, hop, loads[hop.index]), 0);
  }

  /** What one more Mbit/s would cost on each hop. */
  slopes(cost: LinkCost, loads: Float64Array): Float64Array {
    return Float64Array.from(this.hops, (hop) => hopSlope(cost, hop, loads[hop.index]));
  }

  maxUtilization(loads: Float64Array): number {
    return this.hops.reduce((most, hop) => Math.max(most, utilization(hop, loads)), 0);
  }

  private addHop(from: number, to: number): Hop {
    const hop = {
      index: this.hops.length,
      from,
      to,
      igpCost: Infinity,
      delayMs: 0,
      links: [],
      capacities: [],
      capacityMbps: 0,
    };
    this.hops.push(hop);
    this.out[from].push(hop);
    this.into[to].push(hop);
    return hop;
  }
}

export function utilization(hop: Hop, loads: Float64Array): number {
  return hop.capacityMbps > 0 ? loads[hop.index] / hop.capacityMbps : 0;
}

export function hopCost(cost: LinkCost, { capacities }: Hop, mbps: number): number {
  let sum = 0;
  for (let at = 0; at < capacities.length; at++) sum += cost.value(mbps / (capacities.length * capacities[at]));
  return sum;
}

export function hopSlope(cost: LinkCost, { capacities }: Hop, mbps: number): number {
  let sum = 0;
  for (let at = 0; at < capacities.length; at++) {
    const full = capacities.length * capacities[at];
    sum += cost.slope(mbps / full) / full;
  }
  return sum;
}
