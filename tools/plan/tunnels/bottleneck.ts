/** Proofs that no routing keeps every link within a limit, and that some number of tunnels is needed to. */
import type { Hop } from '../../topology/graph.js';
import { peakCost } from './link-cost.js';
import { findOptimum, shortestTotal } from './optimum.js';
import type { Problem } from './problem.js';
import { fits } from './routing.js';

export interface Bottleneck {
  /** Under any routing, one of these links is at least this full. */
  readonly utilization: number;
  readonly links: readonly { readonly from: string; readonly to: string }[];
  /** Absent if no one cut was found to explain it: long paths can fill links that no cut separates. */
  readonly cut?: {
    /** The smaller side. */
    readonly routers: readonly string[];
    readonly direction: 'out' | 'in';
    readonly demandMbps: number;
    readonly capacityMbps: number;
  };
}

interface Cut {
  /** Traffic crosses from these to the rest. */
  readonly senders: ReadonlySet<number>;
  readonly demandMbps: number;
  readonly capacityMbps: number;
}

const fullness = (cut: Cut | undefined): number => (cut ? cut.demandMbps / cut.capacityMbps : 0);

function usableHops({ backbone, subset }: Problem): Hop[] {
  return backbone.hops.filter(({ from, to }) => !subset || (subset[from] && subset[to]));
}

/** The fullest of the cuts between the first routers of an order and the rest. */
function sweep(problem: Problem, order: Int32Array): Cut | undefined {
  const ranks = new Int32Array(problem.backbone.names.length).fill(-1);
  for (const [rank, router] of order.entries()) ranks[router] = rank;
  const [demands, capacities] = [new Float64Array(order.length), new Float64Array(order.length)];
  const cross = (changes: Float64Array, from: number, to: number, mbps: number): void => {
    if (ranks[from] < 0 || ranks[to] <= ranks[from]) return;
    changes[ranks[from]] += mbps;
    changes[ranks[to]] -= mbps;
  };
  for (const { from, to, mbps } of problem.flows) cross(demands, from, to, mbps);
  for (const { from, to, capacityMbps } of usableHops(problem)) cross(capacities, from, to, capacityMbps);
  let best: Cut | undefined;
  for (let [size, demandMbps, capacityMbps] = [1, 0, 0]; size < order.length; size++) {
    demandMbps += demands[size - 1];
    capacityMbps += capacities[size - 1];
    if (demandMbps / capacityMbps > fullness(best))
      best = { senders: new Set(order.slice(0, size)), demandMbps, capacityMbps };
  }
  return best;
}

/** Under weights that make full links long, an overloaded cut shows as a gap in the distances from or to some router. */
function fullestCut(problem: Problem, weights: Float64Array): (Cut & { part: number[] }) | undefined {
  let best: (Cut & { part: number[] }) | undefined;
  for (const root of new Set(problem.flows.flatMap(({ from, to }) => [from, to]))) {
    for (const backwards of [false, true]) {
      const { order } = problem.search.run(root, (hop) => weights[hop.index], -1, backwards);
      const cut = sweep(problem, backwards ? order.toReversed() : order);
      if (cut && fullness(cut) > fullness(best)) best = { ...cut, part: [...order] };
    }
  }
  return best;
}

/** Undefined unless it is proved that no routing stays within the limit. */
export function findBottleneck(problem: Problem, limit: number): Bottleneck | undefined {
  const { backbone, fixedLoads } = problem;
  const { names, hops } = backbone;
  const named = (some: Hop[]): Bottleneck['links'] =>
    some.map(({ from, to }) => ({ from: names[from], to: names[to] }));
  const stuck = backbone.maxUtilization(fixedLoads);
  if (!fits(stuck, limit)) {
    return {
      utilization: stuck,
      links: named(hops.filter((hop) => fixedLoads[hop.index] / hop.capacityMbps === stuck)),
    };
  }
  const cost = peakCost(backbone.maxUtilization(problem.igpLoads));
  const slopes = backbone.slopes(cost, findOptimum(problem, cost, 0.2).loads);
  const cut = fullestCut(problem, slopes);
  if (cut && !fits(fullness(cut), limit)) {
    const { senders, part, demandMbps, capacityMbps } = cut;
    const out = senders.size <= part.length / 2;
    const routers = names.filter((_, at) => part.includes(at) && senders.has(at) === out);
    return {
      utilization: fullness(cut),
      links: named(usableHops(problem).filter(({ from, to }) => senders.has(from) && !senders.has(to))),
      cut: { routers, direction: out ? 'out' : 'in', demandMbps, capacityMbps },
    };
  }
  // Under any weights, the flows need at least their shortest distances of the weighted capacity.
  const worth = (hop: Hop): number => slopes[hop.index] * hop.capacityMbps;
  const heaviest = usableHops(problem).sort((a, b) => worth(b) - worth(a));
  const proofs = [0.3, 0.1, 0.01, 0.001].map((least) => {
    const scarce = heaviest.filter((hop) => worth(hop) >= least * worth(heaviest[0]));
    const weights = new Float64Array(hops.length);
    for (const { index } of scarce) weights[index] = slopes[index];
    return {
      utilization: shortestTotal(problem, weights) / scarce.reduce((sum, hop) => sum + worth(hop), 0),
      links: named(scarce),
    };
  });
  return proofs.find(({ utilization }) => utilization > limit * (1 + 1e-9));
}

/** Each flow that leaves an overloaded link takes a tunnel, and no fewer than its largest flows will do. */
export function tunnelsNeeded({ backbone, flows, igpLoads }: Problem, limit: number): number {
  const sizes = backbone.hops.map((): number[] => []);
  for (const { mbps, igp } of flows) for (const [at, hop] of igp.hops.entries()) sizes[hop].push(mbps * igp.shares[at]);
  return backbone.hops.reduce((most, { index, capacityMbps }) => {
    const smallestFirst = Float64Array.from(sizes[index]).sort();
    let [load, moved] = [igpLoads[index], 0];
    while (moved < smallestFirst.length && !fits(load / capacityMbps, limit))
      load -= smallestFirst[smallestFirst.length - ++moved];
    return Math.max(most, moved);
  }, 0);
}
