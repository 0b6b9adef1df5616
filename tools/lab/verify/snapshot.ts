/** The routers' FIBs, read back, and a packet's walk through them. */

import { listAll } from '../../../daemon/api/client.js';
import type { Api } from '../../../daemon/api/service.js';
import { type Address, parsePrefix } from '../../../protocol/address.js';
import { groupBy, identical, remembered } from '../../../protocol/groups.js';
import type { NextHop } from '../../../protocol/next-hop.js';
import type { LabelSwap } from '../../../rib/label-swaps.js';
import { sum } from '../../base/statistics.js';
import type { IgpPaths } from '../../topology/igp-paths.js';
import { type Crossing, Crossings } from './crossings.js';
import { type Entry, type Listed, type VrfName, VrfReader, type VrfSnapshot } from './vrf-snapshot.js';

export const NO_ROUTE = 'no route';
export const DISCARDED = 'a discard route';

export interface Hop {
  readonly router: string;
  readonly vrf: string;
  /** The entry that matched. */
  readonly prefix?: string;
  /** The routers on the way here from the PE before, with both ends, if a tunnel steered the packet. */
  readonly tunnel?: readonly string[];
  /** During an event: those routers, whether or not one did. */
  readonly via?: readonly string[];
}

export interface Walk {
  readonly hops: readonly Hop[];
  readonly end: 'delivered' | 'dropped' | 'looped';
  /** Why it was dropped. */
  readonly cause?: string;
  /** During an event, if it was lost in the backbone: the routers that it passed from the last PE on. */
  readonly lostVia?: readonly string[];
  readonly delayMs: number;
  /** Of the flows to this address. */
  readonly share: number;
}

/** How a packet came to a VRF. */
type Arrival = Pick<Walk, 'hops' | 'delayMs' | 'share'> & Pick<Hop, 'tunnel' | 'via'>;

/** By router, then by the label that it swaps. A label never comes to lead elsewhere, so a lab only adds to them. */
export type Swaps = Map<string, Map<number, LabelSwap>>;

/** All routers' FIBs at one instant, and the backbone between them. */
export abstract class Fibs<Vrf extends VrfName> {
  /** `names` gives the router of each locator. */
  constructor(
    readonly names: ReadonlyMap<string, string>,
    readonly swaps: Swaps,
  ) {}

  protected abstract vrfNamed(router: string, name: string): Vrf | undefined;
  protected abstract vrfOfLabel(router: string, label: number): Vrf | undefined;
  protected abstract lookUp(vrf: Vrf, address: Address): Entry | undefined;
  protected abstract between(from: string, to: string): readonly Crossing[];

  /** Every way that a packet may take, with a fresh lookup at each PE. There are several where an entry has several next hops. */
  walks(router: string, vrf: string, address: Address): Walk[] {
    const start = this.vrfNamed(router, vrf);
    if (!start) return [{ hops: [{ router, vrf }], end: 'dropped', cause: 'the VRF is missing', delayMs: 0, share: 1 }];
    const walks: Walk[] = [];
    this.follow(start, address, { hops: [], delayMs: 0, share: 1 }, walks);
    return walks;
  }

  /** To the router where a labelled packet is next looked up, by way of any border routers that swap its label. */
  private across(from: string, to: string, label: number): { ways: readonly Crossing[]; last: string; inner: number } {
    if (this.swaps.size === 0) return { ways: this.between(from, to), last: to, inner: label };
    let [ways, last, inner] = [this.between(from, to), to, label];
    for (const stops = [from, to]; ; stops.push(last)) {
      const swap = this.swaps.get(last)?.get(inner);
      const next = swap && this.names.get(swap.address);
      if (!next || stops.includes(next)) return { ways, last, inner };
      const onward = this.between(last, next);
      const joined = (way: Crossing, then: Crossing): Crossing => ({
        ...then,
        share: way.share * then.share,
        delayMs: way.delayMs + then.delayMs,
        tunnel: [...(way.tunnel ?? stops), ...(then.tunnel?.slice(1) ?? [next])],
        via: way.via && then.via && [...way.via, ...then.via.slice(1)],
      });
      ways = ways.flatMap((way) => (way.fault ? way : onward.map((then) => joined(way, then))));
      [last, inner] = [next, swap.labels.at(-1) ?? 0];
    }
  }

  private follow(at: Vrf, address: Address, arrival: Arrival, walks: Walk[]): void {
    const { hops: before, delayMs, tunnel, via } = arrival;
    const entry = this.lookUp(at, address);
    let hop: Hop = { router: at.router, vrf: at.name, prefix: entry?.text };
    if (tunnel) hop = { ...hop, tunnel };
    if (via) hop = { ...hop, via };
    const hops = before.length === 0 ? [hop] : [...before, hop];
    const end = (how: Walk['end'], share: number, cause?: string, lostVia?: readonly string[]): void => {
      const walk = { hops, end: how, cause, delayMs, share };
      walks.push(lostVia ? { ...walk, lostVia } : walk);
    };
    if (before.some(({ router, vrf }) => router === at.router && vrf === at.name)) {
      end('looped', arrival.share);
      return;
    }
    if (!entry) end('dropped', arrival.share, NO_ROUTE);
    const weights = entry?.nextHops.reduce((sum, { weight }) => sum + weight, 0) ?? 0;
    for (const { kind, address: endpoint, label, weight } of entry?.nextHops ?? []) {
      const share = (arrival.share * weight) / weights;
      const router = kind === 'tunnel' ? this.names.get(endpoint) : at.router;
      if (kind === 'discard') end('dropped', share, DISCARDED);
      else if (kind === 'local' && label === at.label) end('delivered', share);
      else if (router === undefined) end('dropped', share, `${endpoint} is out of reach`);
      else {
        const { ways, last, inner } = this.across(at.router, router, label);
        for (const way of ways) {
          const next = way.fault ? undefined : this.vrfOfLabel(last, inner);
          const onward = {
            hops,
            delayMs: delayMs + way.delayMs,
            share: share * way.share,
            tunnel: way.tunnel,
            via: way.via,
          };
          if (way.fault) end(way.fault.end, onward.share, way.fault.cause, way.via);
          else if (!next) end('dropped', onward.share, `${last} has no label ${inner}`, way.via);
          else this.follow(next, address, onward, walks);
        }
      }
    }
  }
}

interface LiveFib {
  /** Differs whenever an entry may have changed. */
  readonly revision: number;
  entries(): Iterable<Listed>;
}

/** The FIBs of a router in this process. */
export interface LiveFibs {
  /** Some item differs whenever a VRF or a FIB may have changed. */
  readonly revision: readonly unknown[];
  vrfs(): (Omit<VrfName, 'router'> & { readonly fib: LiveFib })[];
}

/** An entry as a router or a kernel prints it. */
export interface PrintedEntry {
  readonly vrf: string;
  readonly prefix: string;
  readonly nextHops: readonly NextHop[];
}

/** One router's part. It is the same object in the next snapshot if nothing has been written to its FIBs. */
interface RouterSnapshot {
  readonly byName: ReadonlyMap<string, VrfSnapshot>;
  readonly byLabel: ReadonlyMap<number, VrfSnapshot>;
  readonly entries: number;
  readonly revision?: readonly unknown[];
  /** The FIBs that were read in place, each with its revision then. */
  readonly revisions?: ReadonlyMap<LiveFib, number>;
}

export class Snapshot extends Fibs<VrfSnapshot> {
  /** By router, then by name. */
  readonly vrfs = new Map<string, RouterSnapshot['byName']>();
  readonly crossings: Crossings;
  private readonly routers = new Map<string, RouterSnapshot>();
  private readonly reader = new VrfReader();

  constructor(
    readonly underlay: IgpPaths,
    names: ReadonlyMap<string, string>,
    swaps: Swaps = new Map(),
  ) {
    super(names, swaps);
    this.crossings = new Crossings(underlay, names);
  }

  /** Not counting those of the VRFs that were taken from an earlier snapshot. */
  get entriesRead(): number {
    return this.reader.entriesRead;
  }

  /** With `live`, it reads only the FIBs that have been written to since `earlier`. */
  async read(router: string, api: Api, earlier?: Snapshot, live?: LiveFibs): Promise<void> {
    const old = earlier?.routers.get(router);
    if (live) this.readInPlace(router, live, old);
    else this.addRouter(router, await listAll(api, 'listVrfs', {}), await listAll(api, 'listFib', {}), earlier);
    this.crossings.add(router, await listAll(api, 'listTunnels', {}));
  }

  addRouter(
    router: string,
    vrfs: readonly Omit<VrfName, 'router'>[],
    entries: readonly PrintedEntry[],
    earlier?: Snapshot,
  ): void {
    const byVrf = groupBy(entries, ({ vrf }) => vrf);
    const read = vrfs.map(({ name, label }) => {
      const own = byVrf.get(name)?.map(({ prefix, nextHops }) => ({ prefix: parsePrefix(prefix), hops: nextHops }));
      return this.readVrf({ router, name, label }, own ?? [], earlier?.vrfNamed(router, name));
    });
    this.setRouter(router, routerSnapshot(read));
  }

  addSwaps(router: string, swaps: Iterable<LabelSwap>): void {
    for (const swap of swaps) remembered(this.swaps, router, () => new Map()).set(swap.label, swap);
  }

  /** The names of the VRFs that have come, gone or changed on some router. */
  namesChangedSince(earlier: Snapshot): Set<string> {
    const names = new Set<string>();
    for (const [one, other] of [
      [this, earlier],
      [earlier, this],
    ]) {
      for (const [router, own] of one.routers) {
        if (own === other.routers.get(router)) continue;
        for (const vrf of own.byName.values()) if (!one.holds(vrf) || !other.holds(vrf)) names.add(vrf.name);
      }
    }
    return names;
  }

  /** Whether a labelled packet is sure to cross both alike. Snapshots share their swaps, so those cannot be compared. */
  hasBackboneOf({ underlay, crossings }: Snapshot): boolean {
    return this.swaps.size === 0 && isSameNetwork(this.underlay, underlay) && this.crossings.steersAs(crossings);
  }

  /** Of all the router's FIBs. */
  entriesOf(router: string): number {
    return this.routers.get(router)?.entries ?? 0;
  }

  vrfNamed(router: string, name: string): VrfSnapshot | undefined {
    return this.vrfs.get(router)?.get(name);
  }

  protected vrfOfLabel(router: string, label: number): VrfSnapshot | undefined {
    return this.routers.get(router)?.byLabel.get(label);
  }

  protected lookUp(vrf: VrfSnapshot, address: Address): Entry | undefined {
    return vrf.match(address);
  }

  protected between(from: string, to: string): Crossing[] {
    return this.crossings.between(from, to);
  }

  /** Whether this very VRF is there, under its name and its label. */
  private holds(vrf: VrfSnapshot): boolean {
    return this.vrfNamed(vrf.router, vrf.name) === vrf && this.vrfOfLabel(vrf.router, vrf.label) === vrf;
  }

  private readInPlace(router: string, { revision, vrfs }: LiveFibs, old: RouterSnapshot | undefined): void {
    if (old?.revision && identical(old.revision, revision)) {
      this.setRouter(router, old);
      return;
    }
    const revisions = new Map<LiveFib, number>();
    const read = vrfs().map(({ name, label, fib }) => {
      const before = old?.byName.get(name);
      revisions.set(fib, fib.revision);
      if (before?.label === label && old?.revisions?.get(fib) === fib.revision) return before;
      return this.readVrf({ router, name, label }, fib.entries(), before);
    });
    this.setRouter(router, { ...routerSnapshot(read), revision, revisions });
  }

  private readVrf(name: VrfName, entries: Iterable<Listed>, before: VrfSnapshot | undefined): VrfSnapshot {
    const vrf = this.reader.read(name, entries);
    return before?.equals(vrf) ? before : vrf;
  }

  private setRouter(router: string, own: RouterSnapshot): void {
    this.routers.set(router, own);
    this.vrfs.set(router, own.byName);
  }
}

function routerSnapshot(vrfs: readonly VrfSnapshot[]): RouterSnapshot {
  return {
    byName: new Map(vrfs.map((vrf) => [vrf.name, vrf])),
    byLabel: new Map(vrfs.map((vrf) => [vrf.label, vrf])),
    entries: sum(vrfs, ({ size }) => size),
  };
}

export function isSameNetwork({ topology: a }: IgpPaths, { topology: b }: IgpPaths): boolean {
  return identical(a.nodes, b.nodes) && identical(a.links, b.links);
}

export const fateOf = ({ end, cause }: Walk): string => (cause ? `${end}, ${cause}` : end);

export function formatWalk(walk: Walk): string {
  const steps = walk.hops.map(({ router, vrf, prefix, tunnel }) => {
    const way = tunnel ? `(tunnel ${tunnel.join(', ')}) > ` : '';
    return `${way}${router} [${prefix ? `${vrf} ${prefix}` : vrf}]`;
  });
  return `${steps.join(' > ')}: ${fateOf(walk)}`;
}
