/** The `bonsai` command. Each command loads what it needs only when it runs, so that the others start quickly. */
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { InputError } from '../../protocol/errors.js';
import { addBenchCommand } from './bench.js';
import { Interrupted } from './interruption.js';
import { addLabCommands } from './lab.js';
import { addChaosCommand } from './lab-chaos.js';
import { addLabGenerateCommand } from './lab-generate.js';
import { addLiveLabCommands } from './lab-live.js';
import { addLabTreesCommand } from './lab-trees.js';
import { addPlanCrioCommand } from './plan-crio.js';
import { addPlanRelayCommand } from './plan-relay.js';
import { addPlanTreesCommand } from './plan-trees.js';
import { addPlanTunnelsCommand } from './plan-tunnels.js';
import { addRecordingCommands } from './recordings.js';
import { addRouterCommands } from './router-commands.js';
import { addShowCommands } from './show.js';
import { addTopologyCommand } from './topology.js';
import { addVpnsCommand } from './vpns.js';

const { version, description } = createRequire(import.meta.url)('bonsai-bgp/package.json');

/** 0 is success, 1 a failed check or run, 2 bad input. */
function exitCodeFor(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  const expected =
    error instanceof Error &&
    ['InputError', 'ApiError', 'LabError', 'KernelError', 'NoPlanError', 'Interrupted'].includes(error.name);
  console.error(expected ? error.message : error);
  if (error instanceof Interrupted) return error.exitCode;
  return error instanceof InputError ? 2 : 1;
}

// A reader such as `head` may stop early, and that is no fault.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') console.error(`the output cannot be written: ${error.message}`);
  process.exit(error.code === 'EPIPE' ? undefined : 1);
});
process.stderr.on('error', () => {});

const program = new Command('bonsai').description(description).version(version).exitOverride();
addRouterCommands(program);
addShowCommands(program);
addRecordingCommands(program);
addTopologyCommand(program);
addVpnsCommand(program);
const lab = program.command('lab').description('run a network of routers from a scenario');
addLabCommands(lab);
addLabGenerateCommand(lab);
addChaosCommand(lab);
addLabTreesCommand(lab);
addLiveLabCommands(lab);
const plan = program.command('plan').description('choose hubs, virtual prefixes, tunnels or trees for a network');
addPlanRelayCommand(plan);
addPlanTunnelsCommand(plan);
addPlanTreesCommand(plan);
addPlanCrioCommand(plan);
addBenchCommand(program);

await program.parseAsync().catch((error) => {
  process.exitCode = exitCodeFor(error);
});
