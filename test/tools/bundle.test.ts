import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BUNDLE_FOLDER } from '../../tools/base/chunks.js';
import { BONSAI_COMMAND, packageFile } from '../../tools/base/package.js';
import { sum } from '../../tools/base/statistics.js';
import { start, temporaryFile, temporaryFolder } from '../support/processes.js';

test('each entry of the bundle exports what its source does, with classes under their own names', async () => {
  const { exports } = JSON.parse(readFileSync(packageFile('package.json'), 'utf8'));
  const entries = Object.values(exports).filter((target) => target.default);
  const namesIn = async (file) =>
    Object.entries(await import(packageFile(file)))
      .map(([key, value]) => [key, value?.name])
      .sort();
  expect(entries).toHaveLength(6);
  for (const target of entries) expect(await namesIn(target.node)).toEqual(await namesIn(target.default));
});

test('the bundle carries the licences of the packages in it', () => {
  expect(readFileSync(packageFile('dist/bundle/LICENSES.txt'), 'utf8')).toMatch(/== zod .*\(MIT\)\n\nMIT License/);
});

test('no chunks need each other in a circle, which their loader could not follow', () => {
  const programs = ['bonsai.cjs', 'job-thread.cjs'];
  const chunks = readdirSync(BUNDLE_FOLDER).filter((name) => name.endsWith('.cjs'));
  const needs = (name) =>
    readFileSync(BUNDLE_FOLDER + name, 'utf8').matchAll(/^(?:\w+ \S+ = )?require\("\.\/(.*?)"\)/gm);
  const needed = new Map(chunks.map((name) => [name, [...needs(name)].map(([, other]) => other)]));
  const isFree = (others) => others.every((other) => !needed.has(other));
  expect(programs.every((name) => needed.get(name).length > 0)).toBe(true);
  for (let left = 0; left !== needed.size; ) {
    left = needed.size;
    for (const [name, others] of needed) if (isFree(others)) needed.delete(name);
  }
  expect([...needed.keys()]).toEqual([]);
});

/** Notes each chunk that is loaded, and prints them at the end, with Node's own modules. */
const SPY = `
const vm = require('vm');
const chunks = [];
vm.Script = class extends vm.Script {
  constructor(source, options) {
    super(source, options);
    chunks.push({ file: options.filename, bytes: source.length, compiled: this.cachedDataRejected !== false });
  }
};
process.on('exit', () => console.log(JSON.stringify({ chunks, modules: process.moduleLoadList })));`;

test('an idle router loads under 1.6 MB of code, all from bytecode, and neither gRPC nor TLS', async () => {
  const api = join(temporaryFolder(), 'api');
  const file = temporaryFile('pe.yaml', `router: { id: 10.0.0.1, as: 1 }\napi: { listen: "unix:${api}" }`);
  const router = start(process.execPath, ['-r', temporaryFile('spy.cjs', SPY), BONSAI_COMMAND, 'run', file]);
  await expect.poll(router.output).toContain('running');
  router.child.kill();
  await expect.poll(router.output).toMatch(/"modules":.*\n/);
  const { chunks, modules } = JSON.parse(/^\{"chunks".*/m.exec(router.output())[0]);
  expect(sum(chunks, ({ bytes }) => bytes)).toSatisfy((bytes) => bytes > 500_000 && bytes < 1_600_000);
  expect(chunks.filter(({ file, compiled }) => compiled || /(grpc|protobufjs)[^/]*$/.test(file))).toEqual([]);
  expect(modules.filter((name) => /^NativeModule (http2|tls|crypto)$/.test(name))).toEqual([]);
});
