/** Each router's configuration, for one state of the lab. */

import { formatEndpoint } from '../../../protocol/endpoint.js';
import { groupBy, remembered } from '../../../protocol/groups.js';
import { propagationOf } from '../../scenario/model/propagation.js';
import type { Vrf } from '../../scenario/model/views.js';
import { overridden } from '../../scenario/overrides.js';
import { checkerOf, type Scenario } from '../../scenario/scenario.js';
import type { IgpPaths } from '../../topology/igp-paths.js';
import type { Wiring } from '../model/distributions/design.js';
import { DESIGNS } from '../model/distributions/designs.js';
import type { Network } from '../model/network.js';
import type { LabRouter, Place, RouterConfig } from '../model/state/router.js';
import { differOnlyInVpns, type LabState, reductionOf } from '../model/state/state.js';
import { globalSessions } from './ases.js';
import { withBfd } from './bfd.js';
import { pluginFiles, pluginsConfig } from './plugins.js';
import { addCes } from './sites.js';
import { steeringConfig } from './steering.js';
import { overrideKey, vrfConfig, withViewPolicies } from './vrfs.js';

export function bootConfig(router: LabRouter, { address, bgpPort }: Place, scenario: Scenario): RouterConfig {
  const { locator, routerId, clusterId, as, role } = router;
  const files = role === 'ce' ? {} : pluginFiles(scenario);
  const plugins = Object.keys(files).length > 0 ? files : undefined;
  const listen = formatEndpoint({ address, port: bgpPort });
  const bgp = role === 'p' ? undefined : { listen, ...(clusterId && { 'cluster-id': clusterId }) };
  return { router: routerId ? { id: routerId, locator, as } : { id: locator, as }, bgp, plugins };
}

/** What the configurations need to know of a runtime. */
export interface Ground {
  place(router: LabRouter): Place;
  /** Sites are then hosts on links of their own. Without it, their CEs are among the routers. */
  readonly packets?: unknown;
}

/** The proof follows the sessions that the lab began with. */
function checkDistributions({ scenario, distributions }: LabState): void {
  const moves = distributions.some((name) => (name === 'configured') !== (scenario.distribution === 'configured'));
  if (!moves || (scenario.sessions.size > 0 && propagationOf(scenario).isPlain)) return;
  const why =
    scenario.sessions.size > 0
      ? 'they filter or change routes, so a lab cannot move to or from them: give --distribution'
      : 'the distribution `configured` needs them';
  throw checkerOf(scenario).at('sessions').error(why);
}

/** Follows a lab from state to state. What a change leaves alone, a VRF's section or a whole configuration, stays the same object. */
export class ConfigWriter {
  private last: { state: LabState; underlay: IgpPaths } | undefined;
  /** By PE, in the VPNs' order. */
  private readonly vrfs = new Map<string, Vrf[]>();
  private sections = new WeakMap<Vrf, RouterConfig>();
  /** Before CEs and BFD are added. */
  private configs = new Map<string, RouterConfig>();

  constructor(
    private readonly network: Network,
    private readonly ground: Ground,
  ) {}

  /** For the routers that are up. */
  write(state: LabState, underlay: IgpPaths): Map<string, RouterConfig> {
    const { network, ground, last } = this;
    // A state that is refused leaves nothing to build on.
    this.last = undefined;
    const touched = this.placeVrfs(state, last?.state);
    const isPlain = ({ holdAll, leaving, tables }: LabState): boolean =>
      !holdAll && !leaving && tables === state.tables;
    if (!last || !isPlain(last.state) || !isPlain(state)) this.sections = new WeakMap();
    const sectionOf = (vrf: Vrf): RouterConfig =>
      remembered(this.sections, vrf, () => vrfConfig(network, state, vrf, !!ground.packets));
    const configOf = routerWriter(network, state, underlay, ground, sectionOf);
    // Every router's section for a plugin's tables depends on whether any VPN uses them.
    const stands = last?.underlay === underlay && differOnlyInVpns(last.state, state) && !state.scenario.plugins.tables;
    const live = network.members(state).filter(({ name }) => !state.failedRouters.has(name));
    const kept = (name: string): RouterConfig | undefined =>
      stands && !touched.has(name) ? this.configs.get(name) : undefined;
    this.configs = new Map(
      live.map((one) => [one.name, kept(one.name) ?? configOf(one, this.vrfs.get(one.name) ?? [])]),
    );
    this.last = { state, underlay };
    const configs = new Map(this.configs);
    if (!ground.packets) addCes(configs, network, state, (router) => ground.place(router));
    const { bfd } = state.scenario;
    return bfd ? new Map([...configs].map(([name, config]) => [name, withBfd(config, bfd)])) : configs;
  }

  /** Returns the PEs whose VRFs are not those of the state before. */
  private placeVrfs(state: LabState, before: LabState | undefined): Set<string> {
    const old = before ? reductionOf(before).vpns : [];
    const { vpns } = reductionOf(state);
    const changed = vpns.filter((vpn, at) => vpn !== old[at]);
    const gone = new Set(old.filter((vpn, at) => vpn !== vpns[at]).flatMap(({ vrfs }) => vrfs));
    const come = groupBy(
      changed.flatMap(({ vrfs }) => vrfs),
      ({ pe }) => pe,
    );
    const touched = new Set([...come.keys(), ...[...gone].map(({ pe }) => pe)]);
    if (!before) this.vrfs.clear();
    for (const pe of touched) {
      const own = [...(this.vrfs.get(pe) ?? []).filter((vrf) => !gone.has(vrf)), ...(come.get(pe) ?? [])];
      this.vrfs.set(
        pe,
        own.sort((a, b) => a.view.group.number - b.view.group.number),
      );
    }
    return touched;
  }
}

/** For the routers that are up. */
export function routerConfigs(
  network: Network,
  state: LabState,
  underlay: IgpPaths,
  ground: Ground,
): Map<string, RouterConfig> {
  return new ConfigWriter(network, ground).write(state, underlay);
}

/** The lab plays the IGP: it tells each router its costs, and who is out of reach. */
function routerWriter(
  network: Network,
  state: LabState,
  underlay: IgpPaths,
  ground: Ground,
  sectionOf: (vrf: Vrf) => RouterConfig,
): (router: LabRouter, own: readonly Vrf[]) => RouterConfig {
  const place = (router: LabRouter): Place => ground.place(router);
  const members = network.members(state);
  const pes = members.filter(({ role }) => role === 'pe');
  const reflectors = members.filter(({ reflector }) => reflector !== undefined);
  const wiring: Wiring = { ...state, pes, reflectors, underlay, place, packets: !!ground.packets };
  checkDistributions(state);
  const designs = state.distributions.map((name) => DESIGNS[name]);
  const { failedRouters, silentRouters } = state;
  const told = silentRouters?.size
    ? network.underlay({
        ...state,
        failedRouters: new Set([...failedRouters].filter((name) => !silentRouters.has(name))),
      })
    : underlay;
  const costOf = (from: string, to: string): number => (underlay.reaches(from, to) ? underlay : told).cost(from, to);
  return (router, own) => {
    const sessions = new Map(
      [...globalSessions(router, network, state), ...designs.flatMap((design) => design.sessions(router, wiring))].map(
        (one) => [one.peer, one],
      ),
    );
    const plugins = pluginsConfig(router, state, wiring, own);
    const others = members.filter((other) => other !== router);
    const within = (other: LabRouter): boolean => told.reaches(router.name, other.name);
    const config = {
      ...bootConfig(router, place(router), state.scenario),
      ...(Object.keys(plugins).length > 0 && { plugins }),
      neighbors: [...sessions.values()].map(({ peer, settings }) => {
        return { address: place(peer).address, port: place(peer).bgpPort, as: peer.as, ...settings };
      }),
      igp: {
        costs: Object.fromEntries(
          others.filter(within).map(({ name, locator }) => [locator, costOf(router.name, name)]),
        ),
        unreachable: others.filter((other) => !within(other)).map(({ locator }) => locator),
      },
      steering: steeringConfig(router.name, network, state, underlay),
      'two-step': designs.map((design) => design.twoStep?.(router, wiring)).findLast((section) => section),
      vrfs: Object.fromEntries(own.map((vrf) => [overrideKey(vrf), sectionOf(vrf)])),
    };
    const whole = overridden(config, router.name, state.scenario.overrides);
    const named = own.map((vrf) => [vrf.name, (whole.vrfs as RouterConfig)[overrideKey(vrf)]]);
    return withViewPolicies({ ...whole, vrfs: Object.fromEntries(named) }, own);
  };
}
