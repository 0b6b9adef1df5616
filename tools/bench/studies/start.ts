/** How soon a router listens, and what memory it then holds, beside a bare `node` and another build. */
import { randomInt } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { ApiClient } from '../../../daemon/api/client.js';
import { tethered } from '../../../daemon/host/programs.js';
import { groupBy } from '../../../protocol/groups.js';
import { Child } from '../../base/child.js';
import { type Fields, formatTable, print, tableOf } from '../../base/output.js';
import { BONSAI_COMMAND } from '../../base/package.js';
import { median, round } from '../../base/statistics.js';
import { cpuSecondsOf, residentMiB } from '../load/process-usage.js';

interface StartOptions extends Record<'repeat' | 'idle', number> {
  /** Another build's `tools/bonsai.js`. */
  readonly against?: string;
}

interface Run {
  readonly child: Child;
  readonly api?: string;
  readonly figures: Record<string, number | undefined>;
}

const BARE = ['-e', 'require("fs").writeSync(2, "running"); setInterval(() => {}, 1e6)'];

const peConfig = (port: number, api: string): string => `
router: { id: 198.18.0.1, as: 65000 }
bgp: { listen: "127.0.0.1:${port}" }
api: { listen: ${JSON.stringify(api)} }
neighbors: [{ address: 127.0.1.1, as: 65000, passive: true }]
vrfs:
  red: { rd: "65000:1", import: ["65000:1"], export: ["65000:1"], routes: [10.1.0.0/24] }
`;

/** A router logs "running" once both BGP and its API listen. */
async function launch(name: string, words: readonly string[], api?: string): Promise<Run> {
  const startMs = performance.now();
  const child = new Child(name, tethered([process.execPath, ...words]));
  await child.whileAlive(
    new Promise<void>((resolve) => child.process.stderr.on('data', (text) => text.includes('running') && resolve())),
  );
  const figures = {
    'Listens after, ms': performance.now() - startMs,
    'CPU until then, ms': 1000 * cpuSecondsOf(child),
    'MiB then': residentMiB(child, 'VmRSS'),
  };
  return { child, api, figures };
}

async function callMs(api: string): Promise<number> {
  const client = new ApiClient(api);
  const startMs = performance.now();
  await client.call('getSummary', {}).finally(() => client.close());
  return performance.now() - startMs;
}

function rowsOf(runs: readonly Run[]): Fields[] {
  const subjects = [...groupBy(runs, ({ child }) => child.name)];
  return Object.keys(runs[0].figures).map((key) => {
    const medians = subjects.map(([name, own]) => {
      const values = own.flatMap(({ figures }) => figures[key] ?? []);
      return [name, values.length > 0 ? round(median(values), 1) : undefined];
    });
    return { Figure: key, ...Object.fromEntries(medians) };
  });
}

export async function start({ repeat, idle, against }: StartOptions): Promise<void> {
  const builds = Object.entries({ 'This build': BONSAI_COMMAND, ...(against && { 'Other build': against }) });
  const folder = mkdtempSync(join(tmpdir(), 'bonsai-bench-'));
  const firstPort = randomInt(30_000, 32_000);
  const runs: Run[] = [];
  const rest = async (key: string): Promise<void> => {
    await setTimeout(1000 * idle);
    for (const { child, figures } of runs) figures[key] = residentMiB(child, 'VmRSS');
  };
  try {
    for (let turn = 0; turn < repeat; turn++) {
      for (const [name, command] of builds) {
        const [file, api] = [join(folder, `${runs.length}.yaml`), `unix:${join(folder, `${runs.length}.sock`)}`];
        writeFileSync(file, peConfig(firstPort + runs.length, api));
        runs.push(await launch(name, [command, 'run', file], api));
      }
      runs.push(await launch('Bare node', BARE));
    }
    await rest(`MiB after ${idle} s`);
    for (const { api, figures } of runs) figures['The first API call, ms'] = api ? await callMs(api) : undefined;
    await rest(`MiB ${idle} s after that`);
    await print(`A PE with one VRF and one neighbour. Each figure is the median of ${repeat}.`);
    await print(formatTable(tableOf(rowsOf(runs))));
  } finally {
    await Promise.all(runs.map(({ child }) => child.kill()));
    rmSync(folder, { recursive: true, force: true });
  }
}
