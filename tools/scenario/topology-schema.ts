/** A scenario's topology, as it is written. */

import { dirname, isAbsolute, join } from 'node:path';
import * as z from 'zod';
import { SourceDocument } from '../../daemon/document/document.js';
import { noSuch } from '../../daemon/document/names.js';
import {
  asNumber,
  list,
  name,
  named,
  oneOrMore,
  routerId,
  section,
  wholeNumber,
} from '../../daemon/document/values.js';
import { formatIpv4 } from '../../protocol/address.js';
import { type InputError, located } from '../../protocol/errors.js';
import { groupBy } from '../../protocol/groups.js';
import { readDataText } from '../formats/table.js';
import { parseTopology, readTopology, type TopologyFile } from '../topology/formats/read-topology.js';
import {
  DEFAULT_LINK,
  delayBetween,
  NODE_ROLES,
  routerNames,
  type Topology,
  type TopologyNode,
} from '../topology/topology.js';

const ipv4 = routerId.transform(formatIpv4);

const node = z.union([
  name.transform((text): TopologyNode => ({ name: text })),
  section({
    name,
    role: z.enum(NODE_ROLES).optional(),
    latitude: z.number().min(-90).max(90).optional(),
    longitude: z.number().min(-180).max(180).optional(),
    pop: name.optional(),
    address: ipv4.optional(),
    routerId: ipv4.optional(),
    as: asNumber.optional(),
    clusterId: ipv4.optional(),
    syntax: name.optional(),
    files: oneOrMore(name).optional(),
  }),
]);

/** IPv6 needs 1280. */
export const mtu = wholeNumber(1280, 65_535);

const link = section({
  a: name,
  b: name,
  cost: z.number().positive().default(DEFAULT_LINK.cost),
  /** From b to a, if that differs. */
  reverseCost: z.number().positive().optional(),
  delayMs: z.number().min(0).optional(),
  capacityMbps: z.number().positive().default(DEFAULT_LINK.capacityMbps),
  mtu: mtu.optional(),
});

export const linkEnds = z.array(name).length(2, 'a link has two ends');

export const versionSchema = z.literal(1, { error: 'this release reads version 1' }).optional();

export const topologySchema = section({
  file: name.optional(),
  /** By node. It is how a file's nodes get theirs. */
  roles: named(z.enum(NODE_ROLES)),
  nodes: z.array(node).min(1).optional(),
  links: list(link),
});

function fromFile(file: string, document: SourceDocument): Topology {
  const fault = (message: string): InputError => document.error(['topology', 'file'], message);
  const path = isAbsolute(file) ? file : join(dirname(document.name), file);
  const { nodes, links, warnings } = located(fault, () => readTopology(path));
  return { nodes, links, warnings };
}

export function resolveTopology(written: z.output<typeof topologySchema>, document: SourceDocument): Topology {
  const topology = shapeOf(written, document);
  const names = routerNames(topology);
  for (const node of written.roles.keys())
    if (!names.includes(node)) throw document.error(['topology', 'roles', node], noSuch('node', node, names));
  const withRole = (node: TopologyNode): TopologyNode =>
    written.roles.has(node.name) ? { ...node, role: written.roles.get(node.name) } : node;
  return { ...topology, nodes: topology.nodes.map(withRole) };
}

function shapeOf(written: z.output<typeof topologySchema>, document: SourceDocument): Topology {
  if (written.file !== undefined) {
    if (written.nodes || written.links.length > 0)
      throw document.error(['topology'], 'give a file, or nodes and links, not both');
    return fromFile(written.file, document);
  }
  if (!written.nodes) throw document.error(['topology'], 'it needs nodes, or a file');
  const nodes = new Map<string, TopologyNode>();
  for (const [at, item] of written.nodes.entries()) {
    if (nodes.has(item.name)) throw document.error(['topology', 'nodes', at], `${item.name} is listed twice`);
    nodes.set(item.name, item);
  }
  for (const [key, own] of [
    ['address', (one: TopologyNode) => one.address],
    ['router-id', (one: TopologyNode) => one.routerId ?? one.address],
  ] as const) {
    for (const [value, [first, second]] of groupBy(written.nodes, own)) {
      if (value === undefined || !second) continue;
      throw document.error(['topology', 'nodes', written.nodes.indexOf(second), key], `${first.name} has ${value} too`);
    }
  }
  const links = written.links.map(({ reverseCost, ...item }, at) => {
    const [a, b] = (['a', 'b'] as const).map((end) => {
      const found = nodes.get(item[end]);
      if (found) return found;
      throw document.error(['topology', 'links', at, end], noSuch('node', item[end], nodes.keys()));
    });
    if (a === b) throw document.error(['topology', 'links', at], `it joins ${a.name} to itself`);
    const delayMs = item.delayMs ?? delayBetween(a, b) ?? DEFAULT_LINK.delayMs;
    const reverse = reverseCost && { reverse: { cost: reverseCost, delayMs, capacityMbps: item.capacityMbps } };
    return { ...item, delayMs, ...reverse };
  });
  return { nodes: written.nodes, links };
}

/** What a command's `--topology` takes: a topology file, or a scenario for its topology. */
export function readAnyTopology(file: string): TopologyFile {
  const text = readDataText(file);
  const mayBeScenario = /^topology *:|"topology"\s*:\s*\{/m.test(text) && !/\.clab\.ya?ml$/.test(file);
  if (!mayBeScenario) return parseTopology(text, file);
  const document = SourceDocument.ofText(text, file);
  const { topology } = document.value as { topology?: { nodes?: object } };
  // Containerlab has a key of the same name, with its nodes in a map.
  if (!topology || (typeof topology.nodes === 'object' && !Array.isArray(topology.nodes)))
    return parseTopology(text, file);
  const written = document.check(z.object({ version: versionSchema, topology: topologySchema }));
  return { format: 'scenario', warnings: [], demands: [], ...resolveTopology(written.topology, document) };
}
