/** A large file is read by another library than a small one, and must mean the same. */
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { LineCounter } from 'yaml';
import { SourceDocument } from '../../../daemon/document/document.js';
import { parsePlainYaml } from '../../../daemon/document/plain-yaml.js';
import { composeYaml } from '../../../daemon/document/yaml-text.js';
import { packageFile } from '../../../tools/base/package.js';
import { Random } from '../../../tools/base/random.js';

/** Returns whether the quick library took it. */
function expectAlike(text: string): boolean {
  const value = parsePlainYaml(text);
  if (value !== undefined) expect(value, text).toStrictEqual(composeYaml(text, new LineCounter()).toJS());
  return value !== undefined;
}

test('the examples are read alike', () => {
  const names = readdirSync(packageFile('examples')).filter((name) => name.endsWith('.yaml'));
  expect(names.filter((name) => expectAlike(readFileSync(packageFile(`examples/${name}`), 'utf8')))).toEqual(names);
});

test('so are scalars that YAML 1.1 or JavaScript would read otherwise, as keys and as values', () => {
  const scalars =
    '0o17 017 0x1F -0x1 0b1 1_000 1e3 1e999 .5 5. +1 -0 .inf .NaN 1:30 1.10 ~ Null yes True 2001-01-01 ::1 <<';
  for (const one of scalars.split(' ')) for (const text of [`a: ${one}`, `${one}: 1`, `a: [${one}]`]) expectAlike(text);
});

test('so is a file with a byte order mark that is pasted below a comment, and a blank block of text', () => {
  for (const text of ['# a comment\n\ufeffa: 1\n', '>2\n    ']) expectAlike(text);
});

test('and so is a file with a slip in it, unless it is left to the other library', () => {
  const random = new Random(1);
  const text = 'a:\n  - {b: c, d: [1, 2]}\n  - e: "f g"\n    h: i j # k\nl: |\n  m\n\nn: >-\n  o\n';
  const slips = [...' \n\r\t:-,[]{}#"?|>%&*!', '', ': ', '- ', '---\n', '...\n', '<<: '];
  const edited = (at: number): string => text.slice(0, at) + random.pick(slips) + text.slice(at + random.below(3));
  const taken = Array.from({ length: 600 }, () => expectAlike(edited(random.below(text.length)))).filter(Boolean);
  expect(taken.length).toBeGreaterThan(100);
});

test("a large file's merges still merge, and its faults still have their lines", () => {
  const read = (text: string) => SourceDocument.ofText(`# ${'x'.repeat(2 ** 21)}\n${text}`, 'big.yaml');
  expect(read('a: { <<: { x: 1 }, y: 2 }').value).toEqual({ a: { x: 1, y: 2 } });
  expect(read('a:\n  b: 1').error(['a', 'b'], 'wrong').message).toBe('big.yaml:3:6 a.b: wrong');
  expect(() => read('a: 1\na: 2')).toThrow('big.yaml:3:1 Map keys must be unique');
});

test('JSON that a program wrote means what it does as YAML, and has the same faults', () => {
  const read = (text: string) => SourceDocument.ofText(text, 'a.json');
  const text = JSON.stringify({ a: [1e21, -0.5, 'x\n"\u00e9'], '<<': { b: true }, c: '010' });
  expect(read(text).value).toStrictEqual(read(`${text}\n`).value);
  expect(read('{"a":{"b":1}}').error(['a', 'b'], 'wrong').message).toBe('a.json:1:11 a.b: wrong');
  expect(() => read('{"a":1,"a":2}')).toThrow('a.json:1:8 Map keys must be unique');
  expect(() => read(`${'{"a":'.repeat(40)}1${'}'.repeat(40)}`)).toThrow(/^a.json:1:\d+ it is nested more than 32/);
});
