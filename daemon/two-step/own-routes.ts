import type { RouteTarget } from '../../protocol/vpn-identifiers.js';
import { AttributeFlag } from '../../rib/attribute-pool.js';
import { NO_PATH, type PathId, type PrefixId } from '../../rib/handles.js';
import { PrefixMarks } from '../../rib/prefix-marks.js';
import type { Rib } from '../../rib/rib.js';
import type { RouteTable } from '../../rib/route-table.js';
import type { Job } from '../../rib/work-queue.js';

export interface OwnRoutesListener {
  /** The set of exported targets is about to matter to a route, or has lost a member. */
  exportsChanged(): void;
  /** `targets` are those that the route had, and those that it has now. */
  routeChanged(table: RouteTable, prefix: PrefixId, targets: readonly RouteTarget[]): void;
}

interface Part {
  readonly targets: Map<PrefixId, readonly RouteTarget[]>;
  readonly changed: PrefixMarks;
}

/** The routes of the VPN table that this PE originates: the only ones that it sends over Two-Step. */
export class OwnRoutes {
  /** How many routes carry each target. */
  readonly exports = new Map<RouteTarget, number>();
  private readonly parts = new Map<RouteTable, Part>();
  private readonly stops: (() => void)[] = [];

  constructor(
    private readonly rib: Rib,
    private readonly listener: OwnRoutesListener,
  ) {
    for (const table of rib.vpn.tables) {
      const part = { targets: new Map(), changed: new PrefixMarks(table.prefixes) };
      const notice = (prefix: PrefixId): void => {
        if (!part.targets.has(prefix) && !this.pathOf(table, prefix)) return;
        if (part.changed.add(prefix) && part.changed.size === 1) rib.stores.work.add(this.review);
      };
      this.parts.set(table, part);
      this.stops.push(table.observe(notice));
      for (const prefix of table.walk()) notice(prefix);
    }
  }

  pathOf(table: RouteTable, prefix: PrefixId): PathId {
    const { paths, pool } = table.stores;
    let path = table.prefixes.firstPath(prefix);
    while (path && paths.source(path).kind !== 'local') path = paths.next(path);
    // A hub's copies of nested routes are for RT constraint. Here a spoke asks their origins itself.
    const withheld = path && pool.has(paths.attributes(path), AttributeFlag.passedOn | AttributeFlag.noAdvertise);
    return withheld ? NO_PATH : path;
  }

  /** Visits the routes that carry one of the targets. */
  forEach(wanted: ReadonlyMap<RouteTarget, unknown>, visit: (table: RouteTable, prefix: PrefixId) => void): void {
    for (const [table, part] of this.parts) {
      for (const [prefix, targets] of part.targets)
        if (targets.some((target) => wanted.has(target))) visit(table, prefix);
    }
  }

  stop(): void {
    for (const stop of this.stops) stop();
    for (const { changed } of this.parts.values()) changed.clear();
  }

  private readonly review = (): Job => this.reviewChanged();

  private *reviewChanged(): Job {
    const { paths, pool } = this.rib.stores;
    for (const [table, part] of this.parts) {
      yield* part.changed.drain((prefix) => {
        const path = this.pathOf(table, prefix);
        const before = part.targets.get(prefix) ?? [];
        const after = path ? pool.targetList(paths.attributes(path)).targets : [];
        if (path) part.targets.set(prefix, after);
        else part.targets.delete(prefix);
        this.count(after, 1);
        this.count(before, -1);
        this.listener.routeChanged(table, prefix, [...before, ...after]);
      });
    }
  }

  private count(targets: readonly RouteTarget[], delta: 1 | -1): void {
    for (const target of targets) {
      const count = (this.exports.get(target) ?? 0) + delta;
      if (count > 0) this.exports.set(target, count);
      else this.exports.delete(target);
      if (count === (delta > 0 ? 1 : 0)) this.listener.exportsChanged();
    }
  }
}
