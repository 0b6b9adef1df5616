/**
 * The optimum with any number of tunnels and any split, by flow deviation. The classic form moves every flow by one common
 * step, and crawls on so steep a cost. Here each flow keeps its paths and takes its own step between them.
 */
import { progress } from '../../base/progress.js';
import type { Hop } from '../../topology/graph.js';
import { hopSlope } from './backbone.js';
import type { LinkCost } from './link-cost.js';
import type { Flow, Problem } from './problem.js';
import { samePath } from './routing.js';

export interface Optimum {
  /** Of the best routing found. */
  readonly cost: number;
  /** No routing costs less. */
  readonly lowerBound: number;
  readonly loads: Float64Array;
}

interface Path {
  readonly hops: readonly number[];
  mbps: number;
}

const CLOSE_ENOUGH = 1e-4;
const ROUNDS = { least: 80, most: 2000 };
/** In flows and hops visited. It sets the number of rounds between those two. */
const WORK = 5e6;
const MOST_STEPS_IN_A_SHIFT = 16;

class Deviation {
  readonly loads: Float64Array;
  private readonly slopes: Float64Array;
  private readonly paths = new Map<Flow, Path[]>();
  private readonly hops: readonly Hop[];

  constructor(
    private readonly problem: Problem,
    private readonly cost: LinkCost,
  ) {
    this.hops = problem.backbone.hops;
    this.loads = problem.fixedLoads.slice();
    this.slopes = problem.backbone.slopes(cost, this.loads);
  }

  /** Moves every flow towards the path that is now its cheapest. */
  round(): void {
    for (const [source, flows] of this.problem.bySource) {
      const search = this.problem.search.run(source, (hop) => this.slopes[hop.index]);
      for (const flow of flows) {
        const paths = this.paths.get(flow);
        if (!paths) {
          this.paths.set(flow, [{ hops: search.pathTo(flow.to), mbps: flow.mbps }]);
          this.add(search.pathTo(flow.to), flow.mbps);
          continue;
        }
        const hops = search.pathTo(flow.to);
        if (!paths.some((path) => samePath(path.hops, hops))) paths.push({ hops, mbps: 0 });
        if (paths.length > 1) this.balance(paths);
      }
    }
  }

  /** A convex cost lies above its tangent plane, and shortest paths under the slopes are the lowest point of that plane. */
  lowerBound(): number {
    const { backbone, fixedLoads } = this.problem;
    const movable = this.slopes.reduce((sum, slope, hop) => sum + slope * (this.loads[hop] - fixedLoads[hop]), 0);
    return backbone.totalCost(this.cost, this.loads) - movable + shortestTotal(this.problem, this.slopes);
  }

  private balance(paths: Path[]): void {
    const lengths = paths.map(({ hops }) => hops.reduce((sum, hop) => sum + this.slopes[hop], 0));
    const cheapest = paths[lengths.indexOf(Math.min(...lengths))];
    for (let at = paths.length - 1; at >= 0; at--) {
      if (paths[at] === cheapest) continue;
      if (paths[at].mbps > 0) this.shift(paths[at], cheapest);
      if (paths[at].mbps === 0) paths.splice(at, 1);
    }
  }

  /** Shifts traffic until the two paths cost the same at the margin, as false position finds it. */
  private shift(from: Path, to: Path): void {
    const losing = from.hops.filter((hop) => !to.hops.includes(hop));
    const gaining = to.hops.filter((hop) => !from.hops.includes(hop));
    const slopeOf = (hops: number[], change: number): number =>
      hops.reduce((sum, hop) => sum + hopSlope(this.cost, this.hops[hop], this.loads[hop] + change), 0);
    const saving = (mbps: number): number => slopeOf(losing, -mbps) - slopeOf(gaining, mbps);
    let [low, high, atLow, atHigh] = [0, from.mbps, saving(0), saving(from.mbps)];
    if (atLow <= 0) return;
    const enough = atLow / 8;
    let mbps = high;
    for (let step = 0; atHigh < 0; step++) {
      // False position creeps along a steep curve, so every other step halves.
      mbps = step % 2 === 0 ? low + ((high - low) * atLow) / (atLow - atHigh) : (low + high) / 2;
      const here = saving(mbps);
      if (Math.abs(here) < enough) break;
      if (here > 0) [low, atLow] = [mbps, here];
      else [high, atHigh] = [mbps, here];
      mbps = low;
      if (step >= MOST_STEPS_IN_A_SHIFT) break;
    }
    from.mbps -= mbps;
    to.mbps += mbps;
    this.add(losing, -mbps);
    this.add(gaining, mbps);
  }

  private add(hops: readonly number[], mbps: number): void {
    for (const hop of hops) {
      this.loads[hop] = Math.max(0, this.loads[hop] + mbps);
      this.slopes[hop] = hopSlope(this.cost, this.hops[hop], this.loads[hop]);
    }
  }
}

/** The sum over all flows of their size times their shortest distance. */
export function shortestTotal({ bySource, search }: Problem, weights: Float64Array): number {
  let total = 0;
  for (const [source, flows] of bySource) {
    const distances = search.distancesFrom(source, weights);
    for (const { to, mbps } of flows) total += mbps * distances[to];
  }
  return total;
}

/** `effort` scales the limit on work. The bound holds however early it stops. */
export function findOptimum(problem: Problem, linkCost: LinkCost, effort = 1): Optimum {
  const { backbone, flows, bySource } = problem;
  const deviation = new Deviation(problem, linkCost);
  const affordable = WORK / (1 + flows.length + (bySource.size * backbone.hops.length) / 10);
  const rounds = effort * Math.max(ROUNDS.least, Math.min(ROUNDS.most, affordable));
  let [cost, lowerBound] = [Infinity, 0];
  for (let round = 0; round < rounds && lowerBound < cost * (1 - CLOSE_ENOUGH); round += 5) {
    progress(`bounding the optimum: round ${round} of at most ${rounds}`);
    for (let step = 0; step < 5; step++) deviation.round();
    cost = backbone.totalCost(linkCost, deviation.loads);
    lowerBound = Math.max(lowerBound, deviation.lowerBound());
  }
  return { cost, lowerBound: Math.min(lowerBound, cost), loads: deviation.loads };
}
