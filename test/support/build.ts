import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

/** Vitest runs this first, so that the tests never meet a stale build. */
export function setup() {
  const script = fileURLToPath(new URL('../../tools/setup.js', import.meta.url));
  execFileSync(process.execPath, [script, '--no-types'], { stdio: 'inherit' });
}
