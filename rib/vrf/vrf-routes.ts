import { type IpVersion, type Prefix, versionOf } from '../../protocol/address.js';
import { decodeAttributes, type PathAttributes } from '../../protocol/bgp/attributes.js';
import { UNICAST, VPN } from '../../protocol/bgp/families/families.js';
import { Nlri } from '../../protocol/bgp/nlri.js';
import type { NextHop } from '../../protocol/next-hop.js';
import { AttributeFlag, type TrackedNextHop } from '../store/attribute-pool.js';
import { type AttributesId, NO_PATH, NO_PREFIX, type PathId, type PrefixId } from '../store/handles.js';
import { PrefixBits } from '../store/prefix-marks.js';
import { igpRisk } from '../table/losses.js';
import { RouteTable } from '../table/route-table.js';
import type { Stores } from '../table/stores.js';
import type { PolicyRoute } from './table-policy.js';

/** Where a route that the VRF has made sends packets, beside its gateway. With no key, it is to one of the VRF's sites. */
export interface Exit {
  readonly discard?: boolean;
  readonly interface?: string;
  /** That of another VRF. */
  readonly label?: number;
}

export const TO_SITE: Exit = {};
const ONLY_TO_SITE: readonly Exit[] = [TO_SITE];

export interface VrfRoutesListener {
  /** `ownChanged`: the prefix has gained its first path from one of this PE's sites, or lost its last. */
  routesChanged(table: RouteTable, id: PrefixId, prefix: Prefix, ownChanged: boolean): void;
}

interface Part {
  readonly table: RouteTable;
  readonly own: PrefixBits;
  /** Kept from the first time that a table policy asks for it. */
  census: { readonly present: PrefixBits; readonly byLength: Map<number, number> } | undefined;
}

const key = new Nlri();
/** A backup doubles the work of a decision, which is long enough for a default that comes under thousands of RDs. */
const MOST_PATHS_WITH_BACKUP = 32;

function count({ table, census }: Part, id: PrefixId, length: number): void {
  const has = table.prefixes.firstPath(id) !== NO_PATH;
  if (!census || !(has ? census.present.add(id) : census.present.delete(id))) return;
  const prefixes = (census.byLength.get(length) ?? 0) + (has ? 1 : -1);
  if (prefixes > 0) census.byLength.set(length, prefixes);
  else census.byLength.delete(length);
}

/** One VRF's IPv4 and IPv6 tables, each made when first used, and the questions that others ask of them. */
export class VrfRoutes {
  /** For a table policy that reads them. */
  describesAttributes = false;
  private ipv4: Part | undefined;
  private ipv6: Part | undefined;
  /** A site's route has no label, so that column of a local path holds a place in this list. */
  private exits = ONLY_TO_SITE;

  constructor(
    private readonly stores: Stores,
    private readonly locator: string,
    private readonly listener: VrfRoutesListener,
    readonly isGlobal: boolean,
  ) {}

  table(version: IpVersion): RouteTable {
    return (this.part(version) ?? this.createPart(version)).table;
  }

  get tables(): RouteTable[] {
    return this.parts.map((part) => part.table);
  }

  numberOf(exit: Exit): number {
    const { discard = false, interface: link, label } = exit;
    const at = this.exits.findIndex(
      (one) => !one.discard === !discard && one.interface === link && one.label === label,
    );
    if (at >= 0) return at;
    this.exits = [...this.exits, exit];
    return this.exits.length - 1;
  }

  ownPrefixes(): Prefix[] {
    return this.parts.flatMap(({ table, own }) =>
      [...own].map((id) => table.prefixes.load(id, key).prefix(table.family)),
    );
  }

  isOwn(table: RouteTable, id: PrefixId): boolean {
    return this.part(table.family.version)?.own.has(id) ?? false;
  }

  /** A stand-in route of the global table that BGP's unicast families carry. Its next hop is the PE that offers it. */
  isBgpStandIn(path: PathId): boolean {
    const { paths, pool } = this.stores;
    return this.isGlobal && !paths.isImported(path) && pool.has(paths.attributes(path), AttributeFlag.standIn);
  }

  lengths(version: IpVersion): number[] {
    const part = this.part(version);
    if (part && !part.census) {
      part.census = { present: new PrefixBits(), byLength: new Map() };
      for (const id of part.table.walk()) count(part, id, part.table.prefixes.load(id, key).bits);
    }
    return [...(part?.census?.byLength.keys() ?? [])].sort((a, b) => a - b);
  }

  remoteRoutes(prefix: Prefix): PolicyRoute[] {
    const { paths } = this.stores;
    const id = this.find(prefix);
    const usable = id ? this.table(versionOf(prefix.address)).usablePaths(id) : [];
    const remote = (path: PathId): boolean =>
      paths.isImported(path) || (this.isBgpStandIn(path) && paths.source(path).protocol !== 'local');
    return usable.filter(remote).map((path) => this.describe(prefix, paths.attributes(path)));
  }

  bestNextHop(prefix: Prefix): string | undefined {
    const id = this.find(prefix);
    const best = id ? this.table(versionOf(prefix.address)).best(id) : NO_PATH;
    if (!best) return undefined;
    const { paths, pool } = this.stores;
    return paths.isImported(best) ? pool.nextHop(paths.attributes(best)).address : this.locator;
  }

  hasBackup(prefix: Prefix): boolean {
    const { paths, decision } = this.stores;
    const id = this.find(prefix);
    const usable = id ? this.table(versionOf(prefix.address)).usablePaths(id) : [];
    if (usable.length < 2) return false;
    const preferred = decision.preferred(usable);
    return usable.some((path) => paths.isImported(path) && !preferred.includes(path));
  }

  /** The path of this PE's own sites that is to be exported: the best of all, or with `evenIfBeaten` the best of theirs. */
  sitePath(table: RouteTable, id: PrefixId, evenIfBeaten: boolean): PathId {
    const { paths, decision } = this.stores;
    const isOwn = (path: PathId): boolean => !paths.isImported(path) && !this.isBgpStandIn(path);
    const best = table.best(id);
    if (!best || isOwn(best)) return best;
    return (evenIfBeaten && decision.best(table.usablePaths(id).filter(isOwn))) || NO_PATH;
  }

  describe(prefix: Prefix, attributes: AttributesId): PolicyRoute {
    const { pool } = this.stores;
    const route = {
      prefix,
      nextHop: pool.nextHop(attributes).address,
      targets: pool.targetList(attributes).targets,
      virtual: pool.has(attributes, AttributeFlag.standIn),
    };
    if (!this.describesAttributes) return route;
    const set = pool.bytes(attributes);
    return {
      ...route,
      get attributes(): PathAttributes {
        return decodeAttributes(set);
      },
    };
  }

  /** The paths that carry a prefix's traffic: the best, and those that share with it by weight or by equal cost. */
  forwardingPaths(table: RouteTable, id: PrefixId, multipath: number): PathId[] {
    const best = table.best(id);
    if (!best) return [];
    const alone = !this.stores.paths.next(best) || (multipath === 1 && !this.isWeighted(best));
    return alone ? [best] : this.sharing(best, table.usablePaths(id), multipath);
  }

  /** Whether it has paths with different next hops, and few enough. Two reflectors' paths for one PE's route have one. */
  mayHaveBackup(table: RouteTable, id: PrefixId): boolean {
    const { paths } = this.stores;
    const first = table.prefixes.firstPath(id);
    let differ = false;
    for (let other = first && paths.next(first), count = 2; other; other = paths.next(other), count++) {
      if (count > MOST_PATHS_WITH_BACKUP) return false;
      differ ||= this.leadsTo(other) !== this.leadsTo(first);
    }
    return differ;
  }

  /** What `forwardingPaths` will be when the next hops of the `chosen` paths are lost. */
  backupPaths(usable: readonly PathId[], chosen: readonly PathId[], multipath: number): PathId[] {
    const left = usable.filter((path) => chosen.every((one) => this.leadsTo(one) !== this.leadsTo(path)));
    if (left.length < 2) return left;
    const best = this.stores.decision.best(left);
    return multipath === 1 && !this.isWeighted(best) ? [best] : this.sharing(best, left, multipath);
  }

  /**
   * What takes the path's next hop from this prefix. Its session counts only if it has brought the paths with that next
   * hop and no others: otherwise the decision that follows its loss need not choose the backup.
   */
  risksOf(table: RouteTable, path: PathId, usable: readonly PathId[]): string[] {
    const { paths, pool, decision, losses } = this.stores;
    const source = paths.source(path);
    const nextHop = this.leadsTo(path);
    let [inIgp, inSession] = [true, source.protocol !== 'local'];
    for (const other of usable) {
      const alike = this.leadsTo(other) === nextHop;
      inIgp &&= !alike || decision.needsIgp(other);
      inSession &&= alike
        ? paths.source(other) === source && paths.isImported(other) === paths.isImported(path)
        : paths.source(other) !== source;
    }
    const risks = inIgp ? [igpRisk(pool.nextHop(paths.attributes(path)).address, paths.label(path) !== 0)] : [];
    if (inSession)
      risks.push(losses.sessionRisk(source, paths.isImported(path) ? VPN[table.family.version] : table.family));
    return risks;
  }

  nextHopOf(path: PathId, ownLabel: number, shared: boolean): NextHop {
    const { paths, pool } = this.stores;
    const attributes = paths.attributes(path);
    const { address } = pool.nextHop(attributes);
    const weight = (shared && pool.weight(attributes)) || 1;
    const source = paths.source(path);
    if (paths.isImported(path)) {
      // A VRF beside this one may have a next hop of its own.
      const leaked = source.protocol === 'local' && !pool.has(attributes, AttributeFlag.passedOn);
      const here = leaked || address === this.locator;
      return { kind: here ? 'local' : 'tunnel', address: here ? '' : address, label: paths.label(path), weight };
    }
    if (source.protocol === 'bgp' && paths.label(path) !== 0) {
      const labels = paths.stack(path);
      return { kind: 'tunnel', address, label: paths.label(path), ...(labels && { labels }), weight };
    }
    // An internal peer's route in the global table leads across the backbone, with no label.
    const onLink = source.interface !== undefined && address.startsWith('fe80:');
    if (source.protocol !== 'local' && (!(source.attached || onLink) || this.isBgpStandIn(path)))
      return { kind: 'tunnel', address, label: 0, weight };
    const exit = source.kind ? this.exits[paths.label(path)] : TO_SITE;
    const hop: NextHop = { kind: exit.discard ? 'discard' : 'local', address, label: exit.label ?? ownLabel, weight };
    const link = exit.interface ?? source.interface;
    const fromKernel = source.kind === 'connected' || source.kind === 'kernel';
    if (!link && !fromKernel) return hop;
    return { ...hop, ...(link && { interface: link }), ...(fromKernel && { fromKernel }) };
  }

  private isWeighted(path: PathId): boolean {
    return this.stores.pool.has(this.stores.paths.attributes(path), AttributeFlag.weighted);
  }

  /** The same link-local address may be on several links. */
  private leadsTo(path: PathId): TrackedNextHop | string {
    const { paths, pool } = this.stores;
    return (!paths.isImported(path) && paths.source(path).interface) || pool.nextHop(paths.attributes(path));
  }

  /** The best of the usable paths, and those that share with it. */
  private sharing(best: PathId, usable: PathId[], multipath: number): PathId[] {
    const { decision } = this.stores;
    const weighted = this.isWeighted(best);
    const tied = weighted
      ? decision.equalPreference(usable).filter((path) => this.isWeighted(path))
      : decision.equalCost(usable);
    const byNextHop = new Map<TrackedNextHop | string, PathId>();
    for (const path of tied) if (!byNextHop.has(this.leadsTo(path))) byNextHop.set(this.leadsTo(path), path);
    return [...byNextHop.values()].slice(0, weighted ? undefined : multipath);
  }

  private find(prefix: Prefix): PrefixId {
    return this.part(versionOf(prefix.address))?.table.prefixes.find(key.setPrefix(prefix)) ?? NO_PREFIX;
  }

  private get parts(): Part[] {
    return [this.ipv4, this.ipv6].filter((part) => part !== undefined);
  }

  private part(version: IpVersion): Part | undefined {
    return version === 4 ? this.ipv4 : this.ipv6;
  }

  private createPart(version: IpVersion): Part {
    const table = new RouteTable(UNICAST[version], this.stores);
    const part = { table, own: new PrefixBits(), census: undefined };
    if (version === 4) this.ipv4 = part;
    else this.ipv6 = part;
    table.observe((id) => this.changed(part, id));
    return part;
  }

  private changed(part: Part, id: PrefixId): void {
    const { table, own } = part;
    const { paths } = this.stores;
    const prefix = table.prefixes.load(id, key).prefix(table.family);
    count(part, id, prefix.length);
    let site = table.prefixes.firstPath(id);
    while (site && (paths.isImported(site) || this.isBgpStandIn(site))) site = paths.next(site);
    const ownChanged = site ? own.add(id) : own.delete(id);
    this.listener.routesChanged(table, id, prefix, ownChanged);
  }
}
