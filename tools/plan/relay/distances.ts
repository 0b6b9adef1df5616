/** The IGP's costs and delays as matrices, since a full mesh reads each of them many times. */
import { IgpPaths } from '../../topology/igp-paths.js';
import type { Topology } from '../../topology/topology.js';

/** Between numbered PEs, by source and then by destination. */
export interface Distances {
  readonly cost: readonly Float64Array[];
  readonly delayMs: readonly Float64Array[];
}

export class BackboneDistances {
  private readonly paths: IgpPaths;
  private readonly places: ReadonlyMap<string, number>;
  private readonly rows = new Map<string, Record<keyof Distances, number[]>>();

  constructor(topology: Topology) {
    this.paths = new IgpPaths(topology);
    this.places = new Map(topology.nodes.map(({ name }, place) => [name, place]));
  }

  among(routers: readonly string[]): Distances {
    const places = routers.map((name) => this.places.get(name) as number);
    const matrix = (key: keyof Distances): Float64Array[] => {
      const cells = new Float64Array(places.length ** 2);
      return routers.map((name, from) => {
        const [all, row] = [this.from(name)[key], cells.subarray(from * places.length, (from + 1) * places.length)];
        for (let to = 0; to < row.length; to++) row[to] = all[places[to]];
        return row;
      });
    };
    return { cost: matrix('cost'), delayMs: matrix('delayMs') };
  }

  private from(router: string): Record<keyof Distances, number[]> {
    const toAll = (key: keyof Distances): number[] => [...this.places.keys()].map((to) => this.paths[key](router, to));
    const row = this.rows.get(router) ?? { cost: toAll('cost'), delayMs: toAll('delayMs') };
    this.rows.set(router, row);
    return row;
  }
}

/** As BGP decides: by IGP cost, then by router id, which rises with a PE's number. */
export function nearest({ cost }: Distances, from: number, choices: Iterable<number>): number {
  const row = cost[from];
  let best = -1;
  for (const pe of choices) if (best < 0 || row[pe] < row[best] || (row[pe] === row[best] && pe < best)) best = pe;
  return best;
}
