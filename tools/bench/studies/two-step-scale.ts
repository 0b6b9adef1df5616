/**
 * Runs a generated provider in the simulator, at each size in turn until one breaks the budget of time or memory.
 */
import { spawnSync } from 'node:child_process';
import { formatTable } from '../../base/output.js';
import { BONSAI_COMMAND, packageFile } from '../../base/package.js';
import { mean, percentile, sum } from '../../base/statistics.js';
import { createLab } from '../../lab/runtimes/runtimes.js';
import type { DistributionName } from '../../scenario/choices.js';
import { generateProvider } from '../../scenario/generate/provider.js';
import { parseScenario, readScenario } from '../../scenario/scenario.js';

interface ScaleOptions extends Record<'pes' | 'vpns' | 'minutes' | 'gib', number> {
  readonly routes: readonly number[];
  readonly distribution: DistributionName;
  /** This is the process that runs one size. */
  readonly one?: boolean;
}

const seconds = (): number => Math.round(performance.now() / 1000);
async function runOne(routes: number, options: ScaleOptions): Promise<void> {
  const { topology } = readScenario(packageFile('examples/abilene.yaml'));
  const size = { pes: options.pes, vpns: options.vpns, routes };
  const scenario = parseScenario(generateProvider(topology, { name: 'provider', seed: 1, ...size }));
  const lab = await createLab(scenario, { distribution: options.distribution, timing: 'none' });
  await lab.moveTo(lab.state);
  await lab.untilConverged();
  const convergedS = seconds();
  const summaries = await lab.untilConverged(true);
  const pes = [...summaries].flatMap(([name, one]) => (lab.network.get(name).role === 'pe' ? one : []));
  const held = pes.map(({ vpnPrefixes }) => (100 * vpnPrefixes) / routes).sort((a, b) => a - b);
  const heard = pes.map(({ twoStep }) => twoStep.peers.filter((peer) => peer.mappingsReceived > 0).length);
  const figures = [
    ['VRFs', sum(pes, ({ vrfs }) => vrfs)],
    ['FIB entries', sum(pes, ({ fibEntries }) => fibEntries)],
    ['% of all routes at the median PE', percentile(held, 50)],
    ['% of all routes at the 70th percentile', percentile(held, 70)],
    ['Fewest PEs that one has mappings from', Math.min(...heard)],
    ['Standing sessions a PE', mean(pes.map(({ sessions }) => sessions))],
    ['Seconds until converged', convergedS],
  ];
  console.log(formatTable(figures));
  const { verified, packets } = await lab.verify();
  const peakGib = process.resourceUsage().maxRSS / 2 ** 20;
  const outcome = { 'Packets walked': packets, 'Seconds until verified': seconds(), 'Peak GiB': peakGib };
  console.log(formatTable(Object.entries(outcome)));
  if (!verified) console.log('Some packets went wrong.');
  if (!verified || peakGib > options.gib) process.exitCode = 1;
}

export async function twoStepScale(options: ScaleOptions): Promise<void> {
  if (options.one) return runOne(options.routes[0], options);
  const { pes, vpns, distribution, minutes, gib } = options;
  for (const routes of options.routes) {
    console.log(`\n${distribution}: ${pes} PEs, ${vpns} VPNs and ${routes} routes, all generated`);
    // The routing tables lie outside the heap, and a heap that may grow further only gathers garbage.
    const heap = `--max-old-space-size=${Math.round((1024 * gib) / 3)}`;
    const again = [BONSAI_COMMAND, ...process.argv.slice(2), '--one', `--routes=${routes}`];
    const args = [heap, '--max-semi-space-size=64', ...again];
    const { status } = spawnSync(process.execPath, args, { stdio: 'inherit', timeout: 60_000 * minutes });
    console.log(`${status === 0 ? 'Verified' : 'NOT verified'} within ${minutes} minutes and ${gib} GiB.`);
    // The largest size is expected to break the budget, but the smallest is not.
    if (status !== 0 && routes === options.routes[0]) process.exitCode = status ?? 1;
    if (status !== 0) return;
  }
}
