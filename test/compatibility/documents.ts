/** Whether a stored document is read, and written again, whole. */
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { expect } from 'vitest';
import { parse } from 'yaml';
import { readScenario } from '../../tools/scenario/scenario.js';
import { writeScenario } from '../../tools/scenario/write-scenario.js';
import { temporaryFolder } from '../support/processes.js';

/** The written keys and items that were not read, and the numbers and truth values that were read as others. */
export function lost(written, read, reshaped: RegExp, path = '') {
  if (reshaped.test(path)) return [];
  if (read === undefined) return [path];
  if (typeof written !== 'object') {
    return typeof written === typeof read && typeof written !== 'string' && written !== read ? [path] : [];
  }
  // One map may stand for a list of them.
  if (Array.isArray(read) && !Array.isArray(written)) return lost(written, read[0], reshaped, path);
  return Object.entries(written).flatMap(([key, value]) => {
    const camelCase = key.replace(/-(.)/g, (_, letter) => letter.toUpperCase());
    const found = read instanceof Map ? read.get(key) : (read[key] ?? read[camelCase]);
    return lost(value, found, reshaped, `${path}.${key}`);
  });
}

/** The keys without which the document reads the same. `lost` cannot tell a word from the default that took its place. */
export function idleKeys(written, schema) {
  const whole = schema.parse(structuredClone(written));
  const under = (map, path) =>
    Object.entries(typeof map === 'object' ? map : {}).flatMap(([key, value]) => {
      if (Array.isArray(map)) return under(value, `${path}.${key}`);
      delete map[key];
      const isIdle = isDeepStrictEqual(schema.safeParse(written).data, whole);
      map[key] = value;
      return isIdle ? `${path}.${key}` : under(value, `${path}.${key}`);
    });
  return under(written, '');
}

export function expectWrittenWhole(folder: string, name: string): void {
  const copy = temporaryFolder();
  cpSync(folder, copy, { recursive: true });
  writeScenario(readScenario(join(copy, name)), [], join(copy, 'again.yaml'));
  const [text, again] = [name, 'again.yaml'].map((file) => readFileSync(join(copy, file), 'utf8'));
  expect(parse(again)).toEqual(parse(text));
  expect(again.match(/#.*/g)).toEqual(text.match(/#.*/g));
}
