/** The `bonsai` command. */

import { CommanderError } from 'commander';
import { BonsaiError } from '../../protocol/errors.js';
import { createProgram } from './program.js';

/** 0 is success, 1 a failed check or run, 2 bad input. */
function exitCodeFor(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  console.error(error instanceof BonsaiError ? error.message : error);
  return error instanceof BonsaiError ? error.exitCode : 1;
}

// A reader such as `head` may stop early, and that is no fault.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') console.error(`the output cannot be written: ${error.message}`);
  process.exit(error.code === 'EPIPE' ? undefined : 1);
});
process.stderr.on('error', () => {});

createProgram(process.argv[2])
  .then((program) => program.parseAsync())
  .catch((error) => {
    process.exitCode = exitCodeFor(error);
  });
