/** What a lab should look like at one moment, and how each event changes that. Nothing here runs a router. */

import { identical } from '../../../../protocol/groups.js';
import type { Checker } from '../../../scenario/checker.js';
import type { Situation } from '../../../scenario/event-kind.js';
import { type LabEvent, openEvent } from '../../../scenario/events.js';
import { Reduction } from '../../../scenario/model/reduction.js';
import type { Scenario } from '../../../scenario/scenario.js';
import type { Vpn } from '../../../scenario/vpn.js';
import type { Topology } from '../../../topology/topology.js';

export interface LabState extends Omit<Situation, 'vpns' | 'overrides' | 'tunnels'> {
  /** With the VPNs, the overrides and the tunnels as they are now. */
  readonly scenario: Scenario;
  /** True for a VRF that holds every route beside its hubs or virtual prefixes, while the lab moves between plans. */
  readonly holdAll?: (vpn: string, pe: string) => boolean;
  /** The state that the lab is leaving. Its hubs and servers go on forwarding, until no one sends to them. */
  readonly leaving?: LabState;
}

export function firstState(scenario: Scenario): LabState {
  const { distribution, tables } = scenario;
  return { scenario, distributions: [distribution], tables, failedRouters: new Set(), failedLinks: new Set() };
}

/** `topology` has the lab's own routers too. Throws InputError if the event names something that is not there. */
export function stateAfter(state: LabState, event: LabEvent, topology: Topology, check: Checker): LabState {
  const { kind, value } = openEvent(event);
  const { scenario } = state;
  const now = { ...state, vpns: scenario.vpns, overrides: scenario.overrides, tunnels: scenario.tunnels };
  const { vpns, overrides, tunnels, ...next } = { ...now, ...kind.effect(value, now, check, topology, !!event.silent) };
  return { ...next, scenario: { ...scenario, vpns, overrides, tunnels } };
}

export function withVpns(state: LabState, vpns: readonly Vpn[]): LabState {
  return { ...state, scenario: { ...state.scenario, vpns } };
}

/** All but the VPNs. An event replaces what it changes, and edits nothing in place. */
function settingsOf({ scenario: { vpns: _, ...settings }, ...state }: LabState): unknown[] {
  return [...Object.entries(settings), ...Object.entries(state)].flat();
}

export const differOnlyInVpns = (a: LabState, b: LabState): boolean => identical(settingsOf(a), settingsOf(b));

const reductions = new WeakMap<LabState, Reduction>();

/** Its VRFs, and their table policies. */
export function reductionOf(state: LabState): Reduction {
  const { scenario, tables, leaving } = state;
  const reduction = reductions.get(state) ?? new Reduction({ ...scenario, tables }, leaving && reductionOf(leaving));
  reductions.set(state, reduction);
  return reduction;
}
