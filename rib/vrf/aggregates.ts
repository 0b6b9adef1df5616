/** A VRF's aggregates (RFC 4271 section 9.2.2.2). A best path contributes to every aggregate that is shorter and holds it. */
import type { Prefix } from '../../protocol/address.js';
import { AggregatedPath } from '../../protocol/bgp/as-path.js';
import type { PathAttributes } from '../../protocol/bgp/attributes.js';
import { type LargeCommunity, WELL_KNOWN } from '../../protocol/bgp/communities.js';
import { Nlri } from '../../protocol/bgp/nlri.js';
import { PrefixMap } from '../../protocol/prefix-map.js';
import { prefixTest } from '../policy/match.js';
import { AttributeFlag } from '../store/attribute-pool.js';
import { type AttributesId, NO_ATTRIBUTES, type PrefixId } from '../store/handles.js';
import type { Job } from '../store/work-queue.js';
import type { RouteTable } from '../table/route-table.js';
import type { Stores } from '../table/stores.js';
import { LocalRoutes, type LocalRoutesOwner } from './local-routes.js';
import type { Aggregate } from './vrf-settings.js';

const key = new Nlri();
/** They say what is to happen to one route, and not to all that are summed up with it. */
const NOT_INHERITED: readonly number[] = [
  WELL_KNOWN.blackhole,
  WELL_KNOWN['no-advertise'],
  WELL_KNOWN['llgr-stale'],
  WELL_KNOWN['no-llgr'],
  WELL_KNOWN['graceful-shutdown'],
];

/** An aggregate, with how many of its contributors have each attribute set. Each set in the map is retained. */
interface Tally {
  readonly aggregate: Aggregate;
  readonly sets: Map<AttributesId, number>;
}

/** By aggregate: which of the routes inside it are not advertised. */
type Summaries = PrefixMap<(prefix: Prefix) => boolean>;

export const suppressesRoutes = ({ summaryOnly, suppress }: Aggregate): boolean => summaryOnly || !!suppress;

function hides(summaries: Summaries, prefix: Prefix): boolean {
  return (
    summaries.size > 0 && summaries.matchAll({ ...prefix, length: prefix.length - 1 }).some((test) => test(prefix))
  );
}

export class Aggregates {
  private readonly routes: LocalRoutes;
  private tallies = new PrefixMap<Tally>();
  private summaries: Summaries = new PrefixMap();
  /** By IP version and prefix: the attribute set that it was last counted with. */
  private counted = { 4: [] as AttributesId[], 6: [] as AttributesId[] };
  private readonly changed = new Set<Tally>();
  private counting = false;
  private as = 0;

  constructor(
    private readonly owner: LocalRoutesOwner,
    private readonly stores: Stores,
  ) {
    this.routes = new LocalRoutes(owner, 'aggregate');
  }

  get suppressesAny(): boolean {
    return this.summaries.size > 0;
  }

  /** A route for this prefix is kept from every peer, because an aggregate goes in its place. */
  suppresses(prefix: Prefix): boolean {
    return hides(this.summaries, prefix);
  }

  /** `as` is ours, as other ASes know it. New routes are advertised before those that they replace are withdrawn. */
  configure(aggregates: readonly Aggregate[], as: number): void {
    const summaries: Summaries = new PrefixMap();
    for (const { prefix, suppress } of aggregates.filter(suppressesRoutes))
      summaries.set(prefix, suppress ? prefixTest(suppress) : () => true);
    if (this.owner.routes.tables.every(({ size }) => size === 0)) this.summaries = summaries;
    this.stores.work.add(() => this.replace(aggregates, summaries, as));
  }

  /** To be called when the paths of a prefix have changed. */
  notice(table: RouteTable, id: PrefixId, prefix: Prefix): void {
    if (!this.counting) return;
    const tallies = this.tallies.matchAll({ ...prefix, length: prefix.length - 1 });
    if (tallies.length === 0) return;
    const { paths, pool } = this.stores;
    const counted = this.counted[table.family.version];
    const best = table.best(id);
    const before = counted[id] ?? NO_ATTRIBUTES;
    const after =
      best && !pool.has(paths.attributes(best), AttributeFlag.standIn) ? paths.attributes(best) : NO_ATTRIBUTES;
    if (before === after) return;
    counted[id] = after;
    for (const tally of tallies) {
      if (after) this.count(tally, after, 1);
      if (before) this.count(tally, before, -1);
    }
  }

  private *replace(aggregates: readonly Aggregate[], summaries: Summaries, as: number): Job {
    const { pool, work } = this.stores;
    for (const { sets } of this.tallies.values()) for (const id of sets.keys()) pool.release(id);
    this.as = as;
    this.changed.clear();
    this.counted = { 4: [], 6: [] };
    this.tallies = new PrefixMap();
    this.counting = aggregates.length > 0;
    for (const aggregate of aggregates) this.tallies.set(aggregate.prefix, { aggregate, sets: new Map() });
    yield* this.visitPrefixes((table, id, prefix) => this.notice(table, id, prefix));
    for (const tally of this.tallies.values()) this.changed.add(tally);
    yield* this.originateChanged();
    const { tallies } = this;
    // Each step waits behind the exports that the one before it has queued.
    work.add(() => this.suppress(summaries));
    work.after(() =>
      work.after(() => {
        for (const { prefix } of [...this.routes.values()])
          if (tallies === this.tallies && !tallies.get(prefix)) this.routes.delete(prefix);
      }),
    );
  }

  private *suppress(summaries: Summaries): Job {
    const old = this.summaries;
    this.summaries = summaries;
    yield* this.visitPrefixes((table, id, prefix) => {
      if (hides(old, prefix) !== hides(summaries, prefix)) table.touch(id);
    });
  }

  private *visitPrefixes(visit: (table: RouteTable, id: PrefixId, prefix: Prefix) => void): Job {
    for (const table of this.owner.routes.tables) {
      for (const id of table.walk()) {
        visit(table, id, table.prefixes.load(id, key).prefix(table.family));
        yield;
      }
    }
  }

  private count(tally: Tally, id: AttributesId, delta: 1 | -1): void {
    const { pool, work } = this.stores;
    const count = (tally.sets.get(id) ?? 0) + delta;
    if (count > 0) tally.sets.set(id, count);
    else tally.sets.delete(id);
    if (count === 0) pool.release(id);
    else if (count === 1 && delta === 1) pool.retain(id);
    else return;
    this.changed.add(tally);
    work.add(this.originate);
  }

  private readonly originate = (): Job => this.originateChanged();

  private *originateChanged(): Job {
    for (const tally of [...this.changed]) {
      this.changed.delete(tally);
      const { prefix, attributes } = tally.aggregate;
      const base = yield* this.sumUp(tally);
      if (tally.sets.size > 0) this.routes.set({ prefix, discard: true, base, attributes });
      else this.routes.delete(prefix);
    }
  }

  private *sumUp({ aggregate: { asSet }, sets }: Tally): Generator<void, Partial<PathAttributes>> {
    const { pool } = this.stores;
    const path = new AggregatedPath();
    const communities = new Set<number>();
    const large = new Map<string, LargeCommunity>();
    let origin = 0;
    let atomicAggregate = !asSet;
    // The aggregate is stale, draining or only for customers once every contributor is.
    let [stale, draining, restricted] = [true, true, true];
    let onlyToCustomer = Number.POSITIVE_INFINITY;
    for (const id of sets.keys()) {
      stale &&= pool.has(id, AttributeFlag.longLivedStale);
      draining &&= pool.has(id, AttributeFlag.gracefulShutdown);
      restricted &&= pool.onlyToCustomer(id) !== undefined;
      onlyToCustomer = Math.min(onlyToCustomer, pool.onlyToCustomer(id) ?? onlyToCustomer);
      origin = Math.max(origin, pool.origin(id));
      if (asSet) {
        const attributes = pool.decode(id);
        path.add(attributes.asPath);
        atomicAggregate ||= attributes.atomicAggregate ?? false;
        for (const community of attributes.communities ?? []) communities.add(community);
        for (const community of attributes.largeCommunities ?? []) large.set(community.join(), community);
      }
      yield;
    }
    const marks = [draining ? WELL_KNOWN['graceful-shutdown'] : [], stale ? WELL_KNOWN['llgr-stale'] : []].flat();
    return {
      origin,
      localPref: draining ? 0 : undefined,
      onlyToCustomer: restricted && sets.size > 0 ? onlyToCustomer : undefined,
      asPath: path.path,
      atomicAggregate,
      aggregator: [this.as, this.owner.identity.routerId],
      communities: [...communities]
        .filter((one) => !NOT_INHERITED.includes(one))
        .concat(marks)
        .sort((a, b) => a - b),
      largeCommunities: [...large.values()].sort((a, b) => a[0] - b[0] || a[1] - b[1] || a[2] - b[2]),
    };
  }
}
