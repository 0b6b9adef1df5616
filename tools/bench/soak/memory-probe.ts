/** Loaded into a router with `--import`. It collects garbage now and then, and notes what is left. */
import { appendFileSync } from 'node:fs';

const SAMPLE_MS = 15_000;

setInterval(() => {
  globalThis.gc?.();
  const { rss, heapUsed, external } = process.memoryUsage();
  const sample = { liveBytes: heapUsed + external, rssBytes: rss };
  appendFileSync(process.env.BONSAI_MEMORY_FILE as string, `${JSON.stringify(sample)}\n`);
}, SAMPLE_MS).unref();
