/** The problem stated the slow and obvious way, by names, to hold the planner against. */

import { Random } from '../../../../tools/base/random.js';
import { ringWithChords } from '../../../../tools/bench/studies/trees-draws.js';
import { parseScenario } from '../../../../tools/scenario/scenario.js';

/** The links from one switch to another within a tree, or undefined. */
export function pathIn(links, from, to, came?) {
  if (from === to) return [];
  for (const link of links) {
    if (link === came || !link.includes(from)) continue;
    const rest = pathIn(links, link[0] === from ? link[1] : link[0], to, link);
    if (rest) return [link, ...rest];
  }
}

/** By link of the topology. Every two sites send to each other along the tree. */
export function naiveLoads({ topology }, vpn, tree): number[] {
  const loads = topology.links.map(() => 0);
  const rates = vpn.sites.map((site) => site.accessMbps ?? vpn.accessMbps);
  const others = rates.reduce((a, b) => a + b) - Math.min(...rates);
  for (const [i, from] of vpn.sites.entries()) {
    for (const [j, to] of vpn.sites.slice(0, i).entries()) {
      for (const [a, b] of pathIn(tree, from.pe, to.pe)) {
        loads[topology.links.findIndex((link) => link.a === a && link.b === b)] += (rates[i] * rates[j]) / others;
      }
    }
  }
  return loads;
}

export function worstOfLoads({ topology }, loadsByVpn: number[][]): number {
  const total = (link) => loadsByVpn.reduce((sum, loads) => sum + loads[link], 0);
  return Math.max(...topology.links.map(({ capacityMbps }, link) => total(link) / capacityMbps));
}

export function naiveWorst(scenario, { trees, mapping }): number {
  const loads = scenario.vpns.map((vpn) => naiveLoads(scenario, vpn, trees[mapping[vpn.name]].links));
  return worstOfLoads(scenario, loads);
}

export function spans({ topology }, links): boolean {
  const reached = new Set([topology.nodes[0].name]);
  for (const node of reached) for (const link of links) if (link.includes(node)) reached.add(link[0]).add(link[1]);
  return links.length === topology.nodes.length - 1 && reached.size === topology.nodes.length;
}

export function everyTree(scenario) {
  const links = scenario.topology.links.map(({ a, b }) => [a, b]);
  const subsets = Array.from({ length: 2 ** links.length }, (_, bits) => links.filter((_, at) => (bits >> at) & 1));
  return subsets.filter((subset) => spans(scenario, subset));
}

/** The lowest objective over every way to give each VPN a tree. */
export function bruteForce(scenario, { maxTrees, treeWeight = 0, loadWeight = 1, sharingWeight = 0 }): number {
  const trees = everyTree(scenario);
  const loads = scenario.vpns.map((vpn) => trees.map((tree) => naiveLoads(scenario, vpn, tree)));
  const lowest = (chosen: number[]): number => {
    const used = [...new Set(chosen)];
    if (used.length > maxTrees) return Number.POSITIVE_INFINITY;
    if (chosen.length < loads.length) return Math.min(...trees.map((_, tree) => lowest([...chosen, tree])));
    const links = [].concat(...used.map((tree) => trees[tree]));
    const sharing = sharingWeight && Math.max(...links.map((link) => links.filter((other) => other === link).length));
    const worst = worstOfLoads(
      scenario,
      chosen.map((tree, vpn) => loads[vpn][tree]),
    );
    return treeWeight * used.length + loadWeight * worst + sharingWeight * sharing;
  };
  return lowest([]);
}

/** With unequal capacities and rates, and sites that share a switch. */
export function unevenScenario(seed: number, switches: number, linkCount: number, vpnCount: number) {
  const random = new Random(seed);
  const { nodes, links } = ringWithChords(switches, linkCount, random);
  const site = () => ({ pe: random.pick(nodes), 'access-mbps': 1 + random.below(40) });
  const vpn = () => ({ sites: Array.from({ length: 3 + random.below(4) }, site) });
  return parseScenario({
    topology: { nodes, links: links.map((link) => ({ ...link, 'capacity-mbps': random.pick([100, 200, 400]) })) },
    vpns: Object.fromEntries(Array.from({ length: vpnCount }, (_, at) => [`v${at}`, vpn()])),
  });
}

/** From links written as `a-b`. */
export function scenarioOn(links: string, vpns, more = {}) {
  const ends = links.split(' ').map((link) => link.split('-'));
  return parseScenario({
    topology: { nodes: [...new Set(ends.flat())], links: ends.map(([a, b]) => ({ a, b })) },
    vpns,
    ...more,
  });
}

export function vpnAt(accessMbps: number, ...pes: string[]) {
  return { 'access-mbps': accessMbps, sites: pes.map((pe) => ({ pe })) };
}
