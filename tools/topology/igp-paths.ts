/** The IGP's path between any two routers: the cheapest, and among those the quickest. */
import { Graph, type Hop } from './graph.js';
import { PathSearch } from './path-search.js';
import type { Topology } from './topology.js';

/** Between numbered routers, by source and then by destination. Both are infinite where there is no path. */
export interface Distances {
  readonly cost: readonly Float64Array[];
  readonly delayMs: readonly Float64Array[];
}

/** From one router, by destination. */
interface PathTree extends Record<keyof Distances, Float64Array> {
  readonly previous: Int32Array;
}

export class IgpPaths extends Graph {
  private readonly search = new PathSearch(this);
  private readonly trees: PathTree[] = [];

  /** `stubs` can be reached, but carry no one else's traffic. */
  constructor(
    topology: Topology,
    private readonly stubs: ReadonlySet<string> = new Set(),
  ) {
    super(topology);
  }

  reaches(from: string, to: string): boolean {
    return this.cost(from, to) < Infinity;
  }

  /** Infinity if there is no path. */
  cost(from: string, to: string): number {
    return this.tree(from)?.cost[this.numberOf(to)] ?? Infinity;
  }

  /** Infinity if there is no path. */
  delayMs(from: string, to: string): number {
    return this.tree(from)?.delayMs[this.numberOf(to)] ?? Infinity;
  }

  /** With both ends; empty if there is no path. */
  path(from: string, to: string): string[] {
    const previous = this.reaches(from, to) && this.tree(from)?.previous;
    const names: string[] = [];
    for (let at = this.numberOf(to); previous && at >= 0; at = previous[at]) names.unshift(this.names[at]);
    return names;
  }

  /** The second router of that path. */
  firstHop(from: string, to: string): string | undefined {
    const previous = this.tree(from)?.previous;
    let at = this.numberOf(to);
    if (!previous || at < 0 || previous[at] < 0) return undefined;
    while (previous[previous[at]] >= 0) at = previous[at];
    return this.names[at];
  }

  /** The matrices for these routers, numbered by their place in the list. */
  among(routers: readonly string[]): Distances {
    const numbers = routers.map((name) => this.numberOf(name));
    const matrix = (key: keyof Distances): Float64Array[] => {
      const cells = new Float64Array(numbers.length ** 2);
      return routers.map((name, from) => {
        const all = this.tree(name)?.[key];
        const row = cells.subarray(from * numbers.length, (from + 1) * numbers.length);
        for (let to = 0; to < row.length; to++) row[to] = all?.[numbers[to]] ?? Infinity;
        return row;
      });
    };
    return { cost: matrix('cost'), delayMs: matrix('delayMs') };
  }

  private tree(name: string): PathTree | undefined {
    const root = this.numberOf(name);
    if (root < 0 || this.trees[root]) return this.trees[root];
    const weight = ({ from, igpCost }: Hop): number =>
      from !== root && this.stubs.has(this.names[from]) ? Infinity : igpCost;
    const { distances, order } = this.search.run(root, weight);
    const delayMs = new Float64Array(distances.length).fill(Infinity);
    const previous = new Int32Array(distances.length).fill(-1);
    delayMs[root] = 0;
    for (const from of order) {
      for (const hop of this.out[from]) {
        const { to } = hop;
        if (distances[from] + weight(hop) > distances[to] || weight(hop) === Infinity) continue;
        if (delayMs[from] + hop.delayMs < delayMs[to])
          [delayMs[to], previous[to]] = [delayMs[from] + hop.delayMs, from];
      }
    }
    this.trees[root] = { cost: distances.slice(), delayMs, previous };
    return this.trees[root];
  }
}

/** As BGP decides: by IGP cost, then by router id, which rises with a PE's number. */
export function nearest({ cost }: Distances, from: number, choices: Iterable<number>): number {
  const row = cost[from];
  let best = -1;
  for (const pe of choices) if (best < 0 || row[pe] < row[best] || (row[pe] === row[best] && pe < best)) best = pe;
  return best;
}
