/** Who sends to whom in one VPN, and what a hub adds to each way. */
import type { Flow } from '../../scenario/vpn.js';
import type { Route, VpnRoutes } from './vpn-routes.js';

/** Between numbered PEs, by source and then by destination. */
export interface Distances {
  readonly cost: readonly Float64Array[];
  readonly delayMs: readonly Float64Array[];
}

/** A PE, or all the prefixes that every PE routes alike. */
export interface Destination {
  readonly owners: Route['owners'];
  readonly holders: ReadonlySet<number>;
  /** From each PE with a full table. Where several PEs share the traffic by weight, the mean. */
  readonly delayMs: Float64Array;
}

/** For each source: its destinations, and the Mbit/s to each. */
export type Conversations = readonly ReadonlyMap<Destination, number>[];

export class Destinations {
  private readonly known = new Map<string, Destination>();
  private readonly byRoute = new Map<Route, Destination>();
  /** Of the PEs that announce something. */
  private readonly byPe = new Map<number, Destination>();

  constructor(
    private readonly routes: VpnRoutes,
    private readonly pes: ReadonlyMap<string, number>,
    private readonly distances: Distances,
  ) {
    const holders = new Map<number, number[]>();
    for (const route of routes.all) {
      this.byRoute.set(route, this.intern(route.owners, route.holders));
      for (const pe of route.owners.keys()) {
        holders.set(
          pe,
          (holders.get(pe) ?? [...route.holders]).filter((other) => route.holders.has(other)),
        );
      }
    }
    for (const [pe, ofAll] of holders) this.byPe.set(pe, this.intern(new Map([[pe, undefined]]), new Set(ofAll)));
  }

  /** Each flow's source must be one of the PEs, and its destination one of them or a prefix with a route. */
  conversations(flows: readonly Flow[], everyoneFrom: readonly number[]): Conversations {
    const all = Array.from(this.pes, () => new Map<Destination, number>());
    const add = (from: number, to: Destination, mbps: number): void => {
      if (to.owners.has(from) || to.delayMs[from] === Infinity) return;
      all[from].set(to, (all[from].get(to) ?? 0) + mbps);
    };
    const possible = new Set([...this.byRoute.values(), ...this.byPe.values()]);
    for (const from of everyoneFrom) for (const to of possible) add(from, to, 0);
    for (const { from, to, mbps } of flows) if (mbps > 0) add(this.pes.get(from) as number, this.of(to), mbps);
    return all;
  }

  private of(to: Flow['to']): Destination {
    if (typeof to !== 'string') return this.byRoute.get(this.routes.match(to) as Route) as Destination;
    const pe = this.pes.get(to) as number;
    return this.byPe.get(pe) ?? this.intern(new Map([[pe, undefined]]), new Set([pe]));
  }

  private intern(owners: Route['owners'], holders: ReadonlySet<number>): Destination {
    const key = `${owners.size > 1 ? [...owners].sort().join(' ') : [...owners.keys()]}/${[...holders].sort()}`;
    let destination = this.known.get(key);
    if (!destination) {
      const delayMs = new Float64Array(this.pes.size);
      for (let from = 0; from < delayMs.length; from++) delayMs[from] = this.delayTo(owners, from);
      destination = { owners, holders, delayMs };
      this.known.set(key, destination);
    }
    return destination;
  }

  private delayTo(owners: Route['owners'], from: number): number {
    if (owners.has(from)) return 0;
    const delayMs = this.distances.delayMs[from];
    const best = nearest(this.distances, from, owners.keys());
    if (owners.get(best) === undefined || delayMs[best] === Infinity) return delayMs[best];
    const sharing = [...owners].filter(([pe, weight]) => weight && delayMs[pe] < Infinity) as [number, number][];
    const total = sharing.reduce((sum, [, weight]) => sum + weight, 0);
    return sharing.reduce((sum, [pe, weight]) => sum + (delayMs[pe] * weight) / total, 0);
  }
}

/** As BGP decides: by IGP cost, then by router id, which rises with a PE's number. */
export function nearest({ cost }: Distances, from: number, choices: Iterable<number>): number {
  const row = cost[from];
  let best = -1;
  for (const pe of choices) if (best < 0 || row[pe] < row[best] || (row[pe] === row[best] && pe < best)) best = pe;
  return best;
}

/** Beyond the way with full tables. It is negative where the IGP's path is not the quickest. A hub is its own hub. */
export function detourMs({ delayMs }: Distances, from: number, hub: number, to: Destination): number {
  return to.holders.has(from) ? 0 : delayMs[from][hub] + to.delayMs[hub] - to.delayMs[from];
}
