/** Some flows in tunnels and the rest on the IGP, with the loads that follow. */
import type { Hop } from '../../topology/graph.js';
import { hopCost } from './backbone.js';
import type { LinkCost } from './link-cost.js';
import { addRoute, type Flow, type Problem } from './problem.js';

/** One tunnel of a flow. */
export interface Lane {
  readonly hops: readonly number[];
  readonly share: number;
}

/** A flow with no lanes follows the IGP. */
export type Lanes = readonly Lane[];

export interface Move {
  readonly flow: Flow;
  readonly lanes: Lanes;
  /** How much the cost falls, for each tunnel added. */
  readonly rate: number;
}

export interface Progress {
  readonly tunnels: number;
  readonly loads: Float64Array;
}

export function samePath(one: readonly number[], other: readonly number[]): boolean {
  return one.length === other.length && one.every((hop, at) => hop === other[at]);
}

const SLACK_MS = 1e-9;
const MOST_PRICES = 8;

export class Routing {
  readonly loads: Float64Array;
  readonly tunnels = new Map<Flow, Lanes>();
  count = 0;
  private readonly hops: readonly Hop[];

  constructor(
    readonly problem: Problem,
    readonly linkCost: LinkCost,
    tunnels: Iterable<readonly [Flow, Lanes]> = [],
  ) {
    this.hops = problem.backbone.hops;
    this.loads = problem.igpLoads.slice();
    for (const [flow, lanes] of tunnels) this.set(flow, lanes);
  }

  get cost(): number {
    return this.problem.backbone.totalCost(this.linkCost, this.loads);
  }

  get maxUtilization(): number {
    return this.problem.backbone.maxUtilization(this.loads);
  }

  get progress(): Progress {
    return { tunnels: this.count, loads: this.loads.slice() };
  }

  copy(linkCost = this.linkCost): Routing {
    return new Routing(this.problem, linkCost, this.tunnels);
  }

  lanesOf(flow: Flow): Lanes {
    return this.tunnels.get(flow) ?? [];
  }

  set(flow: Flow, lanes: Lanes): void {
    this.add(flow, this.lanesOf(flow), -1);
    this.add(flow, lanes, 1);
    this.count += lanes.length - this.lanesOf(flow).length;
    if (lanes.length > 0) this.tunnels.set(flow, lanes);
    else this.tunnels.delete(flow);
  }

  /** Takes a flow off the network while `look` runs, which must leave the loads as it found them. */
  without<T>(flow: Flow, look: () => T): T {
    this.add(flow, this.lanesOf(flow), -1);
    const result = look();
    this.add(flow, this.lanesOf(flow), 1);
    return result;
  }

  /** What it would cost to put back, on these lanes, a flow that has been taken off. */
  price(flow: Flow, lanes: Lanes): number {
    if (lanes.length === 0)
      return flow.igp.hops.reduce((sum, hop, at) => sum + this.rise(hop, flow.mbps * flow.igp.shares[at]), 0);
    let sum = 0;
    for (const { hops, share } of lanes) {
      sum += this.pathPrice(hops, flow.mbps * share);
      this.addPath(hops, flow.mbps * share);
    }
    this.add(flow, lanes, -1);
    return sum;
  }

  pathPrice(hops: readonly number[], mbps: number): number {
    let sum = 0;
    for (const hop of hops) sum += this.rise(hop, mbps);
    return sum;
  }

  addPath(hops: readonly number[], mbps: number): void {
    for (const hop of hops) this.loads[hop] += mbps;
  }

  /** The paper's equation 3: each hop weighs what this much more load would cost on it. */
  cheapestPath({ from, to, maxDelayMs = Infinity }: Flow, mbps: number): number[] {
    const path = (perMs: number): number[] =>
      this.problem.search.run(from, (hop) => this.rise(hop.index, mbps) + perMs * hop.delayMs, to).pathTo(to);
    const delayOf = (hops: readonly number[]): number => hops.reduce((sum, hop) => sum + this.hops[hop].delayMs, 0);
    let cheap = path(0);
    if (delayOf(cheap) <= maxDelayMs + SLACK_MS) return cheap;
    // Too slow. Delay gets the price at which the cheap path and a quick one weigh the same, until no third beats them.
    let quick = this.problem.search.run(from, (hop) => hop.delayMs, to).pathTo(to);
    for (let round = 0; round < MOST_PRICES; round++) {
      const perMs = (this.pathPrice(quick, mbps) - this.pathPrice(cheap, mbps)) / (delayOf(cheap) - delayOf(quick));
      const between = perMs > 0 && perMs < Infinity ? path(perMs) : quick;
      if (samePath(between, quick) || samePath(between, cheap)) break;
      if (delayOf(between) <= maxDelayMs + SLACK_MS) quick = between;
      else cheap = between;
    }
    return quick;
  }

  /** For each flow, the most that moving it could gain: by convexity, no more than the slopes of today promise. */
  promises(each: (flow: Flow, gain: number) => void): void {
    const { backbone, bySource, search } = this.problem;
    const slopes = backbone.slopes(this.linkCost, this.loads);
    for (const [source, flows] of bySource) {
      const distances = search.distancesFrom(source, slopes);
      for (const flow of flows) {
        const { hops, shares } = flow.igp;
        const lanes = this.tunnels.get(flow);
        let now = 0;
        if (lanes) for (const lane of lanes) for (const hop of lane.hops) now += slopes[hop] * lane.share;
        else for (let at = 0; at < hops.length; at++) now += slopes[hops[at]] * shares[at];
        search.work += hops.length / 4;
        each(flow, flow.mbps * (now - distances[flow.to]));
      }
    }
  }

  private rise(index: number, mbps: number): number {
    const hop = this.hops[index];
    return hopCost(this.linkCost, hop, this.loads[index] + mbps) - hopCost(this.linkCost, hop, this.loads[index]);
  }

  private add(flow: Flow, lanes: Lanes, sign: 1 | -1): void {
    if (lanes.length === 0) addRoute(this.loads, flow.igp, sign * flow.mbps);
    for (const { hops, share } of lanes) this.addPath(hops, sign * flow.mbps * share);
  }
}

export interface Limits {
  readonly maxTunnels: number;
  /** A flow is split into at most this many equal parts. */
  readonly buckets: number;
  /** Stop as soon as no link is fuller than this. */
  readonly maxUtilization?: number;
}

/** Sums of loads are not exact, and a link that is just full must count as fitting. */
export function fits(utilization: number, limit: number): boolean {
  return utilization <= limit * (1 + 1e-9);
}

export function isDone(routing: Routing, { maxTunnels, maxUtilization }: Limits): boolean {
  return routing.count >= maxTunnels || (maxUtilization !== undefined && fits(routing.maxUtilization, maxUtilization));
}

/** A gain below this share of the cost is no reason for a tunnel. */
export const LEAST_GAIN = 1e-6;

export interface Outcome {
  readonly routing: Routing;
  /** From no tunnels to all of them. */
  readonly history: readonly Progress[];
}
