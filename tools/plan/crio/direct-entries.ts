/** Chooses the mappings that routers hold for the sake of their paths: the paper's perf-induced prefixes. */
import type { Fibs, Route } from './fibs.js';
import { type Layout, sum } from './layout.js';
import { numbersOf, type Run } from './mappings.js';
import type { CrioSettings } from './options.js';
import type { Demand } from './table.js';

/** Keeps a ratio finite between routers with no delay between them. */
const SHORTEST_MS = 0.001;
const ROUNDING = 1e-9;

export function stretchOf({ delayMs, directMs }: Pick<Route, 'delayMs' | 'directMs'>): number {
  return Math.max(delayMs, SHORTEST_MS) / Math.max(directMs, SHORTEST_MS);
}

interface Flow {
  readonly fibs: Fibs;
  readonly demand: Demand;
}

export class DirectEntries {
  private readonly entries: number[];
  /** Each has its own share to reach, heaviest first. */
  private readonly pools: Flow[][];

  constructor(
    private readonly layout: Layout,
    private readonly settings: CrioSettings,
  ) {
    for (const fibs of layout.tables) this.addRequired(fibs);
    this.entries = layout.entries();
    const flows = layout.tables.map((fibs) => fibs.table.demands.map((demand) => ({ fibs, demand })));
    // The paper gives each router the same share. One ranking for the whole network reaches it with the fewest entries.
    this.pools =
      settings.method === 'best'
        ? [flows.flat().sort((a, b) => b.demand.mbps - a.demand.mbps)]
        : flows.flatMap(byRouter);
  }

  /** Adds entries until this share of the traffic goes direct, or the routers that need more are full. */
  reach(share: number): void {
    // An entry also draws the traffic of those inside it, so one pass may undo some of its own gain.
    for (const pool of this.pools) while (this.pass(pool, share));
  }

  private pass(pool: readonly Flow[], share: number): boolean {
    const detoured = pool.filter(({ fibs, demand }) => !fibs.route(demand.router, demand.mapping).direct);
    const mbps = (flows: readonly Flow[]): number => sum(flows.map(({ demand }) => demand.mbps));
    let excess = mbps(detoured) - (1 - share) * mbps(pool) * (1 + ROUNDING);
    let added = false;
    for (const { fibs, demand } of detoured) {
      if (excess <= 0 && share < 1) break;
      const { router, mapping } = demand;
      if (!fibs.route(router, mapping).direct) {
        if (!this.addWithinBudget(fibs, router, mapping)) continue;
        added = true;
      }
      excess -= demand.mbps;
    }
    return added;
  }

  private addWithinBudget(fibs: Fibs, router: number, mapping: number): boolean {
    const room = (this.settings.maxEntries ?? Number.POSITIVE_INFINITY) - this.entries[router];
    if (room < 1) return false;
    fibs.keep(router, mapping);
    const added = [mapping, ...this.mend(fibs, router, { start: mapping + 1, end: fibs.table.mappings.ends[mapping] })];
    if (added.length <= room) this.entries[router] += added.length;
    else for (const one of added) fibs.drop(router, one);
    return added.length <= room;
  }

  private addRequired(fibs: Fibs): void {
    const { table } = fibs;
    const { mappings } = table;
    const { alwaysDirect = [], method } = this.settings;
    const always = alwaysDirect.flatMap((prefix) => [
      ...table.mappingsFor(prefix),
      ...numbersOf(mappings.inside(prefix)),
    ]);
    for (const router of table.members) {
      for (const mapping of always) fibs.keep(router, mapping);
      if (method === 'random-tp') {
        for (const [mapping, owners] of mappings.owners.entries()) {
          if (owners.some((owner) => table.sameAs(router, owner.router))) fibs.keep(router, mapping);
        }
      }
      this.mend(fibs, router, { start: 0, end: mappings.size });
    }
  }

  /** Keeps each mapping whose path breaks a promise. Outer ones come first, as they move the paths of inner ones. */
  private mend(fibs: Fibs, router: number, { start, end }: Run): number[] {
    const { maxStretch, method } = this.settings;
    const { table } = fibs;
    const staysInside = method === 'random-vp' && table.acrossAses;
    const added: number[] = [];
    for (let mapping = start; mapping < end && (staysInside || maxStretch !== undefined); mapping++) {
      if (fibs.holds(router, mapping)) continue;
      const internal =
        staysInside && table.mappings.owners[mapping].some((owner) => table.sameAs(router, owner.router));
      if (!internal && maxStretch === undefined) continue;
      const route = fibs.route(router, mapping);
      if (!(internal && route.leavesAs) && !this.tooLong(route)) continue;
      fibs.keep(router, mapping);
      added.push(mapping);
    }
    return added;
  }

  private tooLong(route: Route): boolean {
    const { maxStretch = Number.POSITIVE_INFINITY } = this.settings;
    if (maxStretch === 'diameter') return route.delayMs > this.layout.backbone.diameterMs + ROUNDING;
    return stretchOf(route) > maxStretch + ROUNDING;
  }
}

function byRouter(flows: readonly Flow[]): Flow[][] {
  const pools = new Map<number, Flow[]>();
  for (const flow of flows) if (!pools.get(flow.demand.router)?.push(flow)) pools.set(flow.demand.router, [flow]);
  return [...pools.values()];
}
