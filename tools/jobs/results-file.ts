/** Finished runs, one line of JSON each. Such a file resumes a command that was interrupted, and carries a shard's results. */
import { createHash } from 'node:crypto';
import { appendFileSync, existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileError, readText } from '../../daemon/document/text-file.js';
import { InputError } from '../../protocol/errors.js';

export interface ResultsFile {
  readonly file: string;
  /** Of the command and its inputs, so that the results of two commands are never mixed. */
  readonly fingerprint: string;
}

const OPENING = '{"fingerprint":"';

export const VERSION: string = createRequire(import.meta.url)('bonsai-bgp/package.json').version;

/** Stored files hold it, so the same inputs must give the same one in every release. */
export function fingerprintOf(inputs: unknown): string {
  return createHash('sha256').update(JSON.stringify(inputs)).digest('hex').slice(0, 24);
}

/**
 * By the run's number. A line that an interruption cut short is passed over. `versions` gathers those of Bonsai that made
 * the runs: any one is read, but two are never mixed.
 */
export function readResults({ file, fingerprint }: ResultsFile, versions: Set<string>): Map<number, unknown> {
  const results = new Map<number, unknown>();
  for (const [at, line] of readText(file).split('\n').entries()) {
    const fault = (why: string): InputError => new InputError(`${file}:${at + 1}: ${why}`);
    if (!OPENING.startsWith(line.slice(0, OPENING.length))) throw fault('this is not a file of --results or --shard');
    let saved: { fingerprint: string; version: string; run: number; result: unknown };
    try {
      saved = JSON.parse(line);
    } catch {
      continue;
    }
    if (saved.fingerprint !== fingerprint) throw fault('this run had other options or other input files');
    if (versions.add(saved.version).size > 1)
      throw fault(`this run was made by Bonsai ${saved.version}, and cannot be mixed with runs by ${[...versions][0]}`);
    results.set(saved.run, saved.result);
  }
  return results;
}

function append(file: string, text: string): void {
  try {
    appendFileSync(file, text);
  } catch (error) {
    throw fileError(file, 'written', error);
  }
}

/** What the file holds already. It is made if it is not there, and a line that was cut short is ended. */
export function openResults(results: ResultsFile): Map<number, unknown> {
  const saved = existsSync(results.file) ? readResults(results, new Set([VERSION])) : undefined;
  append(results.file, saved ? '\n' : '');
  return saved ?? new Map();
}

/** In one write, since every thread appends to the same file. */
export function saveResult({ file, fingerprint }: ResultsFile, run: number, result: unknown): void {
  append(file, `${JSON.stringify({ fingerprint, version: VERSION, run, result })}\n`);
}
