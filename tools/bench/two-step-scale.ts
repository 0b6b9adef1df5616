/**
 * Runs a generated provider in the simulator, at each size in turn until one breaks the budget of time or memory.
 *
 *     node dist/tools/bench/two-step-scale.js [--pes 300] [--vpns 10000] [--routes 200000,500000,1000000,2000000]
 */
import { spawnSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { formatTable } from '../cli/output.js';
import { generateProvider } from '../generate/provider.js';
import { createLab } from '../lab/run.js';
import type { DistributionName } from '../scenario/choices.js';
import { parseScenario, readScenario } from '../scenario/scenario.js';

const { values: options } = parseArgs({
  options: {
    pes: { type: 'string', default: '300' },
    vpns: { type: 'string', default: '10000' },
    routes: { type: 'string', default: '200000,500000,1000000,2000000' },
    distribution: { type: 'string', default: 'two-step' },
    minutes: { type: 'string', default: '10' },
    gib: { type: 'string', default: '12' },
    /** For the process that runs one size. */
    one: { type: 'boolean', default: false },
  },
});

const seconds = (): number => Math.round(performance.now() / 1000);
const percentile = (values: number[], share: number): number =>
  [...values].sort((a, b) => a - b)[Math.ceil(share * values.length) - 1];

async function runOne(routes: number): Promise<void> {
  const root = dirname(createRequire(import.meta.url).resolve('bonsai-bgp/package.json'));
  const { topology } = readScenario(join(root, 'examples', 'abilene.yaml'));
  const size = { pes: Number(options.pes), vpns: Number(options.vpns), routes };
  const scenario = parseScenario(generateProvider(topology, { name: 'provider', seed: 1, ...size }));
  const lab = await createLab(scenario, { distribution: options.distribution as DistributionName });
  await lab.moveTo(lab.state);
  await lab.untilQuiet();
  const convergedS = seconds();
  const summaries = await lab.untilQuiet(true);
  const pes = [...summaries].flatMap(([name, one]) => (lab.network.get(name).reflector === undefined ? one : []));
  const held = pes.map(({ vpnPrefixes }) => (100 * vpnPrefixes) / routes);
  const heard = pes.map(({ twoStep }) => twoStep.peers.filter((peer) => peer.mappingsReceived > 0).length);
  const mean = (values: number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;
  const figures = [
    ['VRFs', pes.reduce((sum, { vrfs }) => sum + vrfs, 0)],
    ['FIB entries', pes.reduce((sum, { fibEntries }) => sum + fibEntries, 0)],
    ['% of all routes at the median PE', percentile(held, 0.5)],
    ['% of all routes at the 70th percentile', percentile(held, 0.7)],
    ['Fewest PEs that one has mappings from', Math.min(...heard)],
    ['Standing sessions a PE', mean(pes.map(({ sessions }) => sessions))],
    ['Seconds until converged', convergedS],
  ];
  console.log(formatTable(figures));
  const { verified, packets } = await lab.verify();
  const peakGib = process.resourceUsage().maxRSS / 2 ** 20;
  console.log(
    formatTable([
      ['Packets walked', packets],
      ['Seconds until verified', seconds()],
      ['Peak GiB', peakGib],
    ]),
  );
  if (!verified) console.log('Some packets went wrong.');
  if (!verified || peakGib > Number(options.gib)) process.exitCode = 1;
}

function runAll(): void {
  const { pes, vpns, distribution, minutes, gib } = options;
  for (const routes of options.routes.split(',')) {
    console.log(`\n${distribution}: ${pes} PEs, ${vpns} VPNs and ${routes} routes, all generated`);
    // The routing tables lie outside the heap, so they are left a quarter.
    const heap = `--max-old-space-size=${Math.round(0.75 * 1024 * Number(gib))}`;
    const args = [
      heap,
      '--max-semi-space-size=64',
      fileURLToPath(import.meta.url),
      ...process.argv.slice(2),
      '--one',
      '--routes',
      routes,
    ];
    const { status } = spawnSync(process.execPath, args, { stdio: 'inherit', timeout: 60_000 * Number(minutes) });
    console.log(`${status === 0 ? 'Verified' : 'NOT verified'} within ${minutes} minutes and ${gib} GiB.`);
    if (status !== 0) return;
  }
}

if (options.one) await runOne(Number(options.routes));
else runAll();
