/** A containerlab topology, with links in the brief form or the extended one. */
import * as z from 'zod';
import { SourceDocument } from '../../../daemon/document/document.js';
import { list, name } from '../../../daemon/document/values.js';
import { Attributes, draftLinks, draftNode } from '../attributes.js';
import type { DraftLink, TopologyFormat } from '../draft.js';

/** Ends that are not nodes, in the brief form. */
const OUTSIDE = new Set(['host', 'mgmt-net', 'macvlan']);

export interface LinkEnd {
  readonly node: string;
  readonly device: string;
}

const free = z.record(z.string(), z.unknown()).default({});
const endpoint = z.union([
  z
    .string()
    .regex(/^[^\s:]+:\S+$/, 'write NODE:INTERFACE')
    .transform((text): LinkEnd => ({ node: text.split(':')[0], device: text.split(':')[1] })),
  z.object({ node: name, interface: name.default('') }).transform((end) => ({ node: end.node, device: end.interface })),
]);
const link = z.object({
  type: z.string().toLowerCase().default('veth'),
  endpoints: z.array(endpoint).length(2, 'a link has two endpoints').optional(),
  labels: free,
  vars: free,
});
const schema = z.object({
  topology: z.object({ nodes: z.record(z.string(), z.object({ labels: free }).optional()), links: list(link) }),
});

/** Each of the file's links, with its `ends` if it joins two nodes. */
export function readLinks(document: SourceDocument): (z.output<typeof link> & { ends?: LinkEnd[] })[] {
  const { nodes, links } = document.check(schema).topology;
  return links.map((one, at) => {
    const between = one.type.startsWith('veth');
    if (between && !one.endpoints) throw document.error(['topology', 'links', at], 'a link has two endpoints');
    const leaves = one.endpoints?.some(({ node }) => OUTSIDE.has(node) && !Object.hasOwn(nodes, node));
    return between && !leaves ? { ...one, ends: one.endpoints } : one;
  });
}

export const containerlab: TopologyFormat = {
  name: 'containerlab',
  recognizes: (text, file) => /\.clab\.ya?ml$/i.test(file) || /^topology *: *(#.*)?$/m.test(text),
  read(text, file) {
    const document = SourceDocument.ofText(text, file);
    const { topology } = document.check(schema);
    const nodes = Object.entries(topology.nodes).map(([id, node]) => {
      // containerlab's graph takes a node's place from these labels.
      const { 'graph-geoCoordinateLat': lat, 'graph-geoCoordinateLng': lng, ...labels } = node?.labels ?? {};
      const attributes = new Attributes(Object.entries({ lat, lng, ...labels }));
      return { ...draftNode(`topology.nodes.${id}`, id, attributes), label: undefined };
    });
    const warnings: string[] = [];
    const links = readLinks(document).flatMap(({ ends, labels, vars }, at): DraftLink[] => {
      const where = `topology.links[${at}]`;
      if (!ends) {
        warnings.push(`${where} does not join two nodes, and is left out`);
        return [];
      }
      const [source, target] = ends.map(({ node }) => node);
      return draftLinks(where, Object.entries({ ...labels, ...vars, source, target }), false);
    });
    return { nodes, links, warnings };
  },
};
