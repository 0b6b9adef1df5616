/** The plan that a scenario already has, checked against its network, and the VLANs of the VPNs that it lacks. */
import type { Checker } from '../../scenario/checker.js';
import type { WrittenTrees } from '../../scenario/trees-plan.js';
import type { Network } from './network.js';
import { type Forest, UNMAPPED } from './problem.js';
import { heightOf, type Tree, treeOver } from './tree.js';

const REMEDY = 'correct the plan, or start again with --replan';

/** VLAN 1 is every port's default, and many switches keep 1002 to 1005 for themselves. */
const FREE_VLANS = Array.from({ length: 4093 }, (_, at) => at + 2).filter((vlan) => vlan < 1002 || vlan > 1005);

function keptTree(network: Network, written: WrittenTrees['trees'][number], maxDepth: number, check: Checker): Tree {
  check.at('root').router(written.root);
  const links = new Set<number>();
  for (const [at, [a, b]] of written.links.entries()) {
    const link = network.linkBetween(network.numberOf(a), network.numberOf(b));
    if (link < 0) throw check.at('links', at).error(`the topology has no link from ${a} to ${b}: ${REMEDY}`);
    links.add(link);
  }
  const tree = treeOver(network, network.numberOf(written.root), (link) => links.has(link));
  const missed = network.names[tree.depth.indexOf(-1)];
  if (missed !== undefined) throw check.error(`the tree does not reach ${missed}: ${REMEDY}`);
  if (links.size >= network.names.length) throw check.error(`the links make a loop: ${REMEDY}`);
  if (heightOf(tree) > maxDepth) {
    throw check.error(`the tree is ${heightOf(tree)} links deep, and the limit on hops allows ${maxDepth}: ${REMEDY}`);
  }
  return tree;
}

export function keptForest(
  network: Network,
  vpns: readonly string[],
  written: WrittenTrees,
  maxDepth: number,
  check: Checker,
): Forest {
  const trees = written.trees.map((tree, at) => keptTree(network, tree, maxDepth, check.at('trees', at)));
  const mapping = vpns.map((vpn) => {
    const tree = written.mapping.get(vpn) ?? UNMAPPED;
    if (tree < trees.length) return tree;
    throw check.at('mapping', vpn).error(`there is no tree ${tree}: the plan has ${trees.length}, counted from 0`);
  });
  return { trees, mapping };
}

/** By VPN. `check` is at the top of the scenario. */
export function assignVlans(vpns: readonly string[], written: ReadonlyMap<string, number>, check: Checker): number[] {
  const owners = new Map<number, string>();
  for (const [vpn, vlan] of written) {
    const owner = owners.get(vlan);
    if (owner !== undefined) throw check.at('spanning-trees', 'vlans', vpn).error(`${owner} has VLAN ${vlan} too`);
    owners.set(vlan, vpn);
  }
  // A removed VPN's VLAN is passed over, as switches may still have its ports in it.
  const free = FREE_VLANS.filter((vlan) => !owners.has(vlan)).values();
  return vpns.map((vpn) => {
    const vlan = written.get(vpn) ?? free.next().value;
    if (vlan !== undefined) return vlan;
    throw check.at('vpns', vpn).error(`no VLAN is left for it: there are ${FREE_VLANS.length} to give out`);
  });
}
