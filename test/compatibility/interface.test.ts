/** A program written against a release keeps working. A release adds its new names to the list, and takes none from it. */
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { currentInterface } from './interface.js';

test('no export, command, flag, API call or API field that was promised is gone', async () => {
  const promised = JSON.parse(readFileSync(new URL('promised.json', import.meta.url), 'utf8'));
  const current = await currentInterface();
  const gone = Object.entries(promised).flatMap(([owner, names]) =>
    current[owner] ? names.filter((name) => !current[owner].includes(name)).map((name) => `${owner}: ${name}`) : owner,
  );
  expect(gone).toEqual([]);
});
