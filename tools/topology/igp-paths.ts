import TinyQueue from 'tinyqueue';
import {
  DEFAULT_LINK,
  hasPlaceholderDelay,
  type LinkFigures,
  leaving,
  type Topology,
  type TopologyLink,
} from './topology.js';

interface Reach {
  readonly node: string;
  readonly cost: number;
  readonly delayMs: number;
  readonly previous?: Reach;
}

const nearer = (a: Reach, b: Reach): number => a.cost - b.cost || a.delayMs - b.delayMs;

/** The IGP's path between any two routers: the cheapest, and among those the quickest. */
export class IgpPaths {
  private readonly links = new Map<string, TopologyLink[]>();
  private readonly trees = new Map<string, Map<string, Reach>>();

  /** `stubs` can be reached, but carry no one else's traffic. */
  constructor(
    readonly topology: Topology,
    private readonly stubs: ReadonlySet<string> = new Set(),
  ) {
    for (const { name } of topology.nodes) this.links.set(name, []);
    for (const link of topology.links) for (const end of [link.a, link.b]) this.links.get(end)?.push(link);
  }

  /** The paths as routing messages take them: a link with a placeholder for its delay has the default one. */
  forMessages(): IgpPaths {
    const { nodes, links } = this.topology;
    if (!links.some((link) => hasPlaceholderDelay(link) || hasPlaceholderDelay(leaving(link, link.b)))) return this;
    const mend = <Figures extends LinkFigures>(way: Figures): Figures =>
      hasPlaceholderDelay(way) ? { ...way, delayMs: DEFAULT_LINK.delayMs } : way;
    const mended = links.map((link) => ({ ...mend(link), reverse: link.reverse && mend(link.reverse) }));
    return new IgpPaths({ nodes, links: mended }, this.stubs);
  }

  reaches(from: string, to: string): boolean {
    return this.tree(from).has(to);
  }

  /** Infinity if there is no path. */
  cost(from: string, to: string): number {
    return this.tree(from).get(to)?.cost ?? Number.POSITIVE_INFINITY;
  }

  /** Infinity if there is no path. */
  delayMs(from: string, to: string): number {
    return this.tree(from).get(to)?.delayMs ?? Number.POSITIVE_INFINITY;
  }

  /** With both ends; empty if there is no path. */
  path(from: string, to: string): string[] {
    const nodes: string[] = [];
    for (let reach = this.tree(from).get(to); reach; reach = reach.previous) nodes.unshift(reach.node);
    return nodes;
  }

  private tree(root: string): Map<string, Reach> {
    const known = this.trees.get(root);
    if (known) return known;
    const tree = new Map<string, Reach>();
    const queue = new TinyQueue<Reach>(this.links.has(root) ? [{ node: root, cost: 0, delayMs: 0 }] : [], nearer);
    for (let at = queue.pop(); at; at = queue.pop()) {
      if (tree.has(at.node)) continue;
      tree.set(at.node, at);
      if (at.node !== root && this.stubs.has(at.node)) continue;
      for (const link of this.links.get(at.node) ?? []) {
        const node = link.a === at.node ? link.b : link.a;
        if (tree.has(node) || !this.links.has(node)) continue;
        const { cost, delayMs } = leaving(link, at.node);
        queue.push({ node, cost: at.cost + cost, delayMs: at.delayMs + delayMs, previous: at });
      }
    }
    this.trees.set(root, tree);
    return tree;
  }
}
