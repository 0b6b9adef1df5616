import { type IpVersion, type Prefix, versionOf } from '../../protocol/address.js';
import { encodeIfFits } from '../../protocol/bgp/attributes.js';
import { nextHopVersions, UNICAST, VPN } from '../../protocol/bgp/families/families.js';
import { Nlri } from '../../protocol/bgp/nlri.js';
import { groupBy } from '../../protocol/groups.js';
import { asksForMore, EVERY_PREFIX, type Interest, interestTest, type PrefixTest } from '../../protocol/interest.js';
import type { NextHop, Protection } from '../../protocol/next-hop.js';
import { formatRouteTarget, type RouteTarget } from '../../protocol/vpn-identifiers.js';
import type { Subject } from '../policy/match.js';
import { onlyTags, REJECT, RoutePolicy, UNCHANGED } from '../policy/route-policy.js';
import { type AttributesId, NO_ATTRIBUTES, NO_PATH, type PathId, type PrefixId } from '../store/handles.js';
import type { Source } from '../store/source.js';
import type { Job } from '../store/work-queue.js';
import type { RouteTable } from '../table/route-table.js';
import { Aggregates, suppressesRoutes } from './aggregates.js';
import { fullTables } from './full-table.js';
import { type LocalRoute, LocalRoutes, type LocalRoutesOwner } from './local-routes.js';
import { StaticRoutes } from './static-routes.js';
import type { PolicyRoute, PolicyVrf, TablePolicy } from './table-policy.js';
import type { Importer } from './vpn-tables.js';
import { type ExportContext, type ExportingVrf, type ExportListener, VrfExport } from './vrf-export.js';
import { type Exit, VrfRoutes } from './vrf-routes.js';
import { EMPTY_VRF, GLOBAL_VRF, type Redistribution, type StaticRoute, type VrfSettings } from './vrf-settings.js';

const key = new Nlri();
const EXPORT_KEYS = ['export', 'exportPolicy', 'nextHop', 'bestExternal'] as const;
const differ = (a: unknown, b: unknown): boolean => a !== b && JSON.stringify(a) !== JSON.stringify(b);

function importing(prefix: Prefix, source: Source): Subject {
  return { prefix, family: UNICAST[versionOf(prefix.address)], source, imported: true };
}

export interface VrfListener extends ExportListener {
  /** No next hops means no route. It may be called with what the FIB already holds. */
  forwardingChanged(vrf: Vrf, prefix: Prefix, hops: readonly NextHop[], protection?: Protection): void;
  /** What the VRF adds to a route has made it too large for any UPDATE, so it is left out. */
  routeTooLarge(vrf: Vrf, prefix: Prefix, step: 'imported' | 'exported' | 'originated'): void;
  /** Where a route that the VRF makes leads. Undefined while its interface, its gateway or its VRF is gone. */
  exitOf(vrf: Vrf, route: StaticRoute): Exit | undefined;
}

/** The RIB, as its VRFs see it. */
export interface VrfContext extends ExportContext {
  readonly listener: VrfListener;
  /** As text. */
  readonly locator: string;
  /** Ours, as other ASes know it. */
  readonly outerAs: number;
  /** `wider`: routes with the target may have been refused or dropped, and must be fetched again. */
  interestChanged(vrf: Vrf, target: RouteTarget, imports: boolean, wider: boolean): void;
}

/** A VRF: its own tables and decision, filled from its sites and, as its table policy allows, from the VPN table. */
export class Vrf implements PolicyVrf, Importer, ExportingVrf {
  settings: VrfSettings = EMPTY_VRF;
  policy: TablePolicy = fullTables(this);
  interests: readonly Interest[] = [];
  starting = true;
  readonly routes: VrfRoutes;
  readonly exporter: VrfExport;
  readonly statics: StaticRoutes;
  /** Few VRFs have any. */
  aggregates: Aggregates | undefined;
  private readonly owner: LocalRoutesOwner;
  private readonly redistributed: Partial<Record<Redistribution['source'], LocalRoutes>> = {};
  private aggregatorAs = 0;
  private readonly tests = new Map<RouteTarget, PrefixTest>();
  /** The last list of targets whose routes are all asked for. Most of a VRF's routes share one. */
  private askedWhole: readonly RouteTarget[] | undefined;
  private tasks: Set<() => void> | undefined;
  private importPolicy = RoutePolicy.NONE;
  /** The rules have changed in a way that the interests do not show, so refused routes may now be wanted. */
  private rulesChanged = false;

  constructor(
    readonly rib: VrfContext,
    readonly id: number,
    readonly name: string,
    public label: number,
  ) {
    this.routes = new VrfRoutes(rib.stores, rib.locator, this, name === GLOBAL_VRF);
    this.exporter = new VrfExport(this, (prefix) => rib.listener.routeTooLarge(this, prefix, 'exported'));
    this.owner = {
      routes: this.routes,
      identity: rib.identity,
      exitOf: (route) => rib.listener.exitOf(this, route),
      tooLarge: (prefix) => rib.listener.routeTooLarge(this, prefix, 'originated'),
    };
    this.statics = new StaticRoutes(this.owner);
  }

  get imports(): readonly RouteTarget[] {
    return this.settings.import;
  }

  get exports(): readonly RouteTarget[] {
    return this.settings.export;
  }

  get ownRoutesAreInView(): boolean {
    const { importPolicy, exportPolicy, aggregates } = this.settings;
    const hidden = !onlyTags(importPolicy) || !onlyTags(exportPolicy) || aggregates?.some(suppressesRoutes);
    return !hidden && this.exports.some((target) => this.imports.includes(target));
  }

  /** With `restore`, configured routes that were removed by hand come back. */
  configure(settings: VrfSettings, label: number, restore = false): void {
    const old = this.settings;
    const { work } = this.rib.stores;
    const labelChanged = label !== this.label;
    this.settings = settings;
    this.label = label;
    const policyChanged = differ(old.tablePolicy, settings.tablePolicy);
    if (policyChanged) {
      this.policy.stop?.();
      this.policy = (settings.tablePolicy?.create ?? fullTables)(this);
      this.routes.describesAttributes = this.policy.readsAttributes ?? false;
    }
    if (policyChanged || differ(old.importPolicy, settings.importPolicy)) {
      this.importPolicy = RoutePolicy.of(settings.importPolicy);
      this.rulesChanged = true;
    }
    if (old !== EMPTY_VRF && policyChanged) this.starting = false;
    if (labelChanged || old.multipath !== settings.multipath) {
      for (const table of this.routes.tables) work.add(table.redecide);
    }
    this.plan();
    const { aggregates = [] } = settings;
    if (differ(old.aggregates ?? [], aggregates) || (aggregates.length > 0 && this.aggregatorAs !== this.rib.outerAs)) {
      this.aggregates ??= new Aggregates(this.owner, this.rib.stores);
      this.aggregates.configure(aggregates, this.rib.outerAs);
    }
    this.aggregatorAs = this.rib.outerAs;
    if ((restore && this.statics.pruned) || differ(old.routes, settings.routes))
      work.add(() => this.statics.replace(old.routes, settings.routes));
    const changed = (key: keyof VrfSettings): boolean => differ(old[key], settings[key]);
    const rdChanged = changed('rd') || changed('offerRd');
    if (rdChanged || labelChanged || policyChanged || EXPORT_KEYS.some(changed)) this.exporter.configure(rdChanged);
  }

  /** Empties the VRF. Its routes leave in the jobs that this queues. */
  close(): void {
    this.configure({ ...EMPTY_VRF }, this.label);
    for (const routes of [this.statics.routes, ...Object.values(this.redistributed)])
      this.rib.stores.work.add(() => routes.replace([]));
  }

  /** Queues the replacement of all that it has from one source. There are none unless its settings name the source. */
  redistribute(source: Redistribution['source'], list: () => Iterable<LocalRoute>): void {
    const { policy } = this.settings.redistribute?.find((one) => one.source === source) ?? {};
    const routes = this.redistributed[source] ?? (policy && new LocalRoutes(this.owner, source));
    if (!routes) return;
    this.redistributed[source] = routes;
    this.rib.stores.work.add(() => routes.replace(policy ? list() : [], policy));
  }

  /** Makes, updates or removes the path that this VRF has imported from a VPN path. */
  import(original: PathId, prefix: Prefix): void {
    const { paths, pool, fault } = this.rib.stores;
    let imported = paths.firstImported(original);
    while (imported && paths.vrfIdOf(imported) !== this.id) imported = paths.nextImported(imported);
    const received = paths.attributes(original);
    let rank: number | undefined;
    let attributes = NO_ATTRIBUTES;
    // All that can fail, a user's table policy too, comes before the table is touched.
    try {
      if (paths.source(original) !== this.exporter.source) rank = this.rankOf(this.routes.describe(prefix, received));
      if (rank !== undefined) attributes = this.afterImportPolicy(prefix, paths.source(original), received);
    } catch (error) {
      fault(error);
    }
    if (rank === undefined || !attributes) {
      if (imported) this.removeImported(imported, prefix);
      return;
    }
    const table = this.routes.table(versionOf(prefix.address));
    if (imported === NO_PATH) {
      imported = table.createImported(key.setPrefix(prefix), original);
      paths.linkImported(imported, this.id);
    }
    table.fill(imported, attributes, paths.label(original), rank);
    pool.release(attributes);
  }

  /** The step at which `import` turns a VPN route away, and why. */
  whyRefused(
    prefix: Prefix,
    source: Source,
    attributes: AttributesId,
  ): ['route target' | 'table policy' | 'vrf policy', string] | undefined {
    const route = this.routes.describe(prefix, attributes);
    const listed = (targets: readonly RouteTarget[]): string => targets.map(formatRouteTarget).join(', ') || 'none';
    if (!route.targets.some((target) => this.tests.has(target))) {
      return [
        'route target',
        `its targets are ${listed(route.targets)}, and ${this.name} imports ${listed(this.imports)}`,
      ];
    }
    if (this.rankOf(route) === undefined) return ['table policy', `the role ${this.policy.role} does not hold it`];
    const set = this.rib.stores.pool.bytes(attributes);
    const why = this.importPolicy.whyRejected(importing(prefix, source), set, "the VRF's import-policy");
    return why ? ['vrf policy', why] : undefined;
  }

  removeImported(imported: PathId, prefix: Prefix): void {
    this.rib.stores.paths.unlinkImported(imported);
    this.routes.table(versionOf(prefix.address)).remove(imported);
  }

  routesChanged(table: RouteTable, id: PrefixId, prefix: Prefix, ownChanged: boolean): void {
    const { routes, policy, exporter } = this;
    this.install(table, id, prefix);
    this.aggregates?.notice(table, id, prefix);
    if (this.settings.rd && (ownChanged || exporter.follows(table, id) || routes.isOwn(table, id)))
      exporter.mark(table, id);
    policy.routesChanged?.(prefix);
    if (ownChanged) policy.ownPrefixesChanged?.();
  }

  ownPrefixes(): Prefix[] {
    return this.routes.ownPrefixes();
  }

  remoteRoutes(prefix: Prefix): PolicyRoute[] {
    return this.routes.remoteRoutes(prefix);
  }

  bestNextHop(prefix: Prefix): string | undefined {
    return this.routes.bestNextHop(prefix);
  }

  hasBackup(prefix: Prefix): boolean {
    return this.routes.hasBackup(prefix);
  }

  lengths(version: IpVersion): number[] {
    return this.routes.lengths(version);
  }

  advertises(prefix: Prefix): boolean {
    return this.exporter.advertises(prefix);
  }

  replan(routeRefresh = false): void {
    this.rulesChanged ||= routeRefresh;
    this.rib.stores.work.add(this.planJob);
  }

  later(task: () => void): void {
    if (this.tasks?.has(task)) return;
    this.tasks = (this.tasks ?? new Set()).add(task);
    this.rib.stores.work.after(() => {
      this.tasks?.delete(task);
      task();
    });
  }

  reinstall(prefix: Prefix): void {
    const table = this.routes.table(versionOf(prefix.address));
    const id = table.prefixes.find(key.setPrefix(prefix));
    if (id) this.install(table, id, prefix);
  }

  reexport(): void {
    this.rib.stores.work.add(this.exporter.reexport);
  }

  private readonly planJob = (): Job => this.planLater();

  private *planLater(): Job {
    this.plan();
    yield;
  }

  private plan(): void {
    const before = groupBy(this.interests, ({ target }) => target);
    this.interests = this.policy.interests();
    const after = groupBy(this.interests, ({ target }) => target);
    const { rulesChanged } = this;
    this.rulesChanged = false;
    this.askedWhole = undefined;
    this.exporter.setOffers(this.policy.offers?.() ?? []);
    const touched = [...new Set([...before.keys(), ...after.keys()])].filter(
      (target) => rulesChanged || differ(before.get(target), after.get(target)),
    );
    const isNew = (interest: Interest): boolean =>
      rulesChanged || (before.get(interest.target) ?? []).every((old) => asksForMore(old, interest));
    for (const target of touched) {
      const interests = after.get(target);
      if (interests) this.tests.set(target, interestTest(interests));
      else this.tests.delete(target);
      this.rib.interestChanged(this, target, interests !== undefined, interests?.some(isNew) ?? false);
    }
  }

  private install(table: RouteTable, id: PrefixId, prefix: Prefix): void {
    const { routes } = this;
    const chosen = this.followed(routes.forwardingPaths(table, id, this.settings.multipath), prefix);
    const hops = this.nextHopsOf(chosen);
    // A site's loss is left to the decision: its backup's PE would send the packets back until it has heard of it.
    const protects =
      hops[0]?.kind === 'tunnel' && routes.mayHaveBackup(table, id) && hops.every(({ kind }) => kind === 'tunnel');
    this.rib.listener.forwardingChanged(
      this,
      prefix,
      hops,
      protects ? this.protect(table, id, prefix, chosen) : undefined,
    );
  }

  private protect(table: RouteTable, id: PrefixId, prefix: Prefix, chosen: PathId[]): Protection | undefined {
    const { routes } = this;
    const usable = table.usablePaths(id);
    const backup = this.followed(routes.backupPaths(usable, chosen, this.settings.multipath), prefix);
    if (chosen.length + backup.length < 2) return undefined;
    return {
      backup: this.nextHopsOf(backup),
      risks: chosen.concat(backup).map((path) => routes.risksOf(table, path, usable)),
    };
  }

  /** A stand-in route in BGP stays in the table for the neighbours' sake, even where this PE must not follow it. */
  private followed(chosen: PathId[], prefix: Prefix): PathId[] {
    const { routes } = this;
    const { paths, pool } = this.rib.stores;
    if (!routes.isGlobal || pool.standIns === 0) return chosen;
    return chosen.filter(
      (path) =>
        !routes.isBgpStandIn(path) ||
        (paths.source(path).protocol !== 'local' &&
          this.policy.rank(routes.describe(prefix, paths.attributes(path))) !== undefined),
    );
  }

  private nextHopsOf(chosen: PathId[]): NextHop[] {
    if (chosen.length === 1) return [this.routes.nextHopOf(chosen[0], this.label, false)];
    return chosen.map((path) => this.routes.nextHopOf(path, this.label, true));
  }

  private rankOf(route: PolicyRoute): number | undefined {
    return this.asksFor(route) ? this.policy.rank(route) : undefined;
  }

  private asksFor({ targets, prefix }: PolicyRoute): boolean {
    if (targets === this.askedWhole) return true;
    for (const target of targets) {
      const test = this.tests.get(target);
      if (test === EVERY_PREFIX) this.askedWhole = targets;
      if (test?.(prefix)) return true;
    }
    return false;
  }

  /** NO_ATTRIBUTES if the route is refused. Any other result must be released. */
  private afterImportPolicy(prefix: Prefix, source: Source, received: AttributesId): AttributesId {
    const { importPolicy, rib } = this;
    const { pool } = rib.stores;
    const outcome = importPolicy.isEmpty
      ? UNCHANGED
      : importPolicy.evaluate(importing(prefix, source), pool.bytes(received));
    if (outcome === REJECT) return NO_ATTRIBUTES;
    if (outcome === UNCHANGED) {
      pool.retain(received);
      return received;
    }
    const versions = nextHopVersions(VPN[versionOf(prefix.address)]);
    const set = encodeIfFits(importPolicy.change(outcome, pool.decode(received), versions));
    if (!set) rib.listener.routeTooLarge(this, prefix, 'imported');
    return set ? pool.intern(set) : NO_ATTRIBUTES;
  }
}
