/** What `bonsai lab sweep` does. */
import { mkdirSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { writeWhole } from '../../daemon/document/text-file.js';
import { InputError, messageOf } from '../../protocol/errors.js';
import { paragraphs, print, printJson, warn } from '../base/output.js';
import { overallProgress } from '../base/progress.js';
import { counted } from '../base/words.js';
import { type Batch, batchFingerprint, type JobOptions, resultsFileOf, runAllJobs } from '../jobs/jobs.js';
import { VERSION } from '../jobs/results-file.js';
import { labWarnings } from '../lab/configs/warnings.js';
import { formatCsv } from '../lab/experiment/csv.js';
import { passed } from '../lab/experiment/result.js';
import { describeTimes } from '../lab/experiment/rows.js';
import { describeSteps, idleKeys, type SweepRun, sweepPoints, sweepTable } from '../lab/experiment/sweep-figures.js';
import { formatFailures } from '../lab/experiment/tables.js';
import { checkSweep, pointsOf, type Sweep, sweepRunner } from '../lab/sweep.js';
import type { RuntimeName } from '../scenario/choices.js';
import { parseVariation, valueText } from '../scenario/vary.js';
import { inputsOf } from '../scenario/write-scenario.js';
import { abortOnSignals } from './interruption.js';
import { loadScenario } from './load-scenario.js';
import type { JsonOptions } from './options.js';
import { writeReport } from './output-files.js';
import { checkJobFiles, jobsOn, printShard } from './shards.js';

export interface SweepOptions extends JsonOptions, JobOptions {
  readonly vary: readonly string[];
  readonly runtime: RuntimeName;
  readonly seed: number;
  readonly repeat: number;
  readonly step?: number;
  readonly csv?: string;
  readonly report?: string;
}

/** Where a sweep keeps its runs until it has ended, if it was given no file for them. */
function scratchFile(batch: Batch<'sweep'>): string | undefined {
  const folder = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'bonsai');
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    return join(folder, `sweep-${VERSION}-${batchFingerprint(batch)}.jsonl`);
  } catch (error) {
    warn(`without --results, this sweep cannot be resumed: ${messageOf(error)}`);
    return undefined;
  }
}

async function batchOf(sweep: Sweep, { step = 0, repeat, runtime }: SweepOptions): Promise<Batch<'sweep'>> {
  const inputs: string[] = [];
  const warnings = new Set<string>();
  await checkSweep(sweep, (scenario) => {
    if (step > scenario.events.length)
      throw new InputError(`--step ${step}: the scenario has ${counted(scenario.events.length, 'event')}`);
    for (const warning of labWarnings(scenario)) warnings.add(warning);
    inputs.push(inputsOf(scenario));
  });
  for (const warning of warnings) warn(warning);
  const count = pointsOf(sweep).length * repeat;
  return {
    task: 'sweep',
    common: sweep,
    count,
    inputs: () => [inputs, sweep.variations, sweep.options],
    // A simulated run leaves nothing to clean up, so Ctrl-C may end it at once.
    runner: sweepRunner(sweep, runtime === 'sim' ? undefined : abortOnSignals()),
    announce: (run) => overallProgress(`run ${run + 1} of ${count}`),
  };
}

/** Of the first run that failed. */
function formatFirstFailure(runs: readonly SweepRun[]): string | undefined {
  const run = runs.find((one) => !passed(one));
  if (!run) return undefined;
  const point = Object.entries(run.values).map(([key, value]) => `${key}=${valueText(value)}`);
  const unmet = (run.expectations ?? []).flatMap(({ status, name, event, found }) =>
    status === 'failed' ? `After "${event}", expected ${name}, and found ${found}.` : [],
  );
  return [`The first failure, with ${point.join(', ')} and seed ${run.seed}:`, ...formatFailures(run), ...unmet].join(
    '\n',
  );
}

export async function runSweep(file: string, options: SweepOptions): Promise<void> {
  const { vary, runtime, seed, repeat, step, csv, report } = options;
  if (vary.length > 2) throw new InputError('--vary may be given once or twice');
  const jobs = jobsOn(runtime, options);
  checkJobFiles(options, { csv, report }, { 'the scenario': file });
  const variations = vary.map(parseVariation);
  if (variations[0].path.join() === variations[1]?.path.join())
    throw new InputError(`--vary names ${variations[0].key} twice`);
  const { name, document } = await loadScenario(file);
  const batch = await batchOf({ file, written: document.value, variations, options: { runtime, seed } }, options);
  const scratch = resultsFileOf(options) === undefined && !options.merge ? scratchFile(batch) : undefined;
  const runs = await runAllJobs(batch, { results: scratch, ...jobs });
  const failed = runs.filter((run) => !passed(run)).length;
  if (failed > 0) process.exitCode = 1;
  if (options.shard) return printShard(options, runs.length, failed);

  for (const key of idleKeys(runs)) warn(`${key} changed nothing: does this scenario's design use it?`);
  const points = sweepPoints(runs, step);
  const seeds = repeat > 1 ? `Medians over seeds ${seed} to ${seed + repeat - 1}, with the range.` : `Seed: ${seed}.`;
  const timing = runs.every((run) => run.timing === runs[0].timing) ? runs[0].timing : "what each row's `timing` gives";
  const summary = `Scenario: ${name}. Runtime: ${runtime}. ${seeds}\n${describeTimes({ timing })}\n${describeSteps(step)}`;
  // The files come first, since a reader such as `head` ends the process by closing its pipe.
  if (csv) writeWhole(csv, formatCsv(runs));
  await writeReport(report, async () =>
    (await import('../lab/report/sweep-report.js')).sweepReport(name, summary, variations, points),
  );
  if (scratch) rmSync(scratch, { force: true });
  await (options.json
    ? printJson({ points, runs })
    : print(paragraphs(summary, sweepTable(points), formatFirstFailure(runs))));
}
