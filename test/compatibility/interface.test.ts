/** A program written against a release keeps working. A release adds its new names to the lists, and takes none from them. */
import { test } from 'vitest';
import { currentInterface, schemaKeys } from './interface.js';
import { expectKept } from './promises.js';

test('no export, command, flag, API call or API field that was promised is gone', async () => {
  expectKept('promised.json', await currentInterface());
});

test('no key of a configuration or a scenario is gone, nor any word that one takes', () => {
  expectKept('promised-keys.json', schemaKeys());
});
