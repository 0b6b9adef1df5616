import type { IpVersion, Prefix } from '../../protocol/address.js';
import { VPN } from '../../protocol/bgp/families/families.js';
import { Nlri } from '../../protocol/bgp/nlri.js';
import type { RouteDistinguisher, RouteTarget } from '../../protocol/vpn-identifiers.js';
import type { AttributesId, PathId } from '../store/handles.js';
import { PathFlag } from '../store/path-store.js';
import { PrefixMarks } from '../store/prefix-marks.js';
import { mix } from '../store/rows.js';
import type { Job } from '../store/work-queue.js';
import { type PathWatcher, RouteTable } from '../table/route-table.js';
import { RouteTargetIndex } from '../table/route-target-index.js';
import type { Stores } from '../table/stores.js';

const key = new Nlri();

/** Of 20 bits, which bounds a set of them however many RDs come and go. */
const hashOfRd = (high: number, low: number): number => mix(mix(0, high), low) >>> 12;

/** A VRF, as the VPN table sees it. */
export interface Importer {
  import(original: PathId, prefix: Prefix): void;
  removeImported(imported: PathId, prefix: Prefix): void;
}

/** The VPNv4 and VPNv6 tables, and the pipe from them into the VRFs (RFC 4364 section 4.3). */
export class VpnTables<Vrf extends Importer> implements PathWatcher {
  readonly tables: readonly RouteTable[];
  readonly index: RouteTargetIndex;
  /** Every VRF that may hold an imported path, by id. */
  readonly vrfs = new Map<number, Vrf>();
  /** A reflector or an AS border router keeps every route. A PE keeps only those that a VRF holds. */
  private keepAll = false;
  private readonly importers = new Map<RouteTarget, Set<Vrf>>();
  /** Hashes of every RD that has had a path here. A router that has ever kept every route has no use for them. */
  private distinguishers: Set<number> | undefined = new Set();
  /** Rises whenever `importers` changes. */
  private revision = 1;
  private readonly toReview: readonly PrefixMarks[];

  constructor(private readonly stores: Stores) {
    this.tables = [new RouteTable(VPN[4], stores), new RouteTable(VPN[6], stores)];
    this.index = new RouteTargetIndex(stores.paths);
    this.toReview = this.tables.map((table) => new PrefixMarks(table.prefixes));
    for (const table of this.tables) table.watcher = this;
  }

  get keepsAll(): boolean {
    return this.keepAll;
  }

  table(version: IpVersion): RouteTable {
    return this.tables[version === 4 ? 0 : 1];
  }

  setKeepAll(keepAll: boolean): void {
    if (this.keepAll && !keepAll) {
      for (const table of this.tables) this.stores.work.add(() => table.removeWhere((path) => !this.keeps(path)));
    }
    this.keepAll = keepAll;
    if (keepAll) this.distinguishers = undefined;
  }

  /** False if no route with these attributes would be kept, whatever its prefix. */
  mayKeep(attributes: AttributesId): boolean {
    return this.keepAll || this.importersOf(attributes).length > 0;
  }

  /** False only if no path has this RD. */
  mayHoldRd(high: number, low: number): boolean {
    return this.distinguishers?.has(hashOfRd(high, low)) ?? true;
  }

  importsTarget(target: RouteTarget): boolean {
    return this.importers.has(target);
  }

  /** Records whether a VRF imports a target, and queues the import of that target's routes anew. */
  setImporter(vrf: Vrf, target: RouteTarget, imports: boolean): void {
    const { paths, work } = this.stores;
    const importers = this.importers.get(target) ?? new Set();
    this.revision++;
    if (imports) importers.add(vrf);
    else importers.delete(vrf);
    if (importers.size > 0) this.importers.set(target, importers);
    else this.importers.delete(target);
    this.index.forEach(target, (path) => this.toReview[paths.has(path, PathFlag.ipv6) ? 1 : 0].add(paths.prefix(path)));
    work.add(this.review);
  }

  arrived(path: PathId, oldAttributes: AttributesId): boolean {
    const { paths, pool } = this.stores;
    if (oldAttributes) this.index.remove(path, pool.targetList(oldAttributes));
    this.index.add(path, pool.targetList(paths.attributes(path)));
    this.import(path);
    const kept = this.keeps(path);
    if (kept && this.distinguishers) {
      const { words } = this.tableOf(path).prefixes.load(paths.prefix(path), key);
      this.distinguishers.add(hashOfRd(words[0], words[1]));
    }
    return kept;
  }

  leaving(path: PathId): void {
    const { paths, pool } = this.stores;
    this.index.remove(path, pool.targetList(paths.attributes(path)));
    for (let imported = paths.firstImported(path); imported; imported = paths.firstImported(path)) {
      this.vrfOf(imported).removeImported(imported, this.prefixOf(path));
    }
  }

  vrfOf(imported: PathId): Vrf {
    return this.vrfs.get(this.stores.paths.vrfIdOf(imported)) as Vrf;
  }

  distinguisherOf(path: PathId): RouteDistinguisher {
    return this.tableOf(path).prefixes.load(this.stores.paths.prefix(path), key).rd();
  }

  private tableOf(path: PathId): RouteTable {
    return this.table(this.stores.paths.has(path, PathFlag.ipv6) ? 6 : 4);
  }

  private keeps(path: PathId): boolean {
    const { paths } = this.stores;
    return this.keepAll || paths.firstImported(path) !== 0 || paths.source(path).protocol === 'local';
  }

  private prefixOf(path: PathId): Prefix {
    const table = this.tableOf(path);
    return table.prefixes.load(this.stores.paths.prefix(path), key).prefix(table.family);
  }

  private importersOf(attributes: AttributesId): readonly Vrf[] {
    const list = this.stores.pool.targetList(attributes);
    if (list.importersAsOf !== this.revision) {
      list.importers = [...new Set(list.targets.flatMap((target) => [...(this.importers.get(target) ?? [])]))];
      list.importersAsOf = this.revision;
    }
    return list.importers as Vrf[];
  }

  /** Offers the path to every VRF that holds it or imports one of its targets. */
  private import(path: PathId): void {
    const { paths } = this.stores;
    if (this.importers.size === 0 && !paths.firstImported(path)) return;
    let vrfs = this.importersOf(paths.attributes(path));
    if (paths.firstImported(path)) {
      const all = new Set(vrfs);
      for (let imported = paths.firstImported(path); imported; imported = paths.nextImported(imported))
        all.add(this.vrfOf(imported));
      vrfs = [...all];
    }
    if (vrfs.length === 0) return;
    const prefix = this.prefixOf(path);
    for (const vrf of vrfs) vrf.import(path, prefix);
  }

  private readonly review = (): Job => this.reviewMarked();

  private *reviewMarked(): Job {
    for (const [at, table] of this.tables.entries()) {
      yield* this.toReview[at].drain((prefix) => {
        for (const path of table.pathsOf(prefix)) {
          this.import(path);
          if (!this.keeps(path)) table.remove(path);
        }
      }, this.stores.fault);
    }
  }
}
