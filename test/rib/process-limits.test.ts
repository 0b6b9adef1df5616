/** Tables grow in a process that is short of address space or of descriptors. */
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { packageFile } from '../../tools/base/package.js';
import { run } from '../support/processes.js';

const built = (file: string): string => JSON.stringify(pathToFileURL(packageFile(`dist/${file}.js`)).href);

async function printedUnder(limit: string, code: string): Promise<string> {
  const script = `import { newWords, Words } from ${built('protocol/words')};\n${code}`;
  const node = [process.execPath, '--input-type=module', '-e', script];
  const { stdout, stderr } = await run('sh', ['-c', `ulimit ${limit}; exec "$@"`, 'sh', ...node]);
  return stdout + stderr;
}

test.runIf(process.platform === 'linux')('a large array leaves 2 of 12 GiB of address space to others', async () => {
  const code = `import { heedAddressSpaceLimit } from ${built('daemon/host/address-space')};
    heedAddressSpaceLimit();
    const words = new Words();
    words.grow(1e6);
    console.log(new ArrayBuffer(2 ** 31).byteLength, words.cells.length);`;
  expect(await printedUnder(`-v ${12 * 2 ** 20}`, code)).toBe('2147483648 1000000\n');
});

test('an array is made when no descriptor is left', async () => {
  const code = `import { openSync, writeSync } from 'node:fs';
    try { for (;;) openSync('/dev/null'); } catch {}
    writeSync(1, String(newWords(5e6).length));`;
  expect(await printedUnder('-n 64', code)).toBe('5000000');
});
