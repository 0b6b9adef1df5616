/** Which VRFs a scenario's table policies apply to, and which are the hubs and the servers. */
import { remembered } from '../../../protocol/groups.js';
import type { TablesName } from '../choices.js';
import type { Servers } from '../crio-plan.js';
import { LAB_AS } from '../locators.js';
import type { Hubs } from '../relay-plan.js';
import type { Scenario } from '../scenario.js';
import { isAnyToAny, type Vpn } from '../vpn.js';
import { type View, type VpnViews, type Vrf, viewsOf } from './views.js';

export function tablesOf(vpn: Vpn, { tables }: Pick<Scenario, 'tables'>): TablesName {
  return vpn.tables ?? tables;
}

/** The route target of a view's defaults or virtual prefixes. */
export function spareTarget({ number, group }: View): string {
  return `${LAB_AS + 1 - number}:${2_000_000 + group.number}`;
}

function ownPlan<Plan>({ members }: View, views: ReadonlyMap<string, Plan> | undefined): Plan | undefined {
  return [...(views ?? [])].find(([pe]) => members.some((member) => member.pe === pe))?.[1];
}

/** Where several views share a plan, each takes those that are among its members, or else all. */
function nearestOf(view: View, pes: readonly string[]): string[] {
  const own = pes.filter((pe) => view.members.some((member) => member.pe === pe));
  return view.group.reducible.length > 1 && own.length > 0 ? own : [...pes];
}

export function hubsOf(view: View): Hubs | undefined {
  const { relay } = view.vpn;
  const own = ownPlan(view, relay?.views);
  if (own || !relay) return own;
  const assigned = view.members.flatMap(({ pe }) => relay.assignment.get(pe) ?? []);
  const near = nearestOf(view, relay.hubs);
  return { ...relay, hubs: relay.hubs.filter((hub) => near.includes(hub) || assigned.includes(hub)) };
}

export function serversOf(view: View): Servers | undefined {
  const { crio } = view.vpn;
  const own = ownPlan(view, crio?.views);
  if (own || !crio) return own;
  const virtualPrefixes = crio.virtualPrefixes?.map((one) => ({ ...one, servers: nearestOf(view, one.servers) }));
  return { keep: crio.keep, virtualPrefixes };
}

/** The PEs that take a view's packets under a table policy. */
function helpersUnder(tables: TablesName, view: View): string[] {
  if (tables === 'relay') return hubsOf(view)?.hubs ?? [];
  return tables === 'crio' ? (serversOf(view)?.virtualPrefixes?.flatMap(({ servers }) => servers) ?? []) : [];
}

/** Why Relaying or CRIO, whichever its VPN has, leaves a view alone. */
function whyFullUnder(tables: TablesName, view: View): string | undefined {
  return tables === 'relay' && view.group.acrossAses ? 'hubs serve one AS only' : view.whyFull;
}

/** What applies to a view, of its VPN's table policy. */
function appliedOf(tables: TablesName, view: View): TablesName {
  if (tables === 'custom') return isAnyToAny(view.vpn) ? tables : 'full';
  return tables === 'full' || whyFullUnder(tables, view) ? 'full' : tables;
}

/** One VPN's part. It is the same object in every reduction that has the same views and table policy for the VPN. */
export class ReducedVpn {
  /** With those that have no site. */
  readonly vrfs: readonly Vrf[];
  /** Those that its VRFs have. */
  readonly names: readonly string[];
  /** By view, and then by PE. */
  readonly helpers: ReadonlyMap<View, ReadonlyMap<string, Vrf>> | undefined;

  constructor(
    readonly group: VpnViews,
    readonly tables: TablesName,
    former?: ReducedVpn,
  ) {
    const bare: Vrf[] = [];
    const byView = new Map<View, Map<string, Vrf>>();
    for (const view of group.views) {
      const before = former?.group.views.find(({ number }) => number === view.number);
      const leaving = (before && former?.helpers?.get(before)?.keys()) ?? [];
      const pes = [...helpersUnder(appliedOf(tables, view), view), ...leaving];
      if (pes.length === 0) continue;
      const helpers = new Map<string, Vrf>();
      const members = new Map(view.members.map((member) => [member.pe, member]));
      for (const pe of new Set(pes)) {
        const member = members.get(pe);
        helpers.set(pe, member && view.canServe(member) ? member : group.bareVrf(view, pe));
      }
      bare.push(...[...helpers.values()].filter((one) => one !== members.get(one.pe)));
      byView.set(view, helpers);
    }
    this.vrfs = bare.length > 0 ? [...group.vrfs, ...bare] : group.vrfs;
    this.names = [...new Set(this.vrfs.map(({ name }) => name))];
    this.helpers = byView.size > 0 ? byView : undefined;
  }
}

const reduced = new Map<TablesName, WeakMap<VpnViews, ReducedVpn>>();

export class Reduction {
  /** In the scenario's order. */
  readonly vpns: readonly ReducedVpn[];
  private all: readonly Vrf[] | undefined;

  /** The helpers of `former` stay, as plain VRFs of their views. */
  constructor(
    readonly scenario: Scenario,
    former?: Reduction,
  ) {
    this.vpns = viewsOf(scenario).map((group, at) => {
      const tables = tablesOf(group.vpn, scenario);
      if (former?.vpns[at].helpers) return new ReducedVpn(group, tables, former.vpns[at]);
      const known = remembered(reduced, tables, () => new WeakMap());
      return remembered(known, group, () => new ReducedVpn(group, tables));
    });
  }

  /** With those that have no site, by VPN. */
  get vrfs(): readonly Vrf[] {
    this.all ??= this.vpns.flatMap(({ vrfs }) => vrfs);
    return this.all;
  }

  /** The table policy that applies to a view. */
  tablesOf(view: View): TablesName {
    return appliedOf(tablesOf(view.vpn, this.scenario), view);
  }

  /** Why Relaying or CRIO, whichever its VPN has, leaves a view alone. */
  whyFull(view: View): string | undefined {
    return whyFullUnder(tablesOf(view.vpn, this.scenario), view);
  }

  /** The VRFs that are the view's hubs or servers. */
  helpersOf(view: View): Vrf[] {
    return [...(this.helpersByPe(view)?.values() ?? [])];
  }

  isHelper(vrf: Vrf): boolean {
    return this.helpersByPe(vrf.view)?.get(vrf.pe) === vrf;
  }

  private helpersByPe(view: View): ReadonlyMap<string, Vrf> | undefined {
    return this.vpns[view.group.number - 1]?.helpers?.get(view);
  }
}
