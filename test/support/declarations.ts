/** Runs before each test file. Only one reads the declarations, which take most of a build, so the others do not wait for them. */
import { execFileSync } from 'node:child_process';
import { expect } from 'vitest';
import { packageFile } from '../../tools/base/package.js';

if (expect.getState().testPath?.endsWith('shapes.test.ts'))
  execFileSync(process.execPath, [packageFile('tools/setup.js')]);
