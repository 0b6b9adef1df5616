/** A release adds to the lists, and takes nothing from them. */
import { test } from 'vitest';
import { expectKept } from './promises.js';
import { declaredShapes, resultKeys } from './shapes.js';

test("no key of a command's JSON is gone", async () => {
  expectKept('promised-results.json', await resultKeys());
});

test('no exported type is gone, nor any member or argument, nor any key that a result may have', () => {
  expectKept('promised-members.json', declaredShapes());
});
