/** A thread that takes runs from the queue until none is left. */
import { setTimeout } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';
import { attempt, failureOf, type Queue, takeRun } from './queue.js';
import { type Runner, runnerOf } from './tasks.js';

const { queue, waitMs }: { queue: Queue; waitMs: number } = workerData;
let loading: Promise<Runner> | undefined;

async function runner(run: number): Promise<unknown> {
  loading ??= runnerOf(queue.task, queue.common);
  return (await loading)(run);
}

void setTimeout(waitMs).then(async () => {
  for (let run = takeRun(queue); run !== undefined; run = takeRun(queue)) {
    const outcome = await attempt(queue, runner, run);
    parentPort?.postMessage('error' in outcome ? { run, failure: failureOf(outcome.error) } : outcome);
  }
});
