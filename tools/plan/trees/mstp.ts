/**
 * The settings under which MSTP elects exactly the planned trees. The root has the lowest priority. A link outside a tree
 * costs more than the longest path inside it, so no election comes down to a tie, and the link still serves after a failure.
 */
import type { Scenario } from '../../scenario/scenario.js';
import { MSTP } from './choices.js';
import type { Forest, Problem } from './problem.js';
import { hasLink, rootOf } from './tree.js';

const ROOT_PRIORITY = 4096;
const USUAL_PRIORITY = 32768;
const TREE_COST = 10;
/** Above TREE_COST times the most hops, and within the 16 bits of the oldest switches. */
const SPARE_COST = 1000;
const REGION_NAME_LENGTH = 32;

export interface MstpSwitch {
  readonly name: string;
  /** By instance. */
  readonly priorities: Readonly<Record<number, number>>;
  /** Ports are numbered from 1: the links in the topology's order, then the sites. `costs` is by instance. */
  readonly trunks: readonly { port: number; neighbor: string; costs: Readonly<Record<number, number>> }[];
  readonly access: readonly { port: number; vpn: string; vlan: number }[];
}

export interface MstpRegion {
  readonly name: string;
  readonly maxHops: number;
  /** Tree N is instance N + 1. Instance 0, the common tree, carries no VPN and is not listed. */
  readonly instances: readonly { instance: number; tree: number; vlans: readonly number[] }[];
  readonly switches: readonly MstpSwitch[];
}

/** In plain ASCII, as switches must agree on it to the byte. */
function regionName(scenarioName: string): string {
  const words = scenarioName
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .match(/[\w.]+/g) ?? ['region'];
  return words.join('-').slice(0, REGION_NAME_LENGTH);
}

export function mstpRegion(
  scenario: Scenario,
  { network, shallowest }: Problem,
  { trees, mapping }: Forest,
  vlans: readonly number[],
  maxHops: number,
): MstpRegion {
  const instances = trees
    .map((_, tree) => ({
      instance: tree + 1,
      tree,
      vlans: vlans.filter((_, vpn) => mapping[vpn] === tree).sort((a, b) => a - b),
    }))
    .filter((instance) => instance.vlans.length > 0);
  // Every instance's messages travel with the common tree's, so it too must stay within the hops.
  const elected = [
    { instance: 0, tree: shallowest },
    ...instances.map(({ instance, tree }) => ({ instance, tree: trees[tree] })),
  ];
  const sites = scenario.vpns.flatMap((vpn, at) => vpn.sites.map(({ pe }) => ({ pe, vpn: vpn.name, vlan: vlans[at] })));
  const switches = network.names.map((name, node): MstpSwitch => {
    const trunks = network.ports[node].map((link, at) => ({
      port: at + 1,
      neighbor: network.names[network.across(link, node)],
      costs: Object.fromEntries(
        elected.map(({ instance, tree }) => [instance, hasLink(network, tree, link) ? TREE_COST : SPARE_COST]),
      ),
    }));
    return {
      name,
      priorities: Object.fromEntries(
        elected.map(({ instance, tree }) => [instance, rootOf(tree) === node ? ROOT_PRIORITY : USUAL_PRIORITY]),
      ),
      trunks,
      access: sites
        .filter(({ pe }) => pe === name)
        .map(({ vpn, vlan }, at) => ({ port: trunks.length + at + 1, vpn, vlan })),
    };
  });
  return {
    name: regionName(scenario.name),
    // Enough for the longest path that any failure could leave, where the limit allows it.
    maxHops: Math.min(maxHops, Math.max(MSTP.usualHops, network.names.length + 1)),
    instances,
    switches,
  };
}
