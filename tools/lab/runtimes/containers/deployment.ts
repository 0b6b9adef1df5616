/** A containerlab topology, and what the container engine says of its nodes. */
import { resolve } from 'node:path';
import * as z from 'zod';
import { SourceDocument } from '../../../../daemon/document/document.js';
import { list, named } from '../../../../daemon/document/values.js';
import { attempt, isInstalled } from '../../../../daemon/host/programs.js';
import { LabError } from '../../../base/errors.js';
import { type LinkEnd, readLinks } from '../../../topology/formats/containerlab.js';

export type Engine = 'docker' | 'podman';

/** Nodes of these kinds are not containers. */
const HOST_KINDS = ['bridge', 'ovs-bridge', 'host'];

const word = z.string().regex(/^[A-Za-z0-9][\w.-]*$/, 'a name has only letters, digits, dots, hyphens and underscores');
const node = z
  .object({
    kind: z.string().optional(),
    group: z.string().optional(),
    image: z.string().optional(),
    binds: list(z.string()),
    exec: list(z.string()),
    cmd: z.string().optional(),
  })
  .prefault({ binds: [], exec: [] });
const schema = z.object({
  name: word,
  prefix: z.string().default('clab'),
  topology: z.object({ defaults: node, kinds: named(node), groups: named(node), nodes: z.record(z.string(), node) }),
});

export type TopologyNode = z.output<typeof node>;

export interface Deployment {
  readonly file: string;
  /** Those that are containers, with what they inherit. */
  readonly nodes: Readonly<Record<string, TopologyNode>>;
  readonly links: readonly (readonly LinkEnd[])[];
  containerOf(node: string): string;
}

function inheriting(own: TopologyNode, { defaults, kinds, groups }: z.output<typeof schema>['topology']): TopologyNode {
  const group = groups.get(own.group ?? defaults.group ?? '');
  const layers = [defaults, kinds.get(own.kind ?? group?.kind ?? defaults.kind ?? ''), group, own];
  const all = (key: 'binds' | 'exec'): string[] => layers.flatMap((layer) => layer?.[key] ?? []);
  return Object.assign({}, ...layers, { binds: all('binds'), exec: all('exec') });
}

export function readDeployment(file: string): Deployment {
  const document = SourceDocument.ofFile(file);
  const { name, prefix, topology } = document.check(schema);
  const before = prefix === '' ? '' : prefix === '__lab-name' ? `${name}-` : `${prefix}-${name}-`;
  const all = Object.entries(topology.nodes).map(([id, own]) => [id, inheriting(own, topology)] as const);
  const nodes = Object.fromEntries(all.filter(([, { kind = '' }]) => !HOST_KINDS.includes(kind)));
  return {
    file: resolve(file),
    nodes,
    links: readLinks(document).flatMap(({ ends }) => (ends ? [ends] : [])),
    containerOf: (id) => (nodes[id]?.kind === 'ext-container' ? id : before + id),
  };
}

/** The first process of each of these nodes that has a container. It is 0 for one that is stopped or paused. */
export async function firstProcesses(
  engine: Engine,
  { nodes, containerOf }: Deployment,
  ids = Object.keys(nodes),
): Promise<Map<string, number>> {
  const format = '{{.Name}} {{.State.Status}} {{.State.Pid}}';
  const { stdout } = await attempt([engine, 'container', 'inspect', '--format', format, '--', ...ids.map(containerOf)]);
  const found = [...stdout.matchAll(/^\/?(\S+) (\w+) (\d+)$/gm)];
  const pids = new Map(found.map(([, name, status, pid]) => [name, status === 'running' ? Number(pid) : 0]));
  return new Map(ids.flatMap((id) => (pids.has(containerOf(id)) ? [[id, pids.get(containerOf(id)) ?? 0]] : [])));
}

/** The engine that has the lab's containers. */
export async function engineOf(deployment: Deployment): Promise<Engine> {
  for (const engine of (['docker', 'podman'] as const).filter(isInstalled)) {
    if ([...(await firstProcesses(engine, deployment)).values()].some(Boolean)) return engine;
  }
  throw new LabError(`no node of ${deployment.file} runs under Docker or Podman: deploy it, or try again as root`);
}

/** The one that a new lab would run under. Docker's client alone is not enough. */
export async function usableEngine(): Promise<Engine | undefined> {
  if (isInstalled('docker') && (await attempt(['docker', 'version'])).status === 0) return 'docker';
  return isInstalled('podman') ? 'podman' : undefined;
}

/** Makes, stops, starts and removes a lab's containers. */
export interface Deployer {
  readonly engine: Engine;
  deploy(): Promise<void>;
  /** The node's links are kept for it, without a carrier. */
  stop(node: string): Promise<void>;
  start(node: string): Promise<void>;
  readonly destroyCommand: readonly string[];
}
