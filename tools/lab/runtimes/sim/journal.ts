/** Notes, with its time, every change to how a simulation's routers forward packets. */
import type { Router } from '../../../../daemon/router/router.js';
import type { Prefix } from '../../../../protocol/address.js';
import { remembered } from '../../../../protocol/groups.js';
import type { NextHop } from '../../../../protocol/next-hop.js';
import type { Vrf } from '../../../../rib/vrf/vrf.js';
import type { IgpPaths } from '../../../topology/igp-paths.js';
import type { Network } from '../../model/network.js';
import type { Change, VrfLabels } from '../../verify/history.js';

/** A router's VRFs and their labels. */
interface Roster {
  readonly labels: ReadonlyMap<Vrf, number>;
  readonly vrfs: VrfLabels;
}

function rosterOf({ rib }: Router): Roster {
  const all = [...rib.vrfs.values()];
  return { labels: new Map(all.map((vrf) => [vrf, vrf.label])), vrfs: all.map(({ name, label }) => ({ name, label })) };
}

/** A roster changes only with the configuration, and most events leave most of those alone. */
const rosters = new WeakMap<Router['config'], Roster>();

export class Journal {
  private changes: Change[] = [];
  private readonly stops: (() => void)[] = [];

  /** `routers` are those that are up already. */
  constructor(
    private readonly network: Network,
    routers: ReadonlyMap<string, Router>,
  ) {
    for (const [name, router] of routers) this.started(name, router, -Infinity);
  }

  started(name: string, router: Router, sinceMs = router.host.now()): void {
    if (this.network.ces.has(name)) return;
    const { host, rib, forwarding, steering, configObservers } = router;
    let labels: Roster['labels'] = new Map();
    const note = (atMs: number, roster: Roster): void => {
      labels = roster.labels;
      this.changes.push({ kind: 'vrfs', atMs, router: name, vrfs: roster.vrfs });
    };
    const noteVrfs = (atMs: number): void => {
      const now = [...rib.vrfs.values()];
      if (now.length !== labels.size || now.some((vrf) => labels.get(vrf) !== vrf.label)) note(atMs, rosterOf(router));
    };
    const noteTunnels = (atMs: number): void =>
      void this.changes.push({ kind: 'tunnels', atMs, router: name, entries: steering.entries });
    const changed = (vrf: Vrf, prefix: Prefix, nextHops: readonly NextHop[]): void => {
      // A VRF that has been closed may still be emptying.
      if (rib.vrfs.get(vrf.name) !== vrf) return;
      const atMs = host.now();
      if (labels.get(vrf) !== vrf.label) noteVrfs(atMs);
      this.changes.push({ kind: 'entry', atMs, router: name, vrf: vrf.name, prefix, nextHops });
    };
    note(
      sinceMs,
      remembered(rosters, router.config, () => rosterOf(router)),
    );
    if (steering.entries.length > 0) noteTunnels(sinceMs);
    this.observe(forwarding.listeners, {
      changed,
      repaired: (repair) => {
        for (const { vrf, prefix, hops } of repair.entries()) changed(vrf, prefix, hops);
      },
    });
    this.observe(configObservers, () => noteVrfs(host.now()));
    this.observe(steering.observers, () => noteTunnels(host.now()));
  }

  killed(router: string, atMs: number): void {
    // Its processor may have been ahead of the clock.
    this.changes = this.changes.filter((one) => one.atMs <= atMs || one.kind === 'links' || one.router !== router);
    this.changes.push({ kind: 'vrfs', atMs, router, vrfs: [] }, { kind: 'tunnels', atMs, router, entries: [] });
  }

  underlayChanged(underlay: IgpPaths, atMs: number): void {
    this.changes.push({ kind: 'links', atMs, underlay });
  }

  igpChanged(router: string, underlay: IgpPaths, atMs: number): void {
    this.changes.push({ kind: 'igp', atMs, router, underlay });
  }

  /** Returns the changes in order of time. */
  close(): Change[] {
    for (const stop of this.stops) stop();
    return this.changes.sort((a, b) => (a.atMs === b.atMs ? 0 : a.atMs - b.atMs));
  }

  private observe<Observer>(observers: Set<Observer>, observer: Observer): void {
    observers.add(observer);
    this.stops.push(() => observers.delete(observer));
  }
}
