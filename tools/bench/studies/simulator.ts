/** Times `lab run` on a generated provider, from start to verdict and for each flap of one route, beside another build. */
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { LabError } from '../../base/errors.js';
import { type Fields, formatTable, print, tableOf } from '../../base/output.js';
import { BONSAI_COMMAND, packageFile } from '../../base/package.js';
import { median, round } from '../../base/statistics.js';
import type { LabResult } from '../../lab/experiment/result.js';
import { generateProvider, type ProviderScenario } from '../../scenario/generate/provider.js';
import { readScenario } from '../../scenario/scenario.js';
import { type Usage, usageOf } from './command-usage.js';
import type { Played } from './simulator-events.js';

interface SimulatorOptions extends Record<'pes' | 'vpns' | 'routes' | 'flaps' | 'repeat', number> {
  /** Another build's `tools/bonsai.js`. */
  readonly against?: string;
}

const EVENTS_PROGRAM = fileURLToPath(new URL('simulator-events.js', import.meta.url));

const middleOf = <Key extends string>(runs: readonly Record<Key, number>[], key: Key): number =>
  median(runs.map((run) => run[key]));

/** For each build. They take turns. */
async function medianRuns(
  commands: string[],
  file: string,
  distribution: string,
  repeat: number,
): Promise<(Usage & { fibDigest: string })[]> {
  const runs = commands.map((): (Usage & { stdout: string })[] => []);
  for (let turn = 0; turn < repeat; turn++)
    for (const [at, command] of commands.entries())
      runs[at].push(await usageOf([command, 'lab', 'run', file, '--distribution', distribution, '--json']));
  return runs.map((own) => ({
    seconds: middleOf(own, 'seconds'),
    cpuSeconds: middleOf(own, 'cpuSeconds'),
    mib: middleOf(own, 'mib'),
    fibDigest: (JSON.parse(own[0].stdout) as LabResult).fibDigest,
  }));
}

/** Withdraws a route of the VPN with the median number of sites, and announces it again. */
function flapsIn({ vpns }: ProviderScenario, flaps: number): object[] {
  const bySize = Object.entries(vpns).sort(([, a], [, b]) => a.sites.length - b.sites.length);
  const [vpn, { sites }] = bySize[bySize.length >> 1];
  const route = { vpn, pe: sites[0].pe, prefix: sites[0].prefixes[0] };
  return Array.from({ length: flaps }, () => [{ withdraw: route }, { announce: route }]).flat();
}

/** Returns the events. The scenario is not kept, since it may be large. */
async function writeProvider(file: string, { pes, vpns, routes, flaps }: SimulatorOptions): Promise<object[]> {
  const { topology } = readScenario(packageFile('examples/abilene.yaml'));
  const provider = generateProvider(topology, { name: 'provider', seed: 1, pes, vpns, routes });
  // Release 0.1 does not know `timing`.
  await writeFile(file, JSON.stringify({ ...provider, timing: undefined }));
  return flapsIn(provider, flaps);
}

function rowOf(work: string, [ours, theirs]: readonly (Omit<Usage, 'mib'> & Partial<Usage>)[]): Fields {
  const mib = (usage: Partial<Usage>): number | undefined => usage.mib && Math.round(usage.mib);
  const own = { Work: work, Seconds: round(ours.seconds, 3), 'CPU s': round(ours.cpuSeconds, 3), MiB: mib(ours) };
  if (!theirs) return own;
  return {
    ...own,
    'Other build, s': round(theirs.seconds, 3),
    'Its CPU s': round(theirs.cpuSeconds, 3),
    'Its MiB': mib(theirs),
    'Speed-up': round(theirs.seconds / ours.seconds, 1),
  };
}

export async function simulator(options: SimulatorOptions): Promise<void> {
  const { pes, vpns, routes, flaps, repeat, against } = options;
  const commands = against ? [BONSAI_COMMAND, resolve(against)] : [BONSAI_COMMAND];
  const folder = await mkdtemp(join(tmpdir(), 'bonsai-bench-'));
  const file = join(folder, 'provider.json');
  try {
    const events = JSON.stringify(await writeProvider(file, options));
    await print(
      `${pes} PEs, ${vpns} VPNs and ${routes} routes, all generated. A run's figures are the median of ${repeat}, and an event's of ${2 * flaps}.`,
    );
    const reflected = await medianRuns(commands, file, 'reflector', repeat);
    const direct = await medianRuns(commands, file, 'two-step', repeat);
    const rows = [rowOf('run over reflectors', reflected), rowOf('run over Two-Step', direct)];
    const isAlike = reflected.every(({ fibDigest }) => fibDigest === reflected[0].fibDigest);
    const played: Played[] = [];
    for (const command of flaps > 0 || !isAlike ? commands : [])
      played.push(JSON.parse((await usageOf([EVENTS_PROGRAM, command, file, events])).stdout));
    const each = played.map(({ events }) => ({
      seconds: middleOf(events, 'seconds'),
      cpuSeconds: middleOf(events, 'cpuSeconds'),
    }));
    if (flaps > 0) rows.push(rowOf('one event, in the median VPN', each));
    await print(formatTable(tableOf(rows)));
    if (direct.some(({ fibDigest }, at) => fibDigest !== reflected[at].fibDigest))
      throw new LabError('reflectors and Two-Step end with different FIBs');
    if (played.some(({ fibs }) => fibs !== played[0].fibs)) throw new LabError('the builds end with different FIBs');
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
