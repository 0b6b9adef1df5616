/** The configurations that a containerlab topology gives its nodes, and its cables. */

import { existsSync, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, join } from 'node:path';
import * as z from 'zod';
import { SourceDocument } from '../../../daemon/document/document.js';
import { type LinkEnd, readLinks } from '../../topology/formats/containerlab.js';
import type { ConfigText } from '../../vendors/model/line.js';
import type { Skipped } from '../report/remarks.js';
import { filesUnder, type RouterFiles, sortOut, textOf } from './config-files.js';

const settings = z
  .object({
    kind: z.string().optional(),
    group: z.string().optional(),
    'startup-config': z.string().optional(),
    binds: z.array(z.string()).optional(),
    exec: z.array(z.string()).optional(),
  })
  .optional();
const byName = z.record(z.string(), settings).default({});
const schema = z.object({
  name: z.coerce.string().default(''),
  topology: z.object({ defaults: settings, kinds: byName, groups: byName, nodes: byName }),
});

export interface Containerlab {
  readonly routers: readonly RouterFiles[];
  readonly cables: readonly (readonly LinkEnd[])[];
}

export function isContainerlab(path: string): boolean {
  return /\.ya?ml$/i.test(path) && !!statSync(path, { throwIfNoEntry: false })?.isFile();
}

/** Lines that stand in the topology, each at its own line number, looked for from the node's name on. */
function inPlace({ name, text = '' }: SourceDocument, node: string, lines: readonly string[]): ConfigText {
  const source = text.split('\n');
  const start = Math.max(
    0,
    source.findIndex((line) => line.trim().replace(/["']/g, '').startsWith(`${node}:`)),
  );
  const placed: string[] = [];
  for (const line of lines) {
    const from = Math.max(start, placed.length);
    const found = source.findIndex((one, at) => at >= from && one.includes(line.trim()));
    placed[Math.max(found, placed.length)] = line;
  }
  return { file: name, text: Array.from(placed, (line) => line ?? '').join('\n') };
}

export function readContainerlab(file: string, skipped: Skipped[]): Containerlab {
  const document = SourceDocument.ofFile(file);
  const { name: lab, topology } = document.check(schema);
  const routers = Object.entries(topology.nodes).flatMap(([name, node]) => {
    const group = topology.groups[node?.group ?? ''];
    const kind = topology.kinds[node?.kind ?? group?.kind ?? topology.defaults?.kind ?? ''];
    const layers = [topology.defaults, kind, group, node].flatMap((layer) => layer ?? []);
    const pathOf = (written: string): string => {
      const path = written
        .replaceAll('__clabNodeDir__', `clab-${lab}/${name}`)
        .replaceAll('__clabDir__', `clab-${lab}`)
        .replaceAll('__clabNodeName__', name);
      return isAbsolute(path) ? path : join(dirname(file), path);
    };
    const read = (path: string): ConfigText[] => {
      if (existsSync(path)) return filesUnder(path, skipped).flatMap((one) => textOf(one, skipped) ?? []);
      skipped.push({ file: path, why: `${name} names it, and there is no such file` });
      return [];
    };
    const startup = layers.findLast((layer) => layer['startup-config'])?.['startup-config'] ?? '';
    const texts = startup.includes('\n') ? [inPlace(document, name, startup.split('\n'))] : [];
    if (/^\w+:\/\//.test(startup))
      skipped.push({ file, why: `the startup-config of ${name} is a URL, which is not fetched` });
    else if (startup && texts.length === 0) texts.push(...read(pathOf(startup)));
    // A later bind to the same place replaces an earlier one.
    const binds = new Map(
      layers.flatMap(({ binds = [] }) => binds).map((bind) => [bind.split(':')[1] ?? '', bind.split(':')[0]]),
    );
    for (const [target, source] of binds)
      if (
        /frr|quagga|^\/etc\/config\/|\.(conf|cfg|sh)$/.test(target) &&
        !/^(daemons|vtysh\.conf)$/.test(basename(target))
      )
        texts.push(...read(pathOf(source)));
    const found = sortOut(texts, skipped);
    if (found.texts.length === 0) {
      skipped.push({ file, why: `the node ${name} has no router's configuration` });
      return [];
    }
    const exec = inPlace(
      document,
      name,
      layers.flatMap((layer) => layer.exec ?? []).flatMap((one) => one.split('\n')),
    );
    return { name, texts: found.texts, scripts: [...found.scripts, exec] };
  });
  return { routers, cables: readLinks(document).flatMap(({ ends }) => (ends ? [ends] : [])) };
}
