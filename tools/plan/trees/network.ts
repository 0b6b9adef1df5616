/** The switches and their links, by number. */
import type { Topology } from '../../topology/topology.js';

export interface Link {
  readonly a: number;
  readonly b: number;
  readonly capacityMbps: number;
  /** How many parallel links it stands for. */
  readonly members: number;
}

export class Network {
  readonly names: readonly string[];
  readonly links: Link[] = [];
  /** The links of each switch. */
  readonly ports: number[][];
  private readonly numbers: ReadonlyMap<string, number>;

  /** A tree could use only one of several parallel links, so they are taken as one aggregated link. */
  constructor({ nodes, links }: Topology) {
    this.names = nodes.map(({ name }) => name);
    this.numbers = new Map(this.names.map((name, at) => [name, at]));
    this.ports = nodes.map(() => []);
    for (const link of links) {
      const [a, b] = [this.numberOf(link.a), this.numberOf(link.b)];
      // The load is the same both ways, so the narrower way decides.
      const ownMbps = Math.min(link.capacityMbps, (link.reverse ?? link).capacityMbps);
      const twin = this.linkBetween(a, b);
      if (twin >= 0) {
        const { capacityMbps, members } = this.links[twin];
        this.links[twin] = {
          ...this.links[twin],
          capacityMbps: capacityMbps + ownMbps,
          members: members + 1,
        };
      } else {
        for (const end of [a, b]) this.ports[end].push(this.links.length);
        this.links.push({ a, b, capacityMbps: ownMbps, members: 1 });
      }
    }
  }

  /** -1 if there is no such switch. */
  numberOf(name: string): number {
    return this.numbers.get(name) ?? -1;
  }

  /** -1 if there is none. */
  linkBetween(a: number, b: number): number {
    return this.ports[a]?.find((link) => this.across(link, a) === b) ?? -1;
  }

  across(link: number, from: number): number {
    const { a, b } = this.links[link];
    return a === from ? b : a;
  }

  ends(link: number): [string, string] {
    return [this.names[this.links[link].a], this.names[this.links[link].b]];
  }
}
