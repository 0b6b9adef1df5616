import { lowestBy } from '../../base/statistics.js';
import type { Network } from './network.js';

export interface Tree {
  /** The root first, and every switch after its parent. */
  readonly order: readonly number[];
  /** By switch: the next towards the root, the link to it, and how many links away the root is. */
  readonly parent: readonly number[];
  readonly uplink: readonly number[];
  readonly depth: readonly number[];
}

export function rootOf(tree: Tree): number {
  return tree.order[0];
}

export function linksOf({ order, uplink }: Tree): number[] {
  return order.slice(1).map((node) => uplink[node]);
}

export function heightOf({ depth }: Tree): number {
  return Math.max(...depth);
}

export function hasLink(network: Network, { uplink }: Tree, link: number): boolean {
  return uplink[network.links[link].a] === link || uplink[network.links[link].b] === link;
}

function seedling(network: Network, root: number): Record<keyof Tree, number[]> {
  const blank = (): number[] => network.names.map(() => -1);
  const tree = { order: [root], parent: blank(), uplink: blank(), depth: blank() };
  tree.depth[root] = 0;
  return tree;
}

function attach(tree: Record<keyof Tree, number[]>, node: number, parent: number, link: number): void {
  tree.order.push(node);
  tree.parent[node] = parent;
  tree.uplink[node] = link;
  tree.depth[node] = tree.depth[parent] + 1;
}

/** The fewest hops from the root over the links that are allowed. A switch that they do not reach has depth -1. */
export function treeOver(network: Network, root: number, allowed: (link: number) => boolean = () => true): Tree {
  const tree = seedling(network, root);
  for (let at = 0; at < tree.order.length; at++) {
    const node = tree.order[at];
    for (const link of network.ports[node]) {
      const next = network.across(link, node);
      if (tree.depth[next] < 0 && allowed(link)) attach(tree, next, node, link);
    }
  }
  return tree;
}

/** Of equal paths, the one through the switch that was reached first is kept. */
export function shortestPathTree(network: Network, root: number, weights: ArrayLike<number>): Tree {
  const tree = seedling(network, root);
  const { order, arrivals } = network.search.run(root, ({ index }) => weights[index >> 1]);
  for (let at = 1; at < order.length; at++) {
    const hop = arrivals[order[at]];
    attach(tree, order[at], network.hops[hop].from, hop >> 1);
  }
  return tree;
}

export function pathBetween({ parent, uplink, depth }: Tree, from: number, to: number): number[] {
  const links: number[] = [];
  for (let a = from, b = to; a !== b; ) {
    if (depth[a] < depth[b]) [a, b] = [b, a];
    links.push(uplink[a]);
    a = parent[a];
  }
  return links;
}

/** `removed` must lie on the loop that `added` closes. */
export function withLinkSwapped(network: Network, old: Tree, added: number, removed: number): Tree {
  const { order, parent, uplink } = old;
  const tree = seedling(network, rootOf(old));
  const attachAsBefore = (): void => {
    for (const node of order) {
      if (tree.depth[node] < 0 && uplink[node] !== removed && tree.depth[parent[node]] >= 0)
        attach(tree, node, parent[node], uplink[node]);
    }
  };
  attachAsBefore();
  // The part that is cut off now hangs from the added link, so the way from there to the removed one turns round.
  const { a, b } = network.links[added];
  let node = tree.depth[a] < 0 ? a : b;
  attach(tree, node, network.across(added, node), added);
  for (; uplink[node] !== removed; node = parent[node]) attach(tree, parent[node], node, uplink[node]);
  attachAsBefore();
  return tree;
}

/** The same links, with the root that makes the tree shallowest: the middle of its longest path. */
export function centred(network: Network, tree: Tree): Tree {
  const from = (root: number): Tree => treeOver(network, root, (link) => hasLink(network, tree, link));
  const fromEnd = from(tree.depth.indexOf(heightOf(tree)));
  const length = heightOf(fromEnd);
  let middle = fromEnd.depth.indexOf(length);
  while (fromEnd.depth[middle] > length / 2) middle = fromEnd.parent[middle];
  return from(middle);
}

/** The tree, with another root if it needs one to be shallow enough; undefined if none will do. */
export function withinDepth(network: Network, tree: Tree, maxDepth: number): Tree | undefined {
  if (network.names.length <= maxDepth || heightOf(tree) <= maxDepth) return tree;
  const other = centred(network, tree);
  return heightOf(other) <= maxDepth ? other : undefined;
}

export function shallowestTree(network: Network): Tree {
  const trees = network.names.map((_, root) => treeOver(network, root));
  return lowestBy(trees, heightOf);
}

export const sortedLinks = (tree: Tree): number[] => linksOf(tree).sort((a, b) => a - b);

/** Equal for trees with the same links, whatever their roots. */
export function keyOf(tree: Tree): string {
  return sortedLinks(tree).join();
}
