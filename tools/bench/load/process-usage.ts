/** What Linux tells of a running process. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Child } from '../../base/child.js';
import { LabError } from '../../base/errors.js';
import { sum } from '../../base/statistics.js';

/** Resident memory: now, or at its highest. Undefined where the system does not tell. */
export function residentMiB({ process }: Child, key: 'VmRSS' | 'VmHWM'): number | undefined {
  const status = `/proc/${process.pid}/status`;
  if (!existsSync(status)) return undefined;
  return Number(new RegExp(`${key}:\\s+(\\d+)`).exec(readFileSync(status, 'utf8'))?.[1]) / 1024;
}

/** The processor time that all its threads have had. */
export function cpuSecondsOf({ process }: Child): number {
  const tasks = `/proc/${process.pid}/task`;
  if (!existsSync(tasks)) throw new LabError("this system does not tell a process's processor time");
  return (
    sum(readdirSync(tasks), (task) => Number.parseInt(readFileSync(join(tasks, task, 'schedstat'), 'utf8'), 10)) / 1e9
  );
}
