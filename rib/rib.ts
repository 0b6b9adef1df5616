import { formatAddress } from '../protocol/address.js';
import { FAMILIES, type Family } from '../protocol/bgp/families/families.js';
import type { Interest } from '../protocol/interest.js';
import type { RouteTarget } from '../protocol/vpn-identifiers.js';
import { LabelSwaps } from './label-swaps.js';
import { CoarseClock } from './store/coarse-clock.js';
import type { Igp } from './store/igp.js';
import { WorkQueue } from './store/work-queue.js';
import { Decision } from './table/decision.js';
import type { Extension } from './table/extension.js';
import { RouteTable } from './table/route-table.js';
import { Stores } from './table/stores.js';
import { Labels } from './vrf/labels.js';
import { VpnTables } from './vrf/vpn-tables.js';
import { Vrf, type VrfContext, type VrfListener } from './vrf/vrf.js';
import { GLOBAL_VRF, type Identity, type VrfSettings } from './vrf/vrf-settings.js';

export interface RibListener extends VrfListener {
  /** The VRFs ask for something else. `wider` has the targets under which routes may be missing. */
  interestsChanged(wider: ReadonlySet<RouteTarget>): void;
  /** A removed VRF has lost its last route. */
  vrfClosed(vrf: Vrf): void;
  /** The configuration has given a VRF the label of another. */
  labelTaken(label: number, from: string, to: string): void;
  /** These risks of protected FIB entries are lost now, and no others. It comes ahead of the decisions. */
  lossesChanged(lost: ReadonlySet<string>): void;
  /** The work queue has run dry. */
  idle(): void;
  /** An exception was contained. The route that raised it is left out. */
  fault(error: unknown): void;
}

/** One router's Loc-RIB: the VPN table, each VRF's tables, and one table for each other family. */
export class Rib implements VrfContext {
  readonly stores: Stores;
  readonly vpn: VpnTables<Vrf>;
  /** By name, with the global table. */
  readonly vrfs = new Map<string, Vrf>();
  readonly locator: string;
  outerAs: number;
  /** The locator, and each VRF's own next hop. */
  ownNextHops: ReadonlySet<string> = new Set();
  private readonly routerTables = new Map<Family, RouteTable>();
  readonly labels = new Labels((label, from, to) => this.listener.labelTaken(label, from, to));
  readonly swaps = new LabelSwaps(this.labels, (address) => this.ownNextHops.has(address));
  private lastVrfId = 0;
  private wider: Set<RouteTarget> | undefined;

  constructor(
    readonly identity: Identity,
    { now, defer }: { now(): number; defer(task: () => void): void },
    readonly listener: RibListener,
    extension?: Extension<RouteTable>,
  ) {
    const fault = (error: unknown): void => listener.fault(error);
    this.locator = formatAddress(identity.locator);
    this.outerAs = identity.as;
    this.stores = new Stores(
      new WorkQueue(defer, () => listener.idle(), fault),
      fault,
      (imported) => this.vpn.distinguisherOf(this.stores.paths.original(imported)),
      new CoarseClock(now, defer),
      extension,
    );
    this.stores.losses.observer = (lost) => listener.lossesChanged(lost);
    this.vpn = new VpnTables(this.stores);
    for (const family of Object.values(FAMILIES).filter(({ scope }) => scope === 'router')) {
      this.routerTables.set(family, new RouteTable(family, this.stores, new Decision(this.stores, family)));
    }
  }

  /** The tables that belong to no VRF. */
  get sharedTables(): RouteTable[] {
    return [...this.vpn.tables, ...this.routerTables.values()];
  }

  /** Where a family's routes go. `vrf` must exist. */
  table(family: Family, vrf = GLOBAL_VRF): RouteTable {
    if (family.scope === 'router') return this.routerTables.get(family) as RouteTable;
    return (family.scope === 'vpn' ? this.vpn : (this.vrfs.get(vrf) as Vrf).routes).table(family.version);
  }

  /** What all the VRFs ask for. */
  get interests(): Interest[] {
    return [...this.vrfs.values()].flatMap((vrf) => vrf.interests);
  }

  /** Returns whether any VRF is new. With `restore`, configured routes that were removed by hand come back. */
  configure(wanted: ReadonlyMap<string, VrfSettings>, restore = false): boolean {
    const labels = this.labels.assign(wanted);
    const nextHops = [...wanted.values()].flatMap(({ nextHop }) => nextHop ?? []);
    this.ownNextHops = new Set([this.identity.locator, ...nextHops].map(formatAddress));
    for (const [name, vrf] of this.vrfs) if (!wanted.has(name)) this.close(vrf);
    const count = this.vrfs.size;
    for (const [name, settings] of wanted) {
      const label = labels.get(name) as number;
      (this.vrfs.get(name) ?? this.open(name, label)).configure(settings, label, restore);
    }
    return this.vrfs.size > count;
  }

  setIgp(igp: Igp): void {
    const { pool, losses } = this.stores;
    if (pool.setIgp(igp)) this.redecide();
    losses.igpChanged(pool.trackedNextHops);
  }

  /** For a change that the paths themselves do not show. */
  redecide(): void {
    const tables = [...[...this.vrfs.values()].flatMap((vrf) => vrf.routes.tables), ...this.sharedTables];
    for (const table of tables) if (table.family.usesNextHop && table.size > 0) this.stores.work.add(table.redecide);
  }

  /** Ends the time in which new VRFs wait for the stand-in routes that their table policies expect. */
  endStartup(): void {
    for (const vrf of this.vrfs.values()) {
      if (vrf.starting) vrf.replan();
      vrf.starting = false;
    }
  }

  interestChanged(vrf: Vrf, target: RouteTarget, imports: boolean, wider: boolean): void {
    this.vpn.setImporter(vrf, target, imports);
    if (!this.wider) {
      const targets = new Set<RouteTarget>();
      this.wider = targets;
      this.stores.work.after(() => {
        this.wider = undefined;
        this.listener.interestsChanged(targets);
      });
    }
    if (wider) this.wider.add(target);
  }

  private open(name: string, label: number): Vrf {
    const vrf = new Vrf(this, ++this.lastVrfId, name, label);
    this.vrfs.set(name, vrf);
    this.vpn.vrfs.set(vrf.id, vrf);
    return vrf;
  }

  private close(vrf: Vrf): void {
    this.vrfs.delete(vrf.name);
    vrf.close();
    const finish = (): void => {
      if (vrf.routes.tables.some((table) => !table.isEmpty)) {
        this.stores.work.after(finish);
        return;
      }
      this.vpn.vrfs.delete(vrf.id);
      this.listener.vrfClosed(vrf);
    };
    this.stores.work.after(finish);
  }
}
