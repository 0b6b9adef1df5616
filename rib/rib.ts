import type { Prefix } from '../protocol/address.js';
import { FAMILIES } from '../protocol/bgp/family.js';
import { MAX_LABEL } from '../protocol/bgp/nlri.js';
import type { Interest } from '../protocol/interest.js';
import type { NextHop } from '../protocol/next-hop.js';
import type { RouteTarget } from '../protocol/vpn-identifiers.js';
import type { Igp } from './igp.js';
import { RouteTable } from './route-table.js';
import { mix } from './rows.js';
import { Stores } from './stores.js';
import { VpnTables } from './vpn-tables.js';
import { Vrf } from './vrf.js';
import { GLOBAL_VRF, type Identity, type VrfSettings } from './vrf-settings.js';
import { WorkQueue } from './work-queue.js';

/** Labels double as kernel table numbers, so they start above the kernel's own and those that people pick by hand. */
const FIRST_LABEL = 1000;

export interface RibListener {
  /** No next hops means no route. It may be called with what the FIB already holds. */
  forwardingChanged(vrf: Vrf, prefix: Prefix, hops: readonly NextHop[]): void;
  /** The VRFs ask for something else. `wider` has the targets under which routes may be missing. */
  interestsChanged(wider: ReadonlySet<RouteTarget>): void;
  /** A removed VRF has lost its last route. */
  vrfClosed(vrf: Vrf): void;
  /** The work queue has run dry. */
  idle(): void;
}

/** All of one router's routing tables. */
export class Rib {
  readonly stores: Stores;
  readonly vpn: VpnTables;
  /** Route-target memberships (RFC 4684). */
  readonly memberships: RouteTable;
  /** Two-Step's records, where BGP carries them. */
  readonly records: RouteTable;
  /** By name, with the global table. */
  readonly vrfs = new Map<string, Vrf>();
  /** The last VRF to take each label. A removed one keeps it until its routes have gone. */
  private readonly labels = new Map<number, Vrf>();
  private lastVrfId = 0;
  private wider: Set<RouteTarget> | undefined;

  constructor(
    readonly identity: Identity,
    defer: (task: () => void) => void,
    readonly listener: RibListener,
  ) {
    this.stores = new Stores(new WorkQueue(defer, () => listener.idle()));
    this.vpn = new VpnTables(this.stores);
    this.memberships = new RouteTable(FAMILIES.rtc, this.stores);
    this.records = new RouteTable(FAMILIES['two-step'], this.stores);
  }

  /** What all the VRFs ask for. */
  get interests(): Interest[] {
    return [...this.vrfs.values()].flatMap((vrf) => vrf.interests);
  }

  /** Returns whether any VRF is new. */
  configure(wanted: ReadonlyMap<string, VrfSettings>): boolean {
    const pinned = new Set([...wanted.values()].map((settings) => settings.label));
    for (const [name, vrf] of this.vrfs) {
      const settings = wanted.get(name);
      const keepsLabel = settings?.label === undefined ? !pinned.has(vrf.label) : settings.label === vrf.label;
      if (!settings || !keepsLabel) this.close(vrf);
    }
    const count = this.vrfs.size;
    for (const [name, settings] of wanted) {
      const vrf = this.vrfs.get(name) ?? this.open(name, settings.label ?? this.chooseLabel(name, settings, pinned));
      vrf.configure(settings);
    }
    return this.vrfs.size > count;
  }

  setIgp(igp: Igp): void {
    if (!this.stores.pool.setIgp(igp)) return;
    const tables = [...[...this.vrfs.values()].flatMap((vrf) => vrf.routes.tables), ...this.vpn.tables, this.records];
    for (const table of tables) if (table.size > 0) this.stores.work.add(table.redecide);
  }

  /** Ends the time in which new VRFs wait for their hubs and servers. */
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
    this.labels.set(label, vrf);
    this.vrfs.set(name, vrf);
    this.vpn.vrfs.set(vrf.id, vrf);
    return vrf;
  }

  private close(vrf: Vrf): void {
    this.vrfs.delete(vrf.name);
    vrf.close();
    const finish = (): void => {
      if (vrf.routes.tables.some((table) => table.size > 0)) {
        this.stores.work.after(finish);
        return;
      }
      this.vpn.vrfs.delete(vrf.id);
      if (this.labels.get(vrf.label) === vrf) this.labels.delete(vrf.label);
      this.listener.vrfClosed(vrf);
    };
    this.stores.work.after(finish);
  }

  /** Drawn from the route distinguisher, so that after a restart an old label does not lead into another VPN. */
  private chooseLabel(name: string, { rd = [0, 0] }: VrfSettings, pinned: ReadonlySet<number | undefined>): number {
    if (name === GLOBAL_VRF) return 0;
    const range = MAX_LABEL + 1 - FIRST_LABEL;
    for (let offset = mix(mix(0, rd[0]), rd[1]) >>> 0; ; offset++) {
      const label = FIRST_LABEL + (offset % range);
      // A VRF that comes back at once takes its label over from its former self.
      if ((this.labels.get(label)?.name ?? name) === name && !pinned.has(label)) return label;
    }
  }
}
