/** `bonsai lab run` and `bonsai lab compare`. */
import { type Command, Option } from 'commander';
import type { LabResult, RunOptions } from '../lab/run.js';
import { RUNTIMES } from '../lab/runtimes.js';
import { DISTRIBUTIONS, type DistributionName, TABLES, type TablesName } from '../scenario/choices.js';
import type { Scenario } from '../scenario/scenario.js';
import { DEFAULT_LINK, hasPlaceholderDelay } from '../topology/topology.js';
import { abortOnSignals } from './interruption.js';
import { differingFibs, formatComparison, formatRun } from './lab-tables.js';
import { examples, type JsonOptions, seedOption, someOf, withJson } from './options.js';
import { print, printJson, warn } from './output.js';

interface CompareOptions extends JsonOptions, Omit<RunOptions, 'distribution' | 'tables'> {
  readonly distribution?: DistributionName[];
  readonly tables: TablesName[];
}

export async function loadScenario(file: string): Promise<Scenario> {
  const scenario = (await import('../scenario/scenario.js')).readScenario(file);
  for (const warning of scenario.topology.warnings ?? []) warn(warning);
  for (const { a, b, delayMs } of scenario.topology.links.filter(hasPlaceholderDelay)) {
    warn(
      `${a} to ${b} takes ${delayMs} ms, too long for any session: routing messages cross it in ${DEFAULT_LINK.delayMs} ms`,
    );
  }
  return scenario;
}

async function run(file: string, options: RunOptions & JsonOptions): Promise<void> {
  const { runLab } = await import('../lab/run.js');
  const result = await runLab(await loadScenario(file), { ...options, signal: abortOnSignals() });
  if (!result.verified) process.exitCode = 1;
  await (options.json ? printJson(result) : print(formatRun(result)));
}

async function compare(file: string, options: CompareOptions): Promise<void> {
  const { runLab } = await import('../lab/run.js');
  const scenario = await loadScenario(file);
  const signal = abortOnSignals();
  const results: LabResult[] = [];
  const measures = options.distribution !== undefined;
  for (const distribution of options.distribution ?? [scenario.distribution]) {
    for (const tables of options.tables) {
      process.stderr.write(`Running ${tables} tables over ${distribution}...\n`);
      results.push(await runLab(scenario, { ...options, distribution, tables, measures, signal }));
    }
  }
  if (results.some((result) => !result.verified) || differingFibs(results).length > 0) process.exitCode = 1;
  const pes = scenario.topology.nodes.map(({ name }) => name);
  await (options.json ? printJson(results) : print(formatComparison(results, pes)));
}

export function addLabCommands(lab: Command): void {
  const add = (name: string, description: string): Command =>
    withJson(lab.command(name).description(description))
      .argument('<scenario>')
      .addOption(new Option('--runtime <name>', 'where the routers run').choices(RUNTIMES).default('sim'))
      .addOption(seedOption())
      .option('--fibs', 'include every FIB');
  add('run', 'run a scenario and its events, and verify after each')
    .addOption(new Option('--distribution <name>', "in place of the scenario's").choices(DISTRIBUTIONS))
    .addOption(new Option('--tables <name>', "in place of the scenario's").choices(TABLES))
    .option('--pcap <file>', "write a simulated run's sessions as a capture")
    .addHelpText('after', examples('bonsai lab run examples/five-pe.yaml --tables relay --fibs'))
    .action(run);
  add('compare', 'run a scenario under several designs, and print them side by side')
    .option(
      '--distribution <names>',
      `all, or some of ${DISTRIBUTIONS.join(',')}, measured under churn and failures (default: the scenario's)`,
      someOf(DISTRIBUTIONS),
    )
    .addOption(
      new Option('--tables <names>', `all, or some of ${TABLES.join(',')}`)
        .argParser(someOf(TABLES))
        .default(TABLES, 'all'),
    )
    .addHelpText('after', examples('bonsai lab compare examples/abilene.yaml --distribution all --tables full'))
    .action(compare);
}
