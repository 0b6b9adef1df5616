/**
 * Independent runs on every core, or on several machines. Runs are numbered, and their results are handed over in that
 * order, so a command's output does not depend on where each ran. The calling thread runs its share too.
 */
import { availableParallelism } from 'node:os';
import { setImmediate } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { BonsaiError, InputError } from '../../protocol/errors.js';
import { packageFile } from '../base/package.js';
import { counted } from '../base/words.js';
import { attempt, errorOf, type Outcome, type Queue, takeRun } from './queue.js';
import { fingerprintOf, openResults, readResults, VERSION } from './results-file.js';
import { type CommonOf, type ResultOf, type Runner, runnerOf, type TaskName } from './tasks.js';

export interface Shard {
  /** From 1. */
  readonly index: number;
  readonly of: number;
}

export interface JobOptions {
  /** How many runs at once. */
  readonly jobs?: number;
  readonly shard?: Shard;
  /** Each run is kept in this file as it ends, and those that it holds are not run again. */
  readonly results?: string;
  /** Files that hold every run between them. */
  readonly merge?: readonly string[];
}

export interface Batch<Task extends TaskName> {
  readonly task: Task;
  readonly common: CommonOf<Task>;
  readonly count: number;
  /** All that the results depend on, the same on every machine. It is asked for only where a file is used. */
  inputs(): unknown;
  /** For the calling thread, in place of the task's own. */
  readonly runner?: Runner<ResultOf<Task>>;
  /** The first runs leave more than their result, so the calling thread always runs this many itself. */
  readonly ownRuns?: number;
  /** Ends the wait for other threads. The calling thread's runner must heed it too. */
  readonly signal?: AbortSignal;
  /** Called before a run is waited for, unless it is read from a file. */
  announce?(run: number): void;
}

/** Work that ends sooner is not worth loading and compiling the code again. */
const HEAD_START_MS = 700;

export function resultsFileOf({ results, shard }: JobOptions): string | undefined {
  return results ?? (shard && `shard-${shard.index}-of-${shard.of}.jsonl`);
}

export function batchFingerprint(batch: Pick<Batch<TaskName>, 'task' | 'count' | 'inputs'>): string {
  return fingerprintOf([batch.task, batch.count, batch.inputs()]);
}

class Threads {
  private readonly workers: Worker[];
  private crash: Error | undefined;
  private alive: number;
  wake = (): void => {};

  constructor(count: number, queue: Queue, waitMs: number, outcomes: Map<number, Outcome>) {
    this.alive = count;
    this.workers = Array.from({ length: count }, () =>
      // The bundle, so that a plugin which imports the library meets the classes that the thread runs.
      new Worker(packageFile('dist/bundle/job-thread.js'), { workerData: { queue, waitMs } })
        .on('message', (outcome: Outcome) => {
          outcomes.set(outcome.run, outcome);
          this.wake();
        })
        .on('error', (error: NodeJS.ErrnoException) => {
          const full = error.code === 'ERR_WORKER_OUT_OF_MEMORY';
          this.crash = full ? new BonsaiError('a run ran out of memory: see --max-old-space-size in Node.js') : error;
        })
        .on('exit', () => {
          this.alive--;
          this.wake();
        }),
    );
  }

  news(): Promise<void> {
    if (this.crash) throw this.crash;
    if (this.alive === 0) throw new BonsaiError('a thread ended in the middle of a run');
    return new Promise((resolve) => {
      this.wake = resolve;
    });
  }

  async close(): Promise<void> {
    await Promise.all(this.workers.map((worker) => worker.terminate()));
  }
}

/** With a shard, only its own runs. The caller may stop early. */
export async function* runJobs<Task extends TaskName>(
  batch: Batch<Task>,
  options: JobOptions = {},
): AsyncGenerator<ResultOf<Task>> {
  const { task, common, count, ownRuns = 0 } = batch;
  const { jobs = availableParallelism(), shard = { index: 1, of: 1 }, merge } = options;
  const file = resultsFileOf(options);
  const fingerprint = file === undefined && !merge ? '' : batchFingerprint(batch);
  const results = file === undefined ? undefined : { file, fingerprint };
  const versions = new Set(ownRuns > 0 ? [VERSION] : []);
  const merged = (merge ?? []).flatMap((one) => [...readResults({ file: one, fingerprint }, versions)]);
  const saved = new Map([...merged, ...(results ? openResults(results) : [])]);
  if (results && saved.size > 0) process.stderr.write(`Resuming after ${counted(saved.size, 'run')} in ${file}.\n`);

  const first = shard.index - 1;
  const next = new BigInt64Array(new SharedArrayBuffer(8)).fill(BigInt(first));
  const skipped = new Set([...saved.keys(), ...Array(ownRuns).keys()]);
  const queue: Queue = { task, common, count, next, step: shard.of, skipped, results };
  const waiting = merge ? 0 : Math.ceil((count - first) / shard.of) - saved.size;
  const helpers = Math.max(0, Math.min(jobs - 1, waiting - Math.max(ownRuns, 1)));
  const outcomes = new Map<number, Outcome>();
  const threads = new Threads(helpers, queue, options.jobs === undefined ? HEAD_START_MS : 0, outcomes);
  batch.signal?.addEventListener('abort', () => threads.wake());
  let runner: Runner | undefined = batch.runner;

  async function resultOf(run: number): Promise<unknown> {
    if (run >= ownRuns && saved.has(run)) return saved.get(run);
    if (merge && !saved.has(run))
      throw new InputError(
        `--merge: run ${run + 1} of ${count} is in none of the files: a shard is missing or unfinished`,
      );
    batch.announce?.(run);
    runner ??= await runnerOf(task, common);
    while (!outcomes.has(run)) {
      batch.signal?.throwIfAborted();
      const taken = run < ownRuns ? run : takeRun(queue);
      if (taken === undefined) await threads.news();
      else outcomes.set(taken, await attempt(queue, runner, taken));
      // A simulated run never gives way, and the threads' results wait in the event loop.
      await setImmediate();
    }
    const outcome = outcomes.get(run) as Outcome;
    outcomes.delete(run);
    if (outcome.failure) throw errorOf(outcome.failure);
    if ('error' in outcome) throw outcome.error;
    return outcome.result;
  }

  try {
    for (let run = first; run < count; run += shard.of) yield (await resultOf(run)) as ResultOf<Task>;
  } finally {
    await threads.close();
  }
}

export async function runAllJobs<Task extends TaskName>(
  batch: Batch<Task>,
  options?: JobOptions,
): Promise<ResultOf<Task>[]> {
  const results: ResultOf<Task>[] = [];
  for await (const result of runJobs(batch, options)) results.push(result);
  return results;
}
