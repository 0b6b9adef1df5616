/** The load model written the slow and obvious way, and random networks to hold the planner against it. */
import { remembered } from '../../../../protocol/groups.js';
import { Random } from '../../../../tools/base/random.js';

export const phi = (used) => (used < 0.9 ? used + used ** 3 / (1 - used) ** 3 : 24301 * used - 21141);

export function network(...links: [string, string, number?, number?][]) {
  const names = [...new Set(links.flatMap((link) => link.slice(0, 2)))];
  return {
    nodes: names.map((name) => ({ name })),
    links: links.map(([a, b, cost = 1, capacityMbps = 100]) => ({ a, b, cost, capacityMbps, delayMs: 1 })),
  };
}

/** A ring with chords and a leaf. Some links run in parallel, and some cost more one way. */
export function randomCase(seed: number, size = 7, demandCount = 12) {
  const random = new Random(seed);
  const name = (at) => `r${at % size}`;
  const pair = () => {
    const at = random.below(size);
    return [name(at), name(at + 1 + random.below(size - 1))];
  };
  const ends = [
    ...Array.from({ length: size }, (_, at) => [name(at), name(at + 1)]),
    pair(),
    pair(),
    pair(),
    ['r0', 'leaf'],
  ];
  const { nodes, links } = network(...ends.map(([a, b]) => [a, b, 1 + random.below(2), random.pick([100, 100, 200])]));
  const skewed = links.map((link) =>
    random.next() < 0.2 ? { ...link, reverse: { cost: 3, capacityMbps: 150, delayMs: 1 } } : link,
  );
  const demands = Array.from({ length: demandCount }, pair).map(([from, to]) => ({
    from,
    to,
    mbps: 2 + 60 * random.next() ** 2,
  }));
  return { topology: { nodes, links: skewed }, demands: [...demands, { from: 'leaf', to: 'r3', mbps: 20 }] };
}

/** Follows every branch of every demand. Within a subset, a tunnel takes its share of each stretch between its ends. */
export function naiveLoads({ nodes, links }, demands, tunnels = [], subset?: string[]) {
  const arcs = links.flatMap((link) => [
    { ...link, from: link.a, to: link.b, mbps: 0 },
    { ...link, ...link.reverse, from: link.b, to: link.a, mbps: 0 },
  ]);
  const between = (from, to) => {
    const all = arcs.filter((arc) => arc.from === from && arc.to === to);
    return all.filter(({ cost }) => all.every((other) => other.cost >= cost));
  };
  const standing = tunnels.filter(({ path }) => path.slice(1).every((to, at) => between(path[at], to).length > 0));
  const carry = (stretch, mbps) => {
    const own = standing.filter(({ from, to }) => from === stretch[0].from && to === stretch.at(-1).to);
    for (const arc of stretch) arc.mbps += mbps * (1 - own.reduce((sum, { share }) => sum + share, 0));
    for (const { path, share } of own) {
      for (const hop of path.slice(1).map((to, at) => between(path[at], to)))
        for (const arc of hop) arc.mbps += (mbps * share) / hop.length;
    }
  };
  const inside = (arc) => !subset || (subset.includes(arc.from) && subset.includes(arc.to));
  let lostMbps = 0;
  const known = new Map();
  const distancesTo = (end) => {
    const distance = Object.fromEntries(nodes.map(({ name }) => [name, name === end ? 0 : Infinity]));
    for (const _ of nodes)
      for (const { from, to, cost } of arcs) distance[from] = Math.min(distance[from], cost + distance[to]);
    return distance;
  };
  for (const demand of demands) {
    const distance = remembered(known, demand.to, () => distancesTo(demand.to));
    const follow = (at, way, mbps) => {
      const next = arcs.filter(({ from, to, cost }) => from === at && cost + distance[to] === distance[at]);
      for (const arc of next) follow(arc.to, [...way, arc], mbps / next.length);
      if (at !== demand.to) return;
      const stretches = [[]];
      for (const arc of way) {
        if (inside(arc)) stretches.at(-1).push(arc);
        else [arc.mbps, stretches[stretches.length]] = [arc.mbps + mbps, []];
      }
      for (const stretch of stretches) if (stretch.length > 0) carry(stretch, mbps);
    };
    if (distance[demand.from] === Infinity) lostMbps += demand.mbps;
    else follow(demand.from, [], demand.mbps);
  }
  const used = arcs.map(({ mbps, capacityMbps }) => mbps / capacityMbps);
  return {
    mbps: arcs.map(({ mbps }) => mbps),
    cost: used.reduce((sum, one) => sum + phi(one), 0),
    maxUtilization: Math.max(...used),
    lostMbps,
  };
}

export function simplePaths({ links }, path: string[], to: string): string[][] {
  const at = path.at(-1);
  if (at === to) return [path];
  const next = new Set(links.flatMap(({ a, b }) => (a === at ? b : b === at ? a : [])));
  return [...next]
    .filter((name) => !path.includes(name))
    .flatMap((name) => simplePaths({ links }, [...path, name], to));
}
