/**
 * Where full tables send each packet: a small, slow, plain model of BGP, with the scenario's targets and policies. It is
 * worked out from the scenario alone, never from the routers.
 */
import { type Address, hostPrefix, type Prefix } from '../../../protocol/address.js';
import { ORIGINS } from '../../../protocol/bgp/attributes.js';
import { remembered } from '../../../protocol/groups.js';
import { PrefixMap } from '../../../protocol/prefix-map.js';
import { lowestBy, sum } from '../../base/statistics.js';
import type { IgpPaths } from '../../topology/igp-paths.js';
import type { Scenario } from '../scenario.js';
import { attributesOf, communitiesOf } from '../site-attributes.js';
import type { Site } from '../sites.js';
import { preferred } from './decision.js';
import { type Attributes, communityKey, PLAIN, targetKey } from './policy.js';
import { type Propagation, propagationOf } from './propagation.js';
import { ceAs, NO_ADVERTISE, type VpnViews, type Vrf } from './views.js';

/** A way to a prefix, by one attachment of one site. */
export interface Path {
  readonly vrf: Vrf;
  readonly site: Site;
  readonly attributes: Attributes;
  /** A static route that wins on its own PE, whatever the others offer. */
  readonly fixed: boolean;
}

export interface Entry {
  readonly prefix: Prefix;
  readonly paths: Path[];
}

/** What becomes of a packet. */
export interface Fate {
  /** Where it may end: several if only the IGP tells them apart, and none if it is dropped. */
  readonly ends: readonly Path[];
  /** Along the IGP's paths, to the nearest. Where several PEs share the traffic by weight, the mean. */
  readonly delayMs: number;
  /** On some way, policies have each of two VRFs prefer the other's route. */
  readonly loops?: boolean;
}

const DROPPED: Fate = { ends: [], delayMs: 0 };

/** Something that a router may send a packet towards. */
export interface Choice {
  readonly pe: string;
  readonly weight?: number;
}

/**
 * The mean of `measure` over those that carry a router's traffic: the nearest, or all that have a weight if it has one.
 * Among the nearest the lowest router id wins, which is the first in the topology.
 */
export function meanOverChosen<T extends Choice>(
  igp: IgpPaths,
  from: string,
  choices: readonly T[],
  measure: (choice: T) => number,
): number {
  if (choices.length === 1) return measure(choices[0]);
  const inOrder = choices.toSorted((a, b) => igp.numberOf(a.pe) - igp.numberOf(b.pe));
  const nearest = lowestBy(inOrder, ({ pe }) => igp.cost(from, pe));
  const sharing = nearest.weight && nearest.pe !== from ? choices.filter(({ weight }) => weight) : [nearest];
  return sum(sharing, (one) => (one.weight ?? 1) * measure(one)) / sum(sharing, ({ weight = 1 }) => weight);
}

function add(table: PrefixMap<Entry>, prefix: Prefix, path: Path): void {
  table.get(prefix)?.paths.push(path) ?? table.set(prefix, { prefix, paths: [path] });
}

function ownPath(vrf: Vrf, site: Site, prefix?: Prefix): Path {
  const given = prefix ? attributesOf(site, prefix) : {};
  const attributes = {
    localPref: given.localPref ?? site.localPref ?? PLAIN.localPref,
    asPath: [...(site.ce ? [ceAs(vrf, site)] : []), ...(given.asPath ?? [])],
    origin: ORIGINS.indexOf(given.origin ?? 'igp'),
    med: given.med ?? PLAIN.med,
    communities: communitiesOf(given).map(communityKey),
  };
  return { vrf, site, attributes, fixed: !site.ce && !vrf.view.group.floats && !given.floating };
}

/** Of one prefix's paths in a VRF's own table and in its view, those that tie. */
function bestOf(vrf: Vrf, ours: Entry | undefined, theirs: Entry | undefined): readonly Path[] {
  const isSeen = ({ vrf: from, attributes }: Path): boolean =>
    from.pe === vrf.pe ? from !== vrf && !ours : !attributes.communities.includes(NO_ADVERTISE);
  const fixed = ours?.paths.filter((path) => path.fixed);
  if (fixed?.length) return fixed;
  const seen = theirs?.paths.filter(isSeen) ?? [];
  if (!ours) return preferred(seen);
  const left = preferred([...ours.paths, ...seen]);
  const here = left.filter((path) => path.vrf === vrf);
  return here.length > 0 ? here : left;
}

/** Of objects. Those that grow from one empty sequence are the same object if they are equal. */
class Sequence {
  private longer: Map<object, Sequence> | undefined;

  with(item: object): Sequence {
    this.longer ??= new Map();
    return remembered(this.longer, item, () => new Sequence());
  }
}

export class FullTables {
  private readonly owned = new Map<Vrf, PrefixMap<Entry>>();
  private readonly views = new Map<string, PrefixMap<Entry>>();
  private readonly viewOf = new Map<Vrf, PrefixMap<Entry>>();
  private readonly parts = new Map<string, string>();
  /** Unless every PE hears every route as it was exported. */
  private readonly propagation: Propagation | undefined;

  /** A router that `igp` lacks is down. With `whole`, routes cross even where it has no path. */
  constructor(
    private readonly scenario: Scenario,
    readonly igp: IgpPaths,
    private readonly whole = false,
  ) {
    const configured = scenario.distribution === 'configured' ? propagationOf(scenario) : undefined;
    this.propagation = configured?.isPlain ? undefined : configured;
  }

  /** For a pass over all VPNs. One that is linked to no other gets tables of its own, so that they are not kept. */
  forVpn({ linked }: VpnViews): FullTables {
    return linked.length > 1 ? this : new FullTables(this.scenario, this.igp, this.whole);
  }

  /** The routes of the VRF's own sites. */
  own(vrf: Vrf): PrefixMap<Entry> {
    return remembered(this.owned, vrf, () => {
      const table = new PrefixMap<Entry>();
      for (const site of vrf.sites.filter(({ down }) => !down)) {
        const usual = site.attributes ? undefined : ownPath(vrf, site);
        for (const prefix of site.prefixes) add(table, prefix, usual ?? ownPath(vrf, site, prefix));
      }
      return table;
    });
  }

  /** The routes that the VRF's view lets in, from the PEs within its reach. Its own are among them if others see them. */
  view(vrf: Vrf): PrefixMap<Entry> {
    const { igp, whole } = this;
    return remembered(this.viewOf, vrf, () => {
      const reaches = (pe: string): boolean => whole || igp.reaches(vrf.pe, pe);
      const part = this.propagation ? vrf.pe : remembered(this.parts, vrf.pe, () => igp.names.find(reaches) ?? '');
      return remembered(this.views, `${vrf.view.key} ${part}`, () => {
        const table = new PrefixMap<Entry>();
        for (const feeder of vrf.view.feeders) if (reaches(feeder.pe)) this.import(table, feeder, vrf);
        return table;
      });
    });
  }

  /** Every prefix that one of these VRFs would hold. One may come twice. */
  prefixes(vrfs: readonly Vrf[]): Prefix[] {
    const prefixes: Prefix[] = [];
    for (const table of this.tablesOf(vrfs)) for (const { prefix } of table.values()) prefixes.push(prefix);
    return prefixes;
  }

  /**
   * A value for each address, which two share only if they have one fate from each of these VRFs: the prefixes around
   * them have the same paths in the same tables, and none of those leads to any other VRF.
   */
  kinds(vrfs: readonly Vrf[], addresses: readonly Address[]): object[] {
    const members = new Set(vrfs);
    const none = new Sequence();
    const held = new PrefixMap<{ paths: Sequence; leaves: boolean }>();
    for (const table of this.tablesOf(vrfs)) {
      for (const { prefix, paths } of table.values()) {
        const one = held.get(prefix) ?? { paths: none, leaves: false };
        if (one.paths === none) held.set(prefix, one);
        one.paths = paths.reduce((before, path) => before.with(path), one.paths.with(table));
        one.leaves ||= paths.some(({ vrf }) => !members.has(vrf));
      }
    }
    return addresses.map((address) => {
      const around = held.matchAll(hostPrefix(address));
      return around.some(({ leaves }) => leaves)
        ? address
        : around.reduce((inner, { paths }) => inner.with(paths), none);
    });
  }

  /** The size of its FIB. */
  size(vrf: Vrf): number {
    const view = this.view(vrf);
    return view.size + [...this.own(vrf).values()].filter(({ prefix }) => !view.get(prefix)).length;
  }

  /** The paths that tie for exactly this prefix. They are the VRF's own, or all are other VRFs'. */
  best(vrf: Vrf, prefix: Prefix): readonly Path[] {
    return bestOf(vrf, this.own(vrf).get(prefix), this.view(vrf).get(prefix));
  }

  /** By the longest match. */
  lookUp(vrf: Vrf, address: Address, longest = 128): Entry | undefined {
    const own = this.own(vrf).match(address, longest);
    const seen = this.view(vrf).match(address, longest);
    const length = Math.max(own?.prefix.length ?? -1, seen?.prefix.length ?? -1);
    const ours = own?.prefix.length === length ? own : undefined;
    const theirs = seen?.prefix.length === length ? seen : undefined;
    const prefix = (ours ?? theirs)?.prefix;
    if (!prefix) return undefined;
    const paths = bestOf(vrf, ours, theirs) as Path[];
    return paths.length > 0 ? { prefix, paths } : this.lookUp(vrf, address, length - 1);
  }

  /** Each VRF that a packet comes to looks it up again. */
  fate(vrf: Vrf, address: Address, passed: readonly Vrf[] = []): Fate {
    if (passed.includes(vrf)) return { ...DROPPED, loops: true };
    const paths = this.lookUp(vrf, address)?.paths;
    if (!paths) return DROPPED;
    if (paths[0].vrf === vrf) return { ends: paths, delayMs: 0 };
    if (paths.length === 1) {
      const [{ vrf: next }] = paths;
      const { ends, delayMs, loops = false } = this.fate(next, address, [...passed, vrf]);
      return { ends, delayMs: this.igp.delayMs(vrf.pe, next.pe) + delayMs, loops };
    }
    const onward = paths.map(({ vrf: next, site: { weight } }) => {
      return { pe: next.pe, weight, fate: this.fate(next, address, [...passed, vrf]) };
    });
    // Across ASes, the lab has each prefer the mappings that end in its own.
    const { ases } = this.scenario;
    const inside = vrf.view.group.acrossAses ? onward.filter(({ pe }) => ases.get(pe) === ases.get(vrf.pe)) : [];
    const toEnd = ({ pe, fate }: (typeof onward)[number]): number => this.igp.delayMs(vrf.pe, pe) + fate.delayMs;
    return {
      ends: onward.flatMap(({ fate }) => fate.ends),
      delayMs: meanOverChosen(this.igp, vrf.pe, inside.length > 0 ? inside : onward, toEnd),
      loops: onward.some(({ fate }) => fate.loops),
    };
  }

  private tablesOf(vrfs: readonly Vrf[]): Set<PrefixMap<Entry>> {
    const tables = new Set<PrefixMap<Entry>>();
    for (const vrf of vrfs) tables.add(this.own(vrf)).add(this.view(vrf));
    return tables;
  }

  /** A VRF exports its best own path, even where another PE's beats it. */
  private import(table: PrefixMap<Entry>, from: Vrf, into: Vrf): void {
    const plain = from.exportPolicy.isEmpty && into.importPolicy.isEmpty && !this.propagation;
    const [targets, wanted] = plain ? [[], []] : [from.exports.map(targetKey), into.imports.map(targetKey)];
    for (const { prefix, paths } of this.own(from).values()) {
      const path = paths.find(({ fixed }) => fixed) ?? preferred(paths)[0];
      if (path.attributes.communities.includes(NO_ADVERTISE)) continue;
      if (plain) {
        add(table, prefix, path);
        continue;
      }
      const sources = path.site.ce ? ['ebgp'] : ['static', 'local'];
      const leaving = {
        ...path.attributes,
        communities: [...path.attributes.communities, ...targets],
        nextHop: from.locator,
      };
      let sent = from.exportPolicy.apply({ prefix, sources, attributes: path.attributes }, leaving);
      if (sent && this.propagation) sent = this.propagation.heardAt(into.pe, from.pe, prefix, sent);
      if (!sent?.communities.some((one) => wanted.includes(one))) continue;
      const taken = into.importPolicy.apply({ prefix, sources: ['imported'], attributes: sent });
      // Only the exporter's mark keeps a route on its PE.
      const communities = sent.communities.filter((one) => one === NO_ADVERTISE);
      if (taken) add(table, prefix, { ...path, attributes: { ...taken, communities } });
    }
  }
}
