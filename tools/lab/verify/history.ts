/**
 * The network at every instant of one event: the FIBs from before it, with each change laid over them at its time.
 * Nothing is copied, so it costs as much as the event changed.
 */
import { endsOf } from '../../../daemon/config/steering-schema.js';
import type { SteeringEntry } from '../../../daemon/router/steering.js';
import { type Address, formatPrefix, type Prefix } from '../../../protocol/address.js';
import { groupBy, remembered } from '../../../protocol/groups.js';
import type { NextHop } from '../../../protocol/next-hop.js';
import { PrefixMap } from '../../../protocol/prefix-map.js';
import type { IgpPaths } from '../../topology/igp-paths.js';
import { type Crossing, cross, type Held, heldBy } from './crossings.js';
import { Fibs, isSameNetwork, type Snapshot, type Walk } from './snapshot.js';
import { derive, type Instant, Versions } from './versions.js';
import type { Entry, VrfName, VrfSnapshot } from './vrf-snapshot.js';

export type VrfLabels = readonly Pick<VrfName, 'name' | 'label'>[];

/** One at minus infinity says how things stood before the event. */
export type Change = { readonly atMs: number } & (
  | { readonly kind: 'links'; readonly underlay: IgpPaths }
  | ({ readonly router: string } & (
      | { readonly kind: 'igp'; readonly underlay: IgpPaths }
      | { readonly kind: 'vrfs'; readonly vrfs: VrfLabels }
      | { readonly kind: 'tunnels'; readonly entries: readonly SteeringEntry[] }
      | { readonly kind: 'entry'; readonly vrf: string; readonly prefix: Prefix; readonly nextHops: readonly NextHop[] }
    ))
);

interface ChangedEntry {
  readonly prefix: Prefix;
  readonly text: string;
  readonly versions: Versions<Entry | undefined>;
}

interface VrfHistory extends VrfName {
  /** None if the VRF was opened during the event. */
  readonly before?: VrfSnapshot;
  readonly changed: PrefixMap<ChangedEntry>;
  /** By router: what `steadyNext` last found there. */
  readonly onward: Map<string, { readonly label: number; readonly vrf?: VrfHistory }>;
}

interface RouterVrfs {
  readonly byName: ReadonlyMap<string, VrfHistory>;
  readonly byLabel: ReadonlyMap<number, VrfHistory>;
}

/** A packet that is looked up more often than this is taken to loop. */
const MOST_LOOKUPS = 8;

function vrfHistory({ router, name, label }: VrfName, before?: VrfSnapshot): VrfHistory {
  return { router, name, label, before, changed: new PrefixMap(), onward: new Map() };
}

function routerVrfs(all: readonly VrfHistory[]): RouterVrfs {
  return { byName: new Map(all.map((vrf) => [vrf.name, vrf])), byLabel: new Map(all.map((vrf) => [vrf.label, vrf])) };
}

const sameWay = (a: Crossing, b: Crossing): boolean =>
  a.share === b.share &&
  a.fault?.cause === b.fault?.cause &&
  !a.tunnel === !b.tunnel &&
  a.via?.length === b.via?.length &&
  !a.via?.some((router, at) => router !== b.via?.[at]);

export class History {
  /** The prefixes whose entry changed in some router, by the VRF's name. One may come twice. */
  readonly changedPrefixes = new Map<string, Prefix[]>();
  /** The names of the VRFs that some router opened, closed or gave another label. */
  readonly unsteadyNames = new Set<string>();
  /** Some link, path or tunnel changed. */
  backboneChanged = false;
  private readonly links: Versions<IgpPaths>;
  private readonly igps = new Map<string, Versions<IgpPaths>>();
  private readonly vrfs = new Map<string, Versions<RouterVrfs>>();
  /** Most routers' are never looked at. */
  private readonly firstVrfs = new Map<string, VrfLabels>();
  /** By their two ends, and then by router. */
  private readonly tunnels = new Map<string, Map<string, Versions<readonly Held[]>>>();
  private readonly nextHops = new Map<string, Map<string, Versions<string | undefined>>>();
  private readonly crossings = new Map<string, Map<string, Versions<Crossing[]>>>();

  /** `changes` are in order of time. */
  constructor(
    readonly before: Snapshot,
    readonly changes: readonly Change[],
  ) {
    this.links = new Versions(before.underlay);
    const alike = new Map<IgpPaths, IgpPaths>();
    // Each state of a lab has an underlay of its own, though most events leave it as it was.
    const distinct = (underlay: IgpPaths): IgpPaths =>
      remembered(alike, underlay, () => (isSameNetwork(underlay, before.underlay) ? before.underlay : underlay));
    for (const change of changes) {
      if (change.kind === 'entry') this.setEntry(change);
      else if (change.kind === 'vrfs') this.setVrfs(change);
      else if (change.kind === 'tunnels') this.setTunnels(change);
      else {
        const versions = change.kind === 'links' ? this.links : this.igpOf(change.router);
        if (versions.last === distinct(change.underlay)) continue;
        versions.set(change.atMs, distinct(change.underlay));
        this.backboneChanged = true;
      }
    }
  }

  walks(now: Instant, router: string, vrf: string, address: Address): Walk[] {
    return new FibsAt(this, now).walks(router, vrf, address);
  }

  vrfsOf(router: string): Versions<RouterVrfs> {
    return remembered(this.vrfs, router, () => {
      const first = this.firstVrfs.get(router) ?? [];
      return new Versions(
        routerVrfs(
          first.map(({ name, label }) => vrfHistory({ router, name, label }, this.before.vrfNamed(router, name))),
        ),
      );
    });
  }

  /** The VRF, if it was there throughout under one label. */
  steadyVrf(router: string, name: string): VrfHistory | undefined {
    const { values } = this.vrfsOf(router);
    const vrf = values[0].byName.get(name);
    return values.every(({ byName }) => byName.get(name) === vrf) ? vrf : undefined;
  }

  /**
   * A quick test that spares most flows their walks: nothing that the packet meets changes, but for paths across the
   * backbone that never break. `keepsSites` tells whether a VRF's sites stay as they are.
   */
  isUntouched(vrf: VrfHistory, address: Address, keepsSites: (vrf: VrfName) => boolean, depth = 0): boolean {
    const entry = vrf.before?.match(address);
    const touched = vrf.changed.match(address);
    if (depth > MOST_LOOKUPS || (touched && touched.prefix.length >= (entry?.prefix.length ?? 0))) return false;
    for (const hop of entry?.nextHops ?? []) {
      if (hop.kind === 'discard') continue;
      const isLast = hop.kind === 'local' && hop.label === vrf.label;
      const next = isLast ? undefined : this.steadyNext(vrf, hop);
      if (!(next ? this.isUntouched(next, address, keepsSites, depth + 1) : isLast && keepsSites(vrf))) return false;
    }
    return true;
  }

  /** Each router on the way goes by its own tunnels and its own idea of the IGP, so packets may loop among them. */
  between(from: string, to: string): Versions<Crossing[]> {
    const compute = (now: Instant): Crossing[] => {
      const holders = this.tunnels.size > 0 ? this.tunnels.get(endsOf({ path: [from, to] })) : undefined;
      const entries = [...(holders?.values() ?? [])].flatMap((versions) => now.read(versions));
      return cross(from, to, entries, {
        next: (at) => now.read(this.nextHop(at, to)),
        delayMs: (a, b) => now.read(this.links).hopBetween(a, b)?.delayMs,
      });
    };
    const leaving = remembered(this.crossings, from, () => new Map<string, Versions<Crossing[]>>());
    return remembered(leaving, to, () =>
      derive(compute, (a, b) => a.length === b.length && a.every((way, at) => sameWay(way, b[at]))),
    );
  }

  /** The VRF that a next hop leads to, if it does so throughout. */
  private steadyNext({ router, onward }: VrfHistory, { kind, address, label }: NextHop): VrfHistory | undefined {
    const to = kind === 'tunnel' ? this.before.names.get(address) : router;
    if (to === undefined) return undefined;
    let known = onward.get(to);
    if (known?.label !== label) {
      const name = this.vrfsOf(to).values[0].byLabel.get(label)?.name;
      const breaks =
        this.backboneChanged &&
        this.between(router, to)
          .values.flat()
          .some(({ fault }) => fault);
      known = { label, vrf: name === undefined || breaks ? undefined : this.steadyVrf(to, name) };
      onward.set(to, known);
    }
    return known.vrf;
  }

  /** Most stay as they are when a router takes new paths. */
  private nextHop(at: string, to: string): Versions<string | undefined> {
    const own = remembered(this.nextHops, at, () => new Map<string, Versions<string | undefined>>());
    return remembered(own, to, () => derive((now) => now.read(this.igpOf(at)).firstHop(at, to), Object.is));
  }

  private igpOf(router: string): Versions<IgpPaths> {
    return remembered(this.igps, router, () => new Versions(this.before.underlay));
  }

  private setEntry({ atMs, router, vrf: name, prefix, nextHops }: Change & { kind: 'entry' }): void {
    const { before, changed } = this.vrfsOf(router).last.byName.get(name) as VrfHistory;
    let entry = changed.get(prefix);
    if (!entry) {
      const held = before?.get(prefix);
      entry = { prefix, text: held?.text ?? formatPrefix(prefix), versions: new Versions(held) };
      changed.set(prefix, entry);
      remembered(this.changedPrefixes, name, () => []).push(held?.prefix ?? prefix);
    }
    entry.versions.set(atMs, nextHops.length > 0 ? { prefix, text: entry.text, nextHops } : undefined);
  }

  private setVrfs({ atMs, router, vrfs }: Change & { kind: 'vrfs' }): void {
    if (atMs === -Infinity) {
      this.firstVrfs.set(router, vrfs);
      return;
    }
    const versions = this.vrfsOf(router);
    const { byName: old } = versions.last;
    const now = routerVrfs(
      vrfs.map(({ name, label }) => {
        const kept = old.get(name) ?? vrfHistory({ router, name, label });
        return kept.label === label ? kept : { ...kept, label };
      }),
    );
    for (const name of [...old.keys(), ...now.byName.keys()])
      if (old.get(name) !== now.byName.get(name)) this.unsteadyNames.add(name);
    versions.set(atMs, now);
  }

  private setTunnels({ atMs, router, entries }: Change & { kind: 'tunnels' }): void {
    const up = entries.filter((entry) => entry.up).map((entry) => heldBy(router, entry, this.before.names));
    const byEnds = groupBy(up, endsOf);
    for (const ends of byEnds.keys()) {
      const holders = remembered(this.tunnels, ends, () => new Map<string, Versions<readonly Held[]>>());
      remembered(holders, router, () => new Versions<readonly Held[]>([]));
    }
    for (const [ends, holders] of this.tunnels) holders.get(router)?.set(atMs, byEnds.get(ends) ?? []);
    this.backboneChanged ||= atMs > -Infinity && this.tunnels.size > 0;
  }
}

class FibsAt extends Fibs<VrfHistory> {
  constructor(
    private readonly history: History,
    private readonly now: Instant,
  ) {
    super(history.before.names, history.before.swaps);
  }

  protected vrfNamed(router: string, name: string): VrfHistory | undefined {
    return this.now.read(this.history.vrfsOf(router)).byName.get(name);
  }

  protected vrfOfLabel(router: string, label: number): VrfHistory | undefined {
    return this.now.read(this.history.vrfsOf(router)).byLabel.get(label);
  }

  protected lookUp({ before, changed }: VrfHistory, address: Address): Entry | undefined {
    for (let longest = 128; ; ) {
      const [held, touched] = [before?.match(address, longest), changed.match(address, longest)];
      if (!touched || (held && held.prefix.length > touched.prefix.length)) return held;
      const entry = this.now.read(touched.versions);
      if (entry) return entry;
      longest = touched.prefix.length - 1;
    }
  }

  protected between(from: string, to: string): Crossing[] {
    return this.now.read(this.history.between(from, to));
  }
}
