import { type AutonomousSystem, reachedBy } from '../../scenario/ases.js';
import type { Scenario } from '../../scenario/scenario.js';
import { IgpPaths } from '../../topology/igp-paths.js';

/** A scenario's routers by number, and the ways between them. */
export class Backbone {
  readonly names: readonly string[];
  readonly numbers: ReadonlyMap<string, number>;
  readonly pops: readonly string[];
  readonly ases: readonly (AutonomousSystem | undefined)[];
  /** From, then to. Both are infinite where there is no path. */
  readonly costs: readonly Float64Array[];
  readonly delaysMs: readonly Float64Array[];
  /** The delay of the longest direct path. */
  readonly diameterMs: number = 0;
  private readonly above = new Map<AutonomousSystem | undefined, Map<AutonomousSystem | undefined, number>>();

  constructor({ topology, ases }: Scenario) {
    // A placeholder for a delay would outweigh every real one.
    const paths = new IgpPaths(topology).forMessages();
    const names = topology.nodes.map(({ name }) => name);
    this.names = names;
    this.numbers = new Map(names.map((name, at) => [name, at]));
    this.pops = topology.nodes.map(({ name, pop }) => pop ?? name);
    this.ases = names.map((name) => ases.get(name));
    this.costs = names.map((from) => Float64Array.from(names, (to) => paths.cost(from, to)));
    this.delaysMs = names.map((from) => Float64Array.from(names, (to) => paths.delayMs(from, to)));
    for (const row of this.delaysMs) this.diameterMs = Math.max(this.diameterMs, ...row.filter(Number.isFinite));
    for (const as of new Set(ases.values())) this.above.set(as, reachedBy([as], 'provider'));
  }

  numberOf(name: string): number {
    return this.numbers.get(name) as number;
  }

  /** How many ASes a virtual prefix descends on its way from a server to a router; undefined if it does not get there. */
  descent(server: number, router: number): number | undefined {
    return this.above.get(this.ases[router])?.get(this.ases[server]);
  }

  /** As a router decides: by IGP cost, then by router id. */
  nearest(from: number, routers: readonly number[]): number {
    const costs = this.costs[from];
    return routers.reduce((best, next) => ((costs[next] - costs[best] || next - best) < 0 ? next : best));
  }
}
