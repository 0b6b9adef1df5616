// Compiles every function of dist/bundle, and keeps the bytecode for the Node.js that runs this.
import { mkdirSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { BUNDLE_FOLDER, BYTECODE_FOLDER, compileChunk } from '../dist/tools/base/chunks.js';

const names = readdirSync(BUNDLE_FOLDER).filter((name) => name.endsWith('.cjs'));
setFlagsFromString('--no-lazy');
const scripts = names.map((name) => compileChunk(name));
// Bytecode is refused unless it was saved under the flags that it is loaded with.
setFlagsFromString('--lazy');

mkdirSync(BYTECODE_FOLDER, { recursive: true });
for (const [at, name] of names.entries()) {
  // A process that starts meanwhile must not read half a file.
  const partial = join(BYTECODE_FOLDER, `${name}.${process.pid}`);
  writeFileSync(partial, scripts[at].createCachedData());
  renameSync(partial, join(BYTECODE_FOLDER, name));
}
