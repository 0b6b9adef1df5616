/**
 * The VRFs that a scenario's sites amount to, and their views. A VPN's VRFs that import the same targets under the same
 * policy have one view: they are offered the same routes, so one table can stand for them all.
 */
import { formatPrefix } from '../../../protocol/address.js';
import { groupBy, groupByEach, remembered } from '../../../protocol/groups.js';
import { formatRouteDistinguisher, parseRouteTarget, type RouteTarget } from '../../../protocol/vpn-identifiers.js';
import type { Topology } from '../../topology/topology.js';
import type { Checker } from '../checker.js';
import { asOfNode, LAB_AS, locatorAt, locatorsOf } from '../locators.js';
import { checkOverriddenKeys, type Overrides, overridden } from '../overrides.js';
import { checkerOf, type Scenario } from '../scenario.js';
import { attributesOf, keepsRoutes } from '../site-attributes.js';
import { isSameSite, type Site } from '../sites.js';
import { crossesAses, type Vpn, vrfNameAt } from '../vpn.js';
import { communityKey, type Keys, PLAIN, Policy, targetOf } from './policy.js';

export interface Vrf {
  /** On its router. */
  readonly name: string;
  /** It has no site, and holds a view beside the VPN's own VRFs. */
  readonly apart?: boolean;
  readonly pe: string;
  readonly locator: string;
  /** Its PE's, as the scenario gives it. */
  readonly as: number;
  readonly vpn: Vpn;
  /** With those whose link has failed. */
  readonly sites: readonly Site[];
  readonly rd: string;
  readonly imports: readonly RouteTarget[];
  readonly exports: readonly RouteTarget[];
  readonly importPolicy: Policy;
  readonly exportPolicy: Policy;
  readonly view: View;
}

export const NO_ADVERTISE = communityKey('no-advertise');

/** High numbers, to stay clear of the targets that people give their sites. `number` is the VPN's, from 1. */
export function vpnTarget(number: number): string {
  return `${LAB_AS}:${1_000_000 + number}`;
}

const keyOf = ({ imports, importPolicy, as }: Pick<Vrf, 'imports' | 'importPolicy' | 'as'>): string =>
  `${imports.toSorted()} ${importPolicy.key} ${as}`;

/** The prefixes that several of the VRFs announce, with attributes that differ. */
function contestedAmong(vrfs: readonly Vrf[]): Set<string> {
  const sites = vrfs.flatMap((vrf) => vrf.sites);
  const routes = (sites.some(({ attributes }) => attributes) ? sites : []).flatMap((site) =>
    site.prefixes.map((prefix) => {
      const { localPref, med, origin, asPath } = attributesOf(site, prefix);
      return { prefix: formatPrefix(prefix), rank: JSON.stringify([localPref, med, origin, asPath]) };
    }),
  );
  const rivals = [...groupBy(routes, ({ prefix }) => prefix)];
  return new Set(rivals.flatMap(([prefix, same]) => (same.some(({ rank }) => rank !== same[0].rank) ? prefix : [])));
}

/** Some of its routes may lose to another PE's. */
export const competes = ({ ce, attributes }: Site): boolean => !!ce || !!attributes?.some(({ floating }) => floating);

export class View {
  readonly members: Vrf[] = [];
  /** The VRFs, of any VPN, whose routes it may import. */
  feeders: readonly Vrf[] = [];
  /** Two of those have one RD, so a reflector shows only the better of their routes for a prefix. */
  sharesRd = false;
  private reasons: Map<Vrf, string> | undefined;
  private isClosed: boolean | undefined;

  /** `number` is its first member's place among the VPN's VRFs, from 1, so a new site renumbers none. */
  constructor(
    readonly group: VpnViews,
    readonly number: number,
    /** Equal for views that hold the same routes. */
    readonly key: string,
  ) {}

  get vpn(): Vpn {
    return this.group.vpn;
  }

  /** The papers' VPN: it is the only view, and holds its members' routes as they are, and no others. */
  get closed(): boolean {
    const { members, feeders, group } = this;
    this.isClosed ??=
      group.views.length === 1 && feeders.length === members.length && members.every((one) => this.canServe(one));
    return this.isClosed;
  }

  /** Why no hub or server can stand for it, if none can. */
  get whyFull(): string | undefined {
    if (this.closed) return undefined;
    if (this.members.length === 1) return 'no other VRF imports the same targets under the same policy';
    if (this.members[0].imports.length === 0) return 'its VRFs import no route target';
    if (this.group.acrossAses) return 'across ASes, all routers must import alike';
    const local = this.feeders.find(({ exportPolicy }) => exportPolicy.added.includes(NO_ADVERTISE));
    return local && `${local.pe} exports routes with no-advertise, which only its own VRFs see`;
  }

  canServe(member: Vrf): boolean {
    return this.whyCannotServe(member) === undefined;
  }

  /**
   * Why a member's own table differs from the view, so that it must not take the others' packets. It is told from the
   * configuration and not from today's routes, since a CE may announce anything tomorrow.
   */
  whyCannotServe(member: Vrf): string | undefined {
    this.reasons ??= this.findReasons();
    return this.reasons.get(member);
  }

  private findReasons(): Map<Vrf, string> {
    const { feeders, vpn } = this;
    const prefers = (vrf: Vrf): boolean => vrf.sites.some(({ localPref = 0 }) => localPref > PLAIN.localPref);
    const raises = feeders.some((one) => one.exportPolicy.raises || (one.vpn !== vpn && prefers(one)));
    const foreignAt = new Set(feeders.flatMap((one) => (one.vpn === vpn ? [] : one.pe)));
    const contested = contestedAmong(feeders);
    const insists = (site: Site): boolean =>
      !site.ce &&
      (contested.size > 0 || !!site.attributes) &&
      site.prefixes.some((prefix) => {
        const { floating, localPref } = attributesOf(site, prefix);
        return !floating && (localPref !== undefined || contested.has(formatPrefix(prefix)));
      });
    const reasonOf = ({ pe, sites, imports, exports, importPolicy, exportPolicy }: Vrf): string | undefined => {
      if (!exports.some((target) => imports.includes(target))) return 'the others do not import its routes';
      if (!importPolicy.onlyTags || !exportPolicy.onlyTags) return 'a policy filters or reorders its routes';
      if (sites.some(keepsRoutes)) return 'it holds routes that it does not advertise';
      const mayLose = this.group.floats || sites.some(competes);
      return raises || sites.some(insists) || (mayLose && foreignAt.has(pe))
        ? 'it may prefer its own route where the others do not'
        : undefined;
    };
    const reasons = new Map<Vrf, string>();
    for (const member of this.members) {
      const reason = reasonOf(member);
      if (reason) reasons.set(member, reason);
    }
    return reasons;
  }
}

/** One VPN's VRFs with a site, in the order of their first. */
export class VpnViews {
  readonly vrfs: Vrf[] = [];
  readonly views: readonly View[];
  /** Some site has a local preference, so every static route has one, and competes by it. */
  readonly floats: boolean;
  readonly acrossAses: boolean;
  /** It, and the VPNs that route targets join it to, however many lie between. When one changes, all are found again. */
  linked: readonly VpnViews[] = [];
  private open: readonly View[] | undefined;
  private readonly ownTargets: readonly RouteTarget[];

  /** `number` is from 1. */
  constructor(
    readonly vpn: Vpn,
    readonly number: number,
    private readonly around: Surroundings,
  ) {
    this.ownTargets = [parseRouteTarget(vpnTarget(number))];
    this.floats = vpn.sites.some(({ localPref }) => localPref !== undefined);
    this.acrossAses = crossesAses(vpn, around);
    const views = new Map<string, View>();
    const viewOf = (key: string): View => remembered(views, key, () => new View(this, this.vrfs.length + 1, key));
    for (const [pe, sites] of groupBy(vpn.sites, (site) => site.pe)) {
      const vrf = this.vrfAt(pe, sites, viewOf);
      vrf.view.members.push(vrf);
      this.vrfs.push(vrf);
    }
    this.views = [...views.values()];
  }

  /** Those that a hub or a server could stand for. */
  get reducible(): readonly View[] {
    this.open ??= this.views.filter(({ whyFull }) => !whyFull);
    return this.open;
  }

  /** A VRF without a site that holds exactly one view. */
  bareVrf(view: View, pe: string): Vrf {
    const plain = this.vrfAt(pe, [], () => view);
    const isTaken = (name: string): boolean => this.around.ownNames.has(`${pe} ${name}`);
    const suits = keyOf(plain) === view.key && plain.exports.some((one) => plain.imports.includes(one));
    if (view.closed && suits && !isTaken(plain.name)) return plain;
    let name = `${this.vpn.name}-view${view.number}`;
    while (this.around.vpnNames.has(name) || isTaken(name)) name += '-hub';
    const [{ imports, importPolicy }] = view.members;
    // CRIO's offers go under the export targets of a closed view.
    const exports = view.closed ? view.members[0].exports : [];
    const rd = this.spareRd(pe, view.number);
    return { ...plain, name, apart: true, rd, imports, exports, importPolicy, exportPolicy: this.around.noPolicy };
  }

  /** One that no site's VRF has. `place` tells apart those of one PE. */
  spareRd(pe: string, place = 0): string {
    return `${60_000 + place}:${100_000 * (1 + (this.around.indexes.get(pe) as number)) + this.number}`;
  }

  /** `viewOf` gives the view that has a key. */
  private vrfAt(pe: string, sites: readonly Site[], viewOf: (key: string) => View): Vrf {
    const { vpn, number, around } = this;
    const own = vpn.vrfs?.get(pe);
    const targets = (key: 'import' | 'export'): readonly RouteTarget[] => {
      const usual = own?.[key] ?? vpn[key] ?? this.ownTargets;
      const lists = sites.map((site) => site[key] ?? usual);
      if (lists.length === 0) return usual;
      return lists.length === 1 && lists[0].length === 1 ? lists[0] : [...new Set(lists.flat())];
    };
    const keys = writtenPolicies(vpn, pe);
    const config = around.overrides.size > 0 && overridden({ vrfs: { [vpn.name]: keys } }, pe, around.overrides);
    const policy = (key: keyof typeof keys): Policy => {
      const written = (config ? (config.vrfs as Record<string, Keys>)[vpn.name] : keys)[key];
      return written === undefined
        ? around.noPolicy
        : new Policy(written, config || {}, around.check.at('vpns', vpn.name, key));
    };
    const rd = sites.find((site) => site.rd)?.rd ?? own?.rd ?? vpn.rd;
    const [as, imports, importPolicy] = [around.asOf(pe), targets('import'), policy('import-policy')];
    return {
      name: vrfNameAt(vpn, pe),
      pe,
      locator: around.locators.get(pe) as string,
      as,
      vpn,
      sites,
      rd: rd ? formatRouteDistinguisher(rd) : `${around.usualLocators.get(pe)}:${number}`,
      imports,
      exports: targets('export'),
      importPolicy,
      exportPolicy: policy('export-policy'),
      view: viewOf(keyOf({ imports, importPolicy, as })),
    };
  }
}

/** Those of a PE's VRF, before any override. */
export function writtenPolicies(vpn: Vpn, pe: string): Record<'import-policy' | 'export-policy', unknown> {
  const { importPolicy = vpn.importPolicy, exportPolicy = vpn.exportPolicy } = vpn.vrfs?.get(pe) ?? {};
  return { 'import-policy': importPolicy, 'export-policy': exportPolicy };
}

/** All that a VPN's views depend on, but for other VPNs' routes. */
interface Surroundings extends Pick<Scenario, 'document' | 'overrides' | 'ases'> {
  readonly check: Checker;
  readonly indexes: ReadonlyMap<string, number>;
  readonly locators: ReadonlyMap<string, string>;
  /** Those that the routers have unless the scenario gives addresses. */
  readonly usualLocators: ReadonlyMap<string, string>;
  asOf(router: string): number;
  readonly noPolicy: Policy;
  readonly vpnNames: ReadonlySet<string>;
  /** Each as `PE NAME`: the VRFs that do not have their VPN's name. */
  readonly ownNames: ReadonlySet<string>;
}

function surroundingsOf(scenario: Scenario): Surroundings {
  const { document, overrides, ases, vpns } = scenario;
  const check = checkerOf(scenario);
  checkOverriddenKeys(overrides, check);
  const { nodes } = scenario.topology;
  const renamed = vpns.flatMap(({ vrfs = [] }) =>
    [...vrfs].flatMap(([pe, own]) => (own.name ? `${pe} ${own.name}` : [])),
  );
  return {
    ...{ document, overrides, ases, check },
    indexes: new Map(nodes.map(({ name }, at) => [name, at])),
    locators: locatorsOf(nodes),
    usualLocators: new Map(nodes.map(({ name }, at) => [name, locatorAt(at)])),
    asOf: asOfNode(nodes),
    noPolicy: new Policy([], {}, check),
    vpnNames: new Set(vpns.map(({ name }) => name)),
    ownNames: new Set(renamed),
  };
}

/** No two VRFs of a PE have one RD or one name. */
function checkDistinct(groups: readonly VpnViews[], { check, ownNames }: Surroundings): void {
  const vrfs = groups.flatMap((group) => group.vrfs);
  const clash = (key: 'rd' | 'name'): [first: Vrf, second: Vrf] | undefined => {
    const seen = new Map<string, Map<string, Vrf>>();
    for (const vrf of vrfs) {
      const first = remembered(
        remembered(seen, vrf.pe, () => new Map()),
        vrf[key],
        () => vrf,
      );
      if (first !== vrf) return [first, vrf];
    }
    return undefined;
  };
  const [first, second] = clash('rd') ?? ((ownNames.size > 0 && clash('name')) || []);
  if (!first || !second) return;
  const what =
    first.rd === second.rd
      ? `${first.name} has the rd ${first.rd}`
      : `the VRF of ${first.vpn.name} is called ${first.name}`;
  throw check.at('vpns', second.vpn.name).error(`on ${first.pe}, ${what} too`);
}

const hasSameRds = ({ vrfs: a }: VpnViews, { vrfs: b }: VpnViews): boolean =>
  a.length === b.length && a.every(({ pe, rd }, at) => pe === b[at].pe && rd === b[at].rd);

function exportedBy({ exports, exportPolicy }: Vrf): readonly RouteTarget[] {
  return exportPolicy.isEmpty ? exports : [...exports, ...exportPolicy.added.flatMap((key) => targetOf(key) ?? [])];
}

function targetsOf({ vrfs }: VpnViews): Set<RouteTarget> {
  const targets = new Set<RouteTarget>();
  for (const vrf of vrfs) for (const list of [vrf.imports, exportedBy(vrf)]) for (const one of list) targets.add(one);
  return targets;
}

/** For VPNs that share no route target with any other. */
function link(linked: readonly VpnViews[]): void {
  const exporters = groupByEach(
    linked.flatMap(({ vrfs }) => vrfs),
    exportedBy,
  );
  for (const group of linked) {
    group.linked = linked;
    for (const view of group.views) {
      const feeders = new Set<Vrf>();
      for (const target of view.members[0].imports) for (const vrf of exporters.get(target) ?? []) feeders.add(vrf);
      view.feeders = [...feeders];
      view.sharesRd = new Set(view.feeders.map(({ rd }) => rd)).size < feeders.size;
    }
  }
}

/** Follows a scenario from one list of VPNs to the next. A VPN keeps its views while neither it nor one linked to it changes. */
class ViewFinder {
  private groups: readonly VpnViews[] = [];
  /** The places of the VPNs that import or export each. */
  private readonly users = new Map<RouteTarget, number[]>();

  constructor(private readonly around: Surroundings) {}

  suits({ document, overrides, ases, vpns }: Scenario): boolean {
    const { around, groups } = this;
    const isNamedAlike = ({ vpn }: VpnViews, at: number): boolean =>
      vpn === vpns[at] || (vpn.name === vpns[at].name && vpn.vrfs === vpns[at].vrfs);
    const isAlike = document === around.document && overrides === around.overrides && ases === around.ases;
    return isAlike && vpns.length === groups.length && groups.every(isNamedAlike);
  }

  find(vpns: readonly Vpn[]): readonly VpnViews[] {
    const { around, users, groups: old } = this;
    const groups = vpns.map((vpn, at) => (old[at]?.vpn === vpn ? old[at] : new VpnViews(vpn, at + 1, around)));
    const renew = (at: number): VpnViews => {
      groups[at] = new VpnViews(vpns[at], at + 1, around);
      return groups[at];
    };
    const changed = groups.filter((group, at) => group !== old[at]);
    if (changed.some((group) => old.length === 0 || !hasSameRds(group, old[group.number - 1])))
      checkDistinct(groups, around);
    // Those that were linked to a changed one may now fall apart.
    for (const linked of new Set(changed.map(({ number }) => old[number - 1]?.linked ?? []))) {
      for (const group of linked) {
        for (const target of targetsOf(group)) users.delete(target);
        if (groups[group.number - 1] === group) changed.push(renew(group.number - 1));
      }
    }
    const targets = new Map(changed.map((group) => [group, targetsOf(group)]));
    for (const [{ number }, own] of targets)
      for (const target of own) remembered(users, target, () => []).push(number - 1);
    for (const { number, linked } of changed) {
      if (linked.length > 0) continue;
      const places = new Set([number - 1]);
      const followed = new Set<RouteTarget>();
      for (const at of places) {
        for (const target of targets.get(groups[at]) ?? targetsOf(renew(at)))
          if (followed.size < followed.add(target).size) for (const user of users.get(target) ?? []) places.add(user);
      }
      link([...places].sort((a, b) => a - b).map((at) => groups[at]));
    }
    this.groups = groups;
    return groups;
  }
}

/** A state's views must stay the very same objects while another state's are worked out. */
const known = new WeakMap<readonly Vpn[], WeakMap<Overrides, readonly VpnViews[]>>();
const finders = new WeakMap<Topology, ViewFinder>();

/** By VPN, in the scenario's order. Throws InputError for a policy or an RD that cannot work. */
export function viewsOf(scenario: Scenario): readonly VpnViews[] {
  const { vpns, overrides, topology } = scenario;
  const byOverrides = known.get(vpns) ?? new WeakMap<Overrides, readonly VpnViews[]>();
  const found = byOverrides.get(overrides);
  if (found) return found;
  const last = finders.get(topology);
  const finder = last?.suits(scenario) ? last : new ViewFinder(surroundingsOf(scenario));
  const groups = finder.find(vpns);
  finders.set(topology, finder);
  known.set(vpns, byOverrides.set(overrides, groups));
  return groups;
}

/** The AS of a site's BGP CE. Unless the site names one, it is private and the site's alone. */
export function ceAs({ view: { group } }: Vrf, site: Site): number {
  return (
    site.as ??
    4_200_000_000 +
      1000 * ((group.number - 1) % 90_000) +
      (group.vpn.sites.findIndex((one) => isSameSite(one, site)) % 1000)
  );
}
