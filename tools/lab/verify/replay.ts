/**
 * Replays an event's history for every flow that it may have touched. A flow is walked once as things stood before, and
 * again only when something that its last walk consulted has changed, so the result is exact and nothing is sampled.
 */
import type { Address, Prefix } from '../../../protocol/address.js';
import { groupBy, remembered } from '../../../protocol/groups.js';
import { PrefixMap } from '../../../protocol/prefix-map.js';
import { round, sum } from '../../base/statistics.js';
import { addressFinder } from '../../scenario/model/address-classes.js';
import type { FullTables } from '../../scenario/model/full-tables.js';
import type { Vrf } from '../../scenario/model/views.js';
import type { Site } from '../../scenario/sites.js';
import type { IgpPaths } from '../../topology/igp-paths.js';
import type { Network } from '../model/network.js';
import { type LabState, reductionOf } from '../model/state/state.js';
import type { History } from './history.js';
import { type FlowOutage, type Outage, type Span, summarize, unionOf } from './outage.js';
import type { Walk } from './snapshot.js';
import { classesOf, fibsOf, fullTablesOf, liveVrfs, prefixesIn } from './verify.js';
import { derive, type Instant, Versions } from './versions.js';
import type { VrfName } from './vrf-snapshot.js';

/** A state of the lab, and when it began. The first is the one before the event, at minus infinity. */
export interface Stage {
  readonly atMs: number;
  readonly state: LabState;
  readonly underlay: IgpPaths;
}

/** Sums of times differ by less than this from what they should be. */
const ROUNDING_MS = 1e-6;

const keyOf = (pe: string, vrf: string): string => `${pe}\n${vrf}`;

const byKey = (vrfs: readonly Vrf[]): Map<string, Vrf> => new Map(vrfs.map((vrf) => [keyOf(vrf.pe, vrf.name), vrf]));

/** What the scenario says of one stage. */
class Expected {
  readonly full: FullTables;
  private readonly state: LabState;
  private readonly near: ReadonlyMap<string, Vrf>;
  private all: ReadonlyMap<string, Vrf> | undefined;

  /** `touched` are the places of the VPNs that will mostly be asked about. */
  constructor({ state, underlay }: Stage, touched: readonly number[]) {
    this.state = state;
    this.full = fullTablesOf(state, underlay);
    this.near = byKey(touched.flatMap((at) => this.vrfsOf(at)));
  }

  /** Of the VPN at that place, those whose PE is up. */
  vrfsOf(at: number): readonly Vrf[] {
    return liveVrfs(reductionOf(this.state).vpns[at], this.state);
  }

  /** Undefined if its PE is down. */
  vrf(pe: string, name: string): Vrf | undefined {
    const near = this.near.get(keyOf(pe, name));
    if (near || this.state.failedRouters.has(pe)) return near;
    this.all ??= byKey(reductionOf(this.state).vrfs);
    return this.all.get(keyOf(pe, name));
  }
}

/** The places of the VPNs in which anything changed, and of those linked to them. */
function touchedVpns({ backboneChanged, changedPrefixes, unsteadyNames }: History, stages: readonly Stage[]): number[] {
  const [first, ...later] = stages.map(({ state }) => reductionOf(state).vpns);
  const isChanged = (name: string): boolean => changedPrefixes.has(name) || unsteadyNames.has(name);
  const changed = first.filter(
    (vpn, at) => backboneChanged || vpn.names.some(isChanged) || later.some((vpns) => vpns[at] !== vpn),
  );
  const linked = [...new Set(changed.map(({ group }) => group.linked))].flat();
  return linked.map(({ number }) => number - 1).sort((a, b) => a - b);
}

/** A VPN's VRFs, and those of the VPNs that its packets may pass into. */
function reachedFrom(at: number, stage: Expected): Vrf[] {
  const reached = new Set([at]);
  for (const one of reached)
    for (const { feeders } of new Set(stage.vrfsOf(one).map(({ view }) => view)))
      for (const { view } of feeders) reached.add(view.group.number - 1);
  return [...reached].flatMap((one) => stage.vrfsOf(one));
}

export class Replay {
  /** When the event began, on the simulation's clock. */
  readonly startMs: number;
  readonly outage: Outage;
  /** For each PE that had a flow cut off: when it had any. */
  readonly lossSpans = new Map<string, Span[]>();
  private readonly touched: readonly number[];
  private readonly expected: Versions<Expected>;
  /** By VRF: the names of the sites whose link to it is up. */
  private readonly attached = new Map<string, Versions<readonly string[]>>();
  private readonly siteNames = new Map<Site, string>();

  constructor(
    private readonly network: Network,
    readonly history: History,
    readonly stages: readonly Stage[],
  ) {
    this.startMs = stages[1]?.atMs ?? 0;
    this.touched = touchedVpns(history, stages);
    this.expected = new Versions(new Expected(stages[0], this.touched));
    for (const stage of stages.slice(1)) this.expected.set(stage.atMs, new Expected(stage, this.touched));
    const flows = [...this.flows()];
    for (const [pe, own] of groupBy(flows, ({ from }) => from.pe))
      this.lossSpans.set(pe, unionOf(own.flatMap(({ spans }) => spans)));
    this.outage = { ...summarize(flows), lostMegabits: this.lostMegabits(new Set(flows.map(({ from }) => from))) };
  }

  /** Every flow that had an outage. */
  *flows(): Generator<FlowOutage> {
    const [before, after] = [this.expected.values[0], this.expected.last];
    const keeping = new Map<VrfName, boolean>();
    const keepsSites = (vrf: VrfName): boolean =>
      remembered(keeping, vrf, () => this.sitesAt(vrf.router, vrf.name).values.length === 1);
    for (const at of this.touched) {
      const [vrfs, next] = [before.vrfsOf(at), after.vrfsOf(at)];
      const touched = this.touchedIn(reachedFrom(at, before));
      if (vrfs.length === 0 || touched?.size === 0) continue;
      const held = prefixesIn(fibsOf(vrfs, this.history.before));
      const changed = [...new Set([...vrfs, ...next].map((vrf) => vrf.name))].flatMap(
        (vrf) => this.history.changedPrefixes.get(vrf) ?? [],
      );
      const expected = [...before.full.prefixes(vrfs), ...after.full.prefixes(next)];
      const classes = classesOf(vrfs, expected, held.concat(changed)).filter((one) => !touched || touched.match(one));
      for (const from of vrfs) {
        if (from.sites.length === 0 || !after.vrf(from.pe, from.name)) continue;
        const steady = this.history.steadyVrf(from.pe, from.name);
        for (const address of classes) {
          if (steady && this.history.isUntouched(steady, address, keepsSites)) continue;
          const outage = this.outageOf(from, address);
          if (outage) yield outage;
        }
      }
    }
  }

  /** A packet's ways, from each instant at which they may have changed. One that meets a failed link to its site is dropped. */
  course(pe: string, vrf: string, address: Address): Versions<Walk[]> {
    return derive((now) => this.walksAt(now, pe, vrf, address));
  }

  private walksAt(now: Instant, pe: string, vrf: string, address: Address): Walk[] {
    return this.history.walks(now, pe, vrf, address).map((walk) => {
      const isCut = walk.end === 'delivered' && now.read(this.sitesAtEnd(walk)).length === 0;
      return isCut ? { ...walk, end: 'dropped', cause: 'the link to its site is down' } : walk;
    });
  }

  private outageOf(from: Vrf, address: Address): FlowOutage | undefined {
    const { expected } = this;
    const endsIn = (stage: Expected): string[] => {
      const vrf = stage.vrf(from.pe, from.name);
      return vrf ? stage.full.fate(vrf, address).ends.map((end) => this.siteName(end.vrf, end.site)) : [];
    };
    const [last, first] = [endsIn(expected.last), endsIn(expected.values[0])];
    if (last.length === 0 || first.length === 0) return undefined;
    const ends = [...first, ...last];
    const faults = derive((now): Walk[] => {
      const isAmong = (walk: Walk, sites: readonly string[]): boolean =>
        now.read(this.sitesAtEnd(walk)).some((site) => sites.includes(site));
      return this.walksAt(now, from.pe, from.name, address).flatMap((walk): Walk | [] => {
        if (walk.end !== 'delivered') return walk;
        if (isAmong(walk, ends) || isAmong(walk, endsIn(now.read(expected)))) return [];
        return { ...walk, end: 'dropped', cause: 'its site is not there' };
      });
    });
    // The verifier reports a packet that is lost for good.
    if (faults.values[0].length > 0 || faults.last.length > 0) return undefined;
    const lost = faults.values.flatMap((walks, at) => {
      const [fromMs, toMs] = [faults.timesMs[at] - this.startMs, faults.timesMs[at + 1] - this.startMs];
      return walks.length > 0 && toMs - fromMs > ROUNDING_MS ? { walks, fromMs, toMs, ms: toMs - fromMs } : [];
    });
    if (lost.length === 0) return undefined;
    return {
      from,
      address,
      spans: unionOf(lost.map(({ fromMs, toMs }) => [fromMs, toMs])),
      lostMs: sum(lost, ({ walks, ms }) => ms * sum(walks, ({ share }) => share)),
      loops: lost.some(({ walks }) => walks.some(({ end }) => end === 'looped')),
      walk: lost.reduce((longest, one) => (one.ms > longest.ms ? one : longest)).walks[0],
    };
  }

  /** The prefixes outside which these VRFs treat a packet alike throughout. Undefined if more than entries changed. */
  private touchedIn(vrfs: readonly Vrf[]): PrefixMap<Prefix> | undefined {
    const { history } = this;
    const keepsSites = ({ pe, name, vpn }: Vrf): boolean =>
      this.expected.values.every((stage) => stage.vrf(pe, name)?.vpn === vpn) ||
      this.sitesAt(pe, name).values.length === 1;
    const isSteady = (vrf: Vrf): boolean => history.steadyVrf(vrf.pe, vrf.name) !== undefined && keepsSites(vrf);
    if (history.backboneChanged || !vrfs.every(isSteady)) return undefined;
    const names = [...new Set(vrfs.map(({ name }) => name))];
    return PrefixMap.of(names.flatMap((name) => history.changedPrefixes.get(name) ?? []));
  }

  /** Traffic to a PE is spread evenly over its prefixes. `sources` are the VRFs that had any outage. */
  private lostMegabits(sources: ReadonlySet<Vrf>): number | undefined {
    if (this.stages[0].state.scenario.vpns.every(({ traffic }) => traffic.length === 0)) return undefined;
    let megabits = 0;
    for (const [vpn, vrfs] of groupBy([...sources], (vrf) => vrf.vpn)) {
      const addressesOf = addressFinder(vpn);
      const byPe = new Map(vrfs.map((vrf) => [vrf.pe, vrf]));
      for (const { from, to, mbps } of vpn.traffic) {
        const vrf = byPe.get(from);
        const lostMs = vrf ? addressesOf(to).map((address) => this.outageOf(vrf, address)?.lostMs ?? 0) : [];
        if (lostMs.length > 0) megabits += (mbps * sum(lostMs)) / lostMs.length / 1000;
      }
    }
    return round(megabits, 6);
  }

  private siteName(vrf: Vrf, site: Site): string {
    return remembered(this.siteNames, site, () => this.network.siteName(vrf, site));
  }

  private sitesAtEnd({ hops }: Walk): Versions<readonly string[]> {
    const { router, vrf } = hops[hops.length - 1];
    return this.sitesAt(router, vrf);
  }

  private sitesAt(pe: string, name: string): Versions<readonly string[]> {
    const key = keyOf(pe, name);
    const compute = (now: Instant): readonly string[] => {
      const vrf = now.read(this.expected).vrf(pe, name);
      return vrf?.sites.flatMap((site) => (site.down ? [] : this.siteName(vrf, site))) ?? [];
    };
    return remembered(this.attached, key, () => derive(compute, (a, b) => a.join('\n') === b.join('\n')));
  }
}
