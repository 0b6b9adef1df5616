/**
 * The way from one set of hubs to another that drops no packet. A PE changes its role only while it holds every route,
 * and a hub stays one until no spoke depends on it.
 */
import { pesOf, type Vpn } from '../../scenario/vpn.js';
import { IgpPaths } from '../../topology/igp-paths.js';
import type { LabState } from '../state.js';

interface Move {
  readonly rising: readonly string[];
  readonly retiring: readonly string[];
  /** The PEs that can reach none of the new hubs, and so will need the whole table. */
  readonly stranded: readonly string[];
  /** With the hubs of both plans, and each spoke preferring the new ones. */
  readonly between: Vpn;
}

function livePaths({ scenario: { topology }, failedRouters, failedLinks }: LabState): IgpPaths {
  const nodes = topology.nodes.filter(({ name }) => !failedRouters.has(name));
  return new IgpPaths({ nodes, links: topology.links.filter((link) => !failedLinks.has(link)) });
}

function moveOf(old: readonly string[], vpn: Vpn, paths: IgpPaths): Move {
  const { hubs = [], assignment } = vpn.relay ?? {};
  const retiring = old.filter((hub) => !hubs.includes(hub));
  const liveHubs = (pe: string): string[] =>
    hubs.filter((hub) => paths.reaches(pe, hub)).sort((a, b) => paths.cost(pe, a) - paths.cost(pe, b));
  const preferred = (pe: string): string[] => [...new Set([...(assignment?.get(pe) ?? []), ...liveHubs(pe)])];
  const both = { hubs: [...hubs, ...retiring], assignment: new Map(pesOf(vpn).map((pe) => [pe, preferred(pe)])) };
  return {
    rising: hubs.filter((hub) => !old.includes(hub)),
    retiring,
    stranded: retiring.length > 0 ? pesOf(vpn).filter((pe) => liveHubs(pe).length === 0) : [],
    between: retiring.length > 0 ? { ...vpn, relay: both } : vpn,
  };
}

export function migrateHubs(from: LabState, to: LabState): LabState[] {
  const paths = livePaths(to);
  const oldHubs = new Map(from.scenario.vpns.map(({ name, relay }) => [name, relay?.hubs ?? []]));
  const moves = new Map(to.scenario.vpns.map((vpn) => [vpn.name, moveOf(oldHubs.get(vpn.name) ?? [], vpn, paths)]));
  const all = [...moves.values()];
  const among =
    (key: 'rising' | 'retiring' | 'stranded') =>
    (vpn: string, pe: string): boolean =>
      moves.get(vpn)?.[key].includes(pe) ?? false;
  const newHubsFill = { ...from, holdAll: among('rising') };
  const spokesMove = {
    ...to,
    scenario: { ...to.scenario, vpns: all.map(({ between }) => between) },
    holdAll: among('stranded'),
  };
  const oldHubsStepDown = { ...to, holdAll: among('retiring') };
  return [
    ...(all.some(({ rising }) => rising.length > 0) ? [newHubsFill] : []),
    ...(all.some(({ retiring }) => retiring.length > 0) ? [spokesMove, oldHubsStepDown] : []),
  ];
}
