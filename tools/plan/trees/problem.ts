/** What every method is given, and what it gives back. */
import { addLoad, type Demand, isLower, worstOf } from './load.js';
import type { Network } from './network.js';
import { rootOf, shortestPathTree, type Tree, withinDepth } from './tree.js';

export interface Forest {
  readonly trees: readonly Tree[];
  /** By VPN, its place in `trees`. */
  readonly mapping: readonly number[];
}

export const UNMAPPED = -1;

export interface Problem {
  readonly network: Network;
  readonly demands: readonly Demand[];
  /** The plan in force. Every result begins with its trees and leaves its VPNs where they are; new VPNs are UNMAPPED. */
  readonly kept: Forest;
  readonly maxTrees: number;
  readonly maxDepth: number;
  /** No tree is less deep, and it is within `maxDepth`. */
  readonly shallowest: Tree;
}

export function loadsOf({ network, demands }: Problem, { trees, mapping }: Forest): Float64Array {
  const loads = new Float64Array(network.links.length);
  for (const [vpn, tree] of mapping.entries()) if (tree !== UNMAPPED) addLoad(loads, trees[tree], demands[vpn]);
  return loads;
}

export function worstUnder(problem: Problem, forest: Forest): number {
  return worstOf(problem.network, loadsOf(problem, forest));
}

/** The first of those whose worst link is lightest. */
export function lightest(problem: Problem, forests: readonly Forest[]): Forest {
  return forests.reduce((a, b) => (isLower(worstUnder(problem, b), worstUnder(problem, a)) ? b : a));
}

export function newVpns({ kept }: Problem): number[] {
  return [...kept.mapping.keys()].filter((vpn) => kept.mapping[vpn] === UNMAPPED);
}

/** Powers of the weights, from the weights themselves to nearly a count of hops. */
const FLATTENINGS = [1, 1 / 2, 1 / 4, 1 / 1024];

/** The shortest paths from a root. If they run too deep for MSTP, they start at the middle and heed the weights less. */
export function growTree({ network, maxDepth, shallowest }: Problem, root: number, weights: readonly number[]): Tree {
  let tree = withinDepth(network, shortestPathTree(network, root, weights), maxDepth);
  for (const power of tree ? [] : FLATTENINGS) {
    const flatter = weights.map((weight) => weight ** power);
    tree ??= withinDepth(network, shortestPathTree(network, rootOf(shallowest), flatter), maxDepth);
  }
  return tree ?? shallowest;
}

/** Without the new trees that carry no VPN. */
export function withoutIdleTrees({ kept }: Problem, { trees, mapping }: Forest): Forest {
  const used = [...trees.keys()].filter((tree) => tree < kept.trees.length || mapping.includes(tree));
  return { trees: used.map((tree) => trees[tree]), mapping: mapping.map((tree) => used.indexOf(tree)) };
}
