/** The routes of the VPN table that this PE sends over Two-Step: its own, and at a gateway those that BGP brought. */
import { decodeAttributes, encodeAttributes, reflectAttributes } from '../../../protocol/bgp/attributes.js';
import type { RouteTarget } from '../../../protocol/vpn-identifiers.js';
import type { Rib } from '../../../rib/rib.js';
import { AttributeFlag } from '../../../rib/store/attribute-pool.js';
import { type AttributesId, NO_PATH, type PathId, type PrefixId } from '../../../rib/store/handles.js';
import { PrefixBits, PrefixMarks } from '../../../rib/store/prefix-marks.js';
import type { Job } from '../../../rib/store/work-queue.js';
import type { RouteTable } from '../../../rib/table/route-table.js';

/** A route as it is to be sent. */
export interface OwnRoute {
  readonly attributes: AttributesId;
  readonly label: number;
  readonly targets: readonly RouteTarget[];
  /** For a route that BGP brought: the PE that it leads to. */
  readonly via?: string;
  /** For one that an internal neighbour brought: that neighbour's router id. */
  readonly reflectedFrom?: number;
  /**
   * A hub's copy of a nested route, for spokes under RT constraint. It goes only to gateways, since a Two-Step spoke
   * asks the route's origin. A PE speaks for no other, so it leads to the hub.
   */
  readonly passedOn?: boolean;
}

export interface OwnRoutesListener {
  /** The target has gained its first route, or lost its last. */
  exportChanged(target: RouteTarget): void;
  routeChanged(table: RouteTable, id: PrefixId, route: OwnRoute | undefined): void;
}

interface Part {
  readonly routes: Map<PrefixId, OwnRoute>;
  /** Their keys again. Every change in the table is checked against these, and most are to other PEs' routes. */
  readonly present: PrefixBits;
  readonly byTarget: Map<RouteTarget, Set<PrefixId>>;
  readonly changed: PrefixMarks;
}

const isSame = (a: OwnRoute | undefined, b: OwnRoute | undefined): boolean =>
  a?.attributes === b?.attributes &&
  a?.label === b?.label &&
  a?.via === b?.via &&
  a?.reflectedFrom === b?.reflectedFrom;

export class OwnRoutes {
  private gateway = false;
  private last: OwnRoute | undefined;
  private readonly parts = new Map<RouteTable, Part>();
  /** How many routes carry each target. */
  private readonly counts = new Map<RouteTarget, number>();
  private readonly stops: (() => void)[] = [];

  constructor(
    private readonly rib: Rib,
    private readonly listener: OwnRoutesListener,
  ) {
    for (const table of rib.vpn.tables) {
      const part = {
        routes: new Map(),
        present: new PrefixBits(),
        byTarget: new Map(),
        changed: new PrefixMarks(table.prefixes),
      };
      this.parts.set(table, part);
      this.stops.push(table.observe((id) => this.notice(table, part, id)));
    }
    rib.stores.work.add(() => this.noticeAll());
  }

  get targets(): RouteTarget[] {
    return [...this.counts.keys()].sort((a, b) => a - b);
  }

  readonly exports = (target: RouteTarget): boolean => this.counts.has(target);

  setGateway(gateway: boolean): void {
    if (gateway !== this.gateway) this.rib.stores.work.add(() => this.noticeAll());
    this.gateway = gateway;
  }

  get(table: RouteTable, id: PrefixId): OwnRoute | undefined {
    return this.parts.get(table)?.routes.get(id);
  }

  /** A gateway passes a route on as a reflector does, so that ties are broken as they would be over BGP. */
  attributeSet({ attributes, reflectedFrom, passedOn }: OwnRoute): Buffer {
    const set = this.rib.stores.pool.bytes(attributes);
    if (passedOn) return encodeAttributes({ ...decodeAttributes(set), nextHop: this.rib.identity.locator });
    return reflectedFrom === undefined ? set : reflectAttributes(set, reflectedFrom, this.rib.identity.routerId);
  }

  /** The routes that carry one of the targets, or all of them. One may come more than once. */
  *under(targets: readonly RouteTarget[] | undefined): Generator<[RouteTable, Iterable<PrefixId>]> {
    for (const [table, { routes, byTarget }] of this.parts) {
      if (routes.size === 0) continue;
      if (!targets) yield [table, routes.keys()];
      for (const target of targets ?? []) {
        const ids = byTarget.get(target);
        if (ids) yield [table, ids];
      }
    }
  }

  stop(): void {
    for (const stop of this.stops) stop();
    for (const { changed, routes } of this.parts.values()) {
      changed.clear();
      for (const { attributes } of routes.values()) this.rib.stores.pool.release(attributes);
      routes.clear();
    }
    this.parts.clear();
  }

  private pathOf(table: RouteTable, id: PrefixId): PathId {
    const { paths, pool, decision } = table.stores;
    let path = table.prefixes.firstPath(id);
    while (path && paths.source(path).protocol !== 'local') path = paths.next(path);
    // BGP's path goes out even while Two-Step has a better one: the others may not have that one yet.
    if (!path && this.gateway) {
      const crosses = (one: PathId): boolean =>
        paths.source(one).protocol === 'bgp' && !pool.has(paths.attributes(one), AttributeFlag.passedOn);
      path = decision.best(table.usablePaths(id).filter(crosses)) ?? NO_PATH;
    }
    return path && pool.has(paths.attributes(path), AttributeFlag.noAdvertise) ? NO_PATH : path;
  }

  private notice(table: RouteTable, { present, changed }: Part, id: PrefixId): void {
    if (!present.has(id) && !this.pathOf(table, id)) return;
    if (changed.add(id) && changed.size === 1) this.rib.stores.work.add(this.review);
  }

  private *noticeAll(): Job {
    for (const [table, part] of this.parts) {
      for (const id of table.walk()) {
        if (this.parts.size === 0) return;
        this.notice(table, part, id);
        yield;
      }
    }
    yield* this.reviewChanged();
  }

  private readonly review = (): Job => this.reviewChanged();

  private *reviewChanged(): Job {
    for (const [table, part] of this.parts)
      yield* part.changed.drain((id) => this.update(table, part, id), table.stores.fault);
  }

  private read(table: RouteTable, id: PrefixId): OwnRoute | undefined {
    const { paths, pool } = table.stores;
    const path = this.pathOf(table, id);
    if (!path) return undefined;
    const attributes = paths.attributes(path);
    const route = { attributes, label: paths.label(path), targets: pool.targetList(attributes).targets };
    const source = paths.source(path);
    if (source.protocol !== 'local') {
      const reflectedFrom = source.external || source.confederate ? undefined : source.routerId;
      return { ...route, via: pool.nextHop(attributes).address, reflectedFrom };
    }
    if (!pool.has(attributes, AttributeFlag.passedOn)) return route;
    const hub = [...this.rib.vpn.vrfs.values()].find(({ exporter }) => exporter.source === source);
    return hub && { ...route, label: hub.label, passedOn: true };
  }

  /** A site's routes come in a run, and one object serves them all. */
  private shared(route: OwnRoute | undefined): OwnRoute | undefined {
    const { last } = this;
    const alike = isSame(last, route) && last?.targets === route?.targets && last?.passedOn === route?.passedOn;
    if (!alike) this.last = route;
    return this.last;
  }

  private update(table: RouteTable, { routes, present, byTarget }: Part, id: PrefixId): void {
    const { pool } = table.stores;
    const old = routes.get(id);
    const route = this.shared(this.read(table, id));
    // The table also reports decisions that change nothing, as after each change in the IGP.
    if (isSame(old, route)) return;
    const before = old?.targets ?? [];
    const after = route?.targets ?? [];
    if (route) {
      pool.retain(route.attributes);
      routes.set(id, route);
      present.add(id);
    } else {
      routes.delete(id);
      present.delete(id);
    }
    if (old) pool.release(old.attributes);
    for (const target of before) {
      byTarget.get(target)?.delete(id);
      if (byTarget.get(target)?.size === 0) byTarget.delete(target);
    }
    for (const target of after) byTarget.set(target, (byTarget.get(target) ?? new Set<PrefixId>()).add(id));
    this.count(after, 1);
    this.count(before, -1);
    this.listener.routeChanged(table, id, route);
  }

  private count(targets: readonly RouteTarget[], delta: 1 | -1): void {
    for (const target of targets) {
      const count = (this.counts.get(target) ?? 0) + delta;
      if (count > 0) this.counts.set(target, count);
      else this.counts.delete(target);
      if (count === (delta > 0 ? 1 : 0)) this.listener.exportChanged(target);
    }
  }
}
