import { type Address, formatPrefix, type Prefix, versionOf } from '../../protocol/address.js';
import { DEFAULT_LOCAL_PREF, decodeAttributes, encodeAttributes, encodeIfFits } from '../../protocol/bgp/attributes.js';
import { PASSED_ON, STAND_IN, targetsOf, withTargets } from '../../protocol/bgp/communities.js';
import { nextHopVersions, VPN } from '../../protocol/bgp/families/families.js';
import { Nlri } from '../../protocol/bgp/nlri.js';
import { identical } from '../../protocol/groups.js';
import { PrefixMap } from '../../protocol/prefix-map.js';
import type { RouteDistinguisher, RouteTarget } from '../../protocol/vpn-identifiers.js';
import { REJECT, RoutePolicy, UNCHANGED } from '../policy/route-policy.js';
import { subjectOf } from '../policy/subject.js';
import { AttributeFlag } from '../store/attribute-pool.js';
import type { PathId, PrefixId } from '../store/handles.js';
import { PrefixBits, PrefixMarks } from '../store/prefix-marks.js';
import { Source } from '../store/source.js';
import type { Job } from '../store/work-queue.js';
import type { RouteTable } from '../table/route-table.js';
import type { Stores } from '../table/stores.js';
import type { Aggregates } from './aggregates.js';
import type { Offer, TablePolicy } from './table-policy.js';
import type { Importer, VpnTables } from './vpn-tables.js';
import type { VrfRoutes } from './vrf-routes.js';
import { GLOBAL_VRF, type Identity, leadsToEndpoint, tunnelEndpointsOf, type VrfSettings } from './vrf-settings.js';

const key = new Nlri();
const exported = new Nlri();
/** Shared, and so never written to. */
const NO_OFFERS = new PrefixMap<Offer>();

export interface ExportListener {
  /** The data plane lags the FIBs. Whoever says so calls `releasePending` when it has caught up. */
  fibIsPending(): boolean;
}

export interface ExportContext {
  readonly identity: Identity;
  readonly stores: Stores;
  readonly listener: ExportListener;
  readonly vpn: Pick<VpnTables<Importer>, 'tables' | 'table'>;
}

export interface ExportingVrf {
  readonly rib: ExportContext;
  readonly name: string;
  readonly label: number;
  readonly settings: VrfSettings;
  readonly policy: TablePolicy;
  readonly routes: VrfRoutes;
  readonly aggregates: Aggregates | undefined;
}

/** What is left to do for one of the VRF's tables. */
interface Backlog {
  readonly table: RouteTable;
  readonly marks: PrefixMarks;
  /** The sites' new routes that wait for the data plane. */
  pending: PrefixMarks | undefined;
  /** The prefixes that were last exported as another PE's route, passed on. */
  passedOn: PrefixBits | undefined;
}

/** Keeps the VPN table's routes under one VRF's route distinguisher in step with that VRF (RFC 4364 section 4.3.2). */
export class VrfExport {
  readonly source: Source;
  private policy = RoutePolicy.NONE;
  private offers = NO_OFFERS;
  /** Offers that wait until the VRF holds the routes that they stand for. */
  private withheld: Offer[] = [];
  /** One for each table that has had a route to export. */
  private backlogs: readonly Backlog[] = [];
  /** Site routes come in runs with one attribute set, so the last translation is kept. */
  private last: { from: Buffer; how: number[]; to: Buffer | undefined } | undefined;

  constructor(
    private readonly vrf: ExportingVrf,
    private readonly tooLarge: (prefix: Prefix) => void,
  ) {
    this.source = new Source({ protocol: 'local', name: 'local', routerId: vrf.rib.identity.routerId });
  }

  get withholding(): boolean {
    return this.withheld.length > 0;
  }

  /** Exports every route again, as the VRF's settings have changed. */
  configure(rdChanged: boolean): void {
    const { vrf, source } = this;
    this.policy = RoutePolicy.of(vrf.settings.exportPolicy);
    this.last = undefined;
    const tables = rdChanged ? vrf.rib.vpn.tables : [];
    for (const table of tables) source.markStale(table.family);
    // A job of its own: one that already waits might run before this change, and the sweep must follow it.
    vrf.rib.stores.work.add(() => this.exportAll());
    for (const table of tables) table.sweep(source);
  }

  /** True while a change to another PE's route may change what we export, under this policy or the last. */
  follows(table: RouteTable, id: PrefixId): boolean {
    return this.vrf.policy.passOn !== undefined || !!this.backlogOf(table).passedOn?.has(id);
  }

  mark(table: RouteTable, id: PrefixId): void {
    const { marks } = this.backlogOf(table);
    if (marks.add(id) && marks.size === 1) this.vrf.rib.stores.work.add(this.exportMarked);
  }

  setOffers(offers: readonly Offer[]): void {
    const old = this.offers;
    this.offers = offers.length > 0 ? new PrefixMap() : NO_OFFERS;
    this.withheld = offers.filter((offer) => !old.get(offer.prefix));
    for (const offer of offers) if (old.get(offer.prefix)) this.offers.set(offer.prefix, offer);
    for (const { prefix, targets } of old.values()) {
      if (this.offers.get(prefix)?.targets.join() !== targets.join()) this.markPrefix(prefix);
    }
  }

  advertises(prefix: Prefix): boolean {
    return this.offers.get(prefix) !== undefined;
  }

  releaseOffers(): void {
    for (const offer of this.withheld.splice(0)) {
      this.offers.set(offer.prefix, offer);
      this.markPrefix(offer.prefix);
    }
    this.vrf.policy.offersReleased?.();
  }

  releasePending(): void {
    for (const backlog of this.backlogs) {
      const { table, pending } = backlog;
      const { work, fault } = table.stores;
      if (pending) work.add(() => pending.drain((id) => this.export(table, id, true), fault));
      backlog.pending = undefined;
    }
  }

  offered(): string[] {
    return [...this.offers.values()].map((offer) => formatPrefix(offer.prefix));
  }

  readonly reexport = (): Job => this.exportAll();
  private readonly exportMarked = (): Job => this.drain();

  private backlogOf(table: RouteTable): Backlog {
    for (const backlog of this.backlogs) if (backlog.table === table) return backlog;
    const backlog = { table, marks: new PrefixMarks(table.prefixes), pending: undefined, passedOn: undefined };
    this.backlogs = this.backlogs.concat(backlog);
    return backlog;
  }

  private markPrefix(prefix: Prefix): void {
    const table = this.vrf.routes.table(versionOf(prefix.address));
    this.mark(table, table.prefixes.intern(key.setPrefix(prefix)));
  }

  private *exportAll(): Job {
    for (const offer of this.offers.values()) this.markPrefix(offer.prefix);
    for (const table of this.vrf.routes.tables) {
      for (const id of table.walk()) {
        this.mark(table, id);
        yield;
      }
    }
    yield* this.drain();
  }

  private *drain(): Job {
    for (const { table, marks } of this.backlogs)
      yield* marks.drain((id) => this.export(table, id), table.stores.fault);
    this.last = undefined;
  }

  private waitsForFib(table: RouteTable, id: PrefixId, route: Nlri): boolean {
    const { rib, settings } = this.vrf;
    if (!settings.suppressFibPending || rib.vpn.table(table.family.version).pathOf(route, this.source)) return false;
    if (!rib.listener.fibIsPending()) return false;
    const backlog = this.backlogOf(table);
    backlog.pending ??= new PrefixMarks(table.prefixes);
    backlog.pending.add(id);
    return true;
  }

  private export(table: RouteTable, id: PrefixId, installed = false): void {
    const { vrf } = this;
    const { paths, pool } = table.stores;
    const backlog = this.backlogOf(table);
    backlog.passedOn?.delete(id);
    if (!vrf.settings.rd) {
      if (vrf.name === GLOBAL_VRF) table.withdraw(table.prefixes.load(id, new Nlri()), this.source);
      return;
    }
    const prefix = table.prefixes.load(id, key).prefix(table.family);
    const best = table.best(id);
    const endpoints = tunnelEndpointsOf(vrf.settings);
    const offered = this.offers.get(prefix);
    const offer = endpoints.length > 0 ? undefined : offered;
    const passOn = (best && vrf.policy.passOn?.(prefix)) || [];
    const { rd, offerRd, bestExternal = false } = vrf.settings;
    const hidden = leadsToEndpoint(endpoints, prefix) || vrf.aggregates?.suppresses(prefix);
    const own = vrf.routes.sitePath(table, id, bestExternal || !!vrf.policy.bestExternal);
    if (own && !installed && this.waitsForFib(table, id, key.setPrefix(prefix, rd))) return;
    // Under one RD a prefix has one route, so the site's then carries the policy's targets too.
    const more = offerRd ? [] : [...(offer?.targets ?? []), ...passOn];
    const site = own && !hidden ? this.siteRoute(table, own, prefix, [...vrf.settings.export, ...more]) : undefined;
    let [offering, label] = [offer && this.offerAttributes(prefix, offer.targets), vrf.label];
    if (!offer && passOn.length > 0 && (offerRd || !own)) {
      const source = best === own ? site : pool.bytes(paths.attributes(best));
      offering = source && this.passOnAttributes(prefix, source, passOn);
      if (best !== own) label = paths.label(best);
      backlog.passedOn ??= new PrefixBits();
      backlog.passedOn.add(id);
    }
    const put = (under: RouteDistinguisher, set: Buffer | undefined, withLabel: number): void => {
      const route = exported.setPrefix(prefix, under);
      route.label = withLabel;
      this.put(vrf.rib.vpn.table(table.family.version), route, set);
    };
    if (offerRd) put(offerRd, offering, label);
    if (site || offerRd) put(rd, site, vrf.label);
    else put(rd, offering, label);
    if (vrf.name !== GLOBAL_VRF) return;
    this.put(table, new Nlri().setPrefix(prefix), offered && !offer ? this.offerAttributes(prefix, []) : undefined);
  }

  private put(table: RouteTable, route: Nlri, set: Buffer | undefined): void {
    if (!set) {
      table.withdraw(route, this.source);
      return;
    }
    const { pool } = table.stores;
    const attributes = pool.intern(set);
    table.announce(route, this.source, attributes);
    pool.release(attributes);
  }

  /** The VRF's own, of the route's IP version if it has one of each. */
  private nextHopFor({ address }: Prefix): Address {
    const { settings, rib } = this.vrf;
    return (
      settings.nextHop?.find(({ length }) => length === address.length) ?? settings.nextHop?.[0] ?? rib.identity.locator
    );
  }

  private offerAttributes(prefix: Prefix, targets: readonly RouteTarget[]): Buffer {
    return encodeAttributes({
      nextHop: this.nextHopFor(prefix),
      origin: 0,
      asPath: [],
      localPref: DEFAULT_LOCAL_PREF,
      extendedCommunities: withTargets([STAND_IN], targets),
    });
  }

  private passOnAttributes(prefix: Prefix, from: Buffer, targets: readonly RouteTarget[]): Buffer | undefined {
    const old = decodeAttributes(from);
    const extendedCommunities = [...withTargets(old.extendedCommunities, targets), PASSED_ON];
    const set = encodeIfFits({ ...old, originatorId: undefined, clusterList: undefined, extendedCommunities });
    if (!set) this.tooLarge(prefix);
    return set;
  }

  private siteRoute(table: RouteTable, path: PathId, prefix: Prefix, targets: RouteTarget[]): Buffer | undefined {
    const { paths, pool } = this.vrf.rib.stores;
    const from = pool.bytes(paths.attributes(path));
    const outcome = this.policy.isEmpty ? UNCHANGED : this.policy.evaluate(subjectOf(table, path), from);
    if (outcome === REJECT || pool.has(paths.attributes(path), AttributeFlag.noAdvertise)) return undefined;
    const version = versionOf(prefix.address);
    // A site may not choose its own targets (RFC 4364 section 13). Those of a CE's route are its import policy's.
    const { customer, kind } = paths.source(path);
    const ownTargets = customer || kind !== undefined;
    const how = [outcome, version, Number(ownTargets), ...targets];
    if (!this.last || !identical(this.last.how, how) || !this.last.from.equals(from)) {
      const old = decodeAttributes(from);
      // Nor may it mark its routes as a table policy's.
      const kept = old.extendedCommunities?.filter(([high]) => high !== STAND_IN[0] && high !== PASSED_ON[0]);
      const attributes = {
        ...old,
        nextHop: this.nextHopFor(prefix),
        localPref: old.localPref ?? DEFAULT_LOCAL_PREF,
        originatorId: undefined,
        clusterList: undefined,
        extendedCommunities: withTargets(kept, ownTargets ? [...targets, ...targetsOf(kept)] : targets),
      };
      const to = encodeIfFits(this.policy.change(outcome, attributes, nextHopVersions(VPN[version])));
      this.last = { from, how, to };
    }
    if (!this.last.to) this.tooLarge(prefix);
    return this.last.to;
  }
}
