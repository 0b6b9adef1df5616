/** A scenario's topology, as it is written. */
import { z } from 'zod';
import { type SourceDocument, suggest } from '../../daemon/config/document.js';
import { list, name, section } from '../../daemon/config/values.js';
import { DEFAULT_LINK, delayBetween, type Topology, type TopologyNode } from '../topology/topology.js';

const node = z.union([
  name.transform((text): TopologyNode => ({ name: text })),
  section({
    name,
    latitude: z.number().min(-90).max(90).optional(),
    longitude: z.number().min(-180).max(180).optional(),
    pop: name.optional(),
  }),
]);

const link = section({
  a: name,
  b: name,
  cost: z.number().positive().default(DEFAULT_LINK.cost),
  delayMs: z.number().min(0).optional(),
  capacityMbps: z.number().positive().default(DEFAULT_LINK.capacityMbps),
});

export const topologySchema = section({ nodes: z.array(node).min(1), links: list(link) });

export function resolveTopology(written: z.output<typeof topologySchema>, document: SourceDocument): Topology {
  const nodes = new Map<string, TopologyNode>();
  for (const [at, item] of written.nodes.entries()) {
    if (nodes.has(item.name)) throw document.error(['topology', 'nodes', at], `${item.name} is listed twice`);
    nodes.set(item.name, item);
  }
  const links = written.links.map((item, at) => {
    const [a, b] = (['a', 'b'] as const).map((end) => {
      const found = nodes.get(item[end]);
      if (found) return found;
      throw document.error(
        ['topology', 'links', at, end],
        `there is no node "${item[end]}"${suggest(item[end], [...nodes.keys()])}`,
      );
    });
    if (a === b) throw document.error(['topology', 'links', at], `it joins ${a.name} to itself`);
    return { ...item, delayMs: item.delayMs ?? delayBetween(a, b) ?? DEFAULT_LINK.delayMs };
  });
  return { nodes: written.nodes, links };
}
