/** What users stored with the second release opens whole in every later one. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { listAll } from '../../daemon/api/client.js';
import { configSchema, parseConfig } from '../../daemon/config/config.js';
import { parsePrefix } from '../../protocol/address.js';
import { runLab } from '../../tools/lab/run.js';
import { readScenario, scenarioSchema } from '../../tools/scenario/scenario.js';
import { startDaemon } from '../support/daemon.js';
import { temporaryFile, temporaryFolder } from '../support/processes.js';
import { printedBy } from './commands.js';
import { expectWrittenWhole, idleKeys, lost } from './documents.js';
import { pathOf } from './interface.js';

const folder = pathOf('test/compatibility/release-2');
const at = (name) => join(folder, name);
const textOf = (name) => readFileSync(at(name), 'utf8');
const configOf = (name) => parseConfig(textOf(name), at(name));
const savedRuns = (name) =>
  textOf(name)
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line).result);

const SCENARIOS = ['scenario.yaml', 'sessions.yaml', 'lab.yaml', 'imported.yaml', 'planned.yaml'];
/** These are read into another shape, and have their own assertions. */
const RESHAPED = /\.(virtual-prefixes|interfaces\.eth1|community-lists\.backup|aggregates\.2|routes\.0)$/;
/** These say what the default would. */
const AS_DEFAULT = /\.(version|guest\.vrf|export-policy(\.0)?\.action|import-policy\.0\.action)$/;

test.for([
  ...['router.yaml', 'router-mpls.yaml'].map((name) => ({ name, schema: configSchema })),
  ...SCENARIOS.map((name) => ({ name, schema: scenarioSchema })),
])('every key of $name is read', ({ name, schema }) => {
  const written = parse(textOf(name));
  expect(lost(written, schema.parse(written), RESHAPED)).toEqual([]);
  expect(idleKeys(written, schema).filter((path) => !AS_DEFAULT.test(path))).toEqual([]);
});

test.for(SCENARIOS)('%s loses no key and no comment when it is written again', (name) => {
  expectWrittenWhole(folder, name);
});

test("a router's configuration means what it did", () => {
  const { neighbors, vrfs, ...config } = configOf('router.yaml');
  expect(config).toMatchObject({
    bgp: { confederation: { id: 65000, members: [65002, 65003] } },
    log: { format: 'text' },
    bmp: { name: 'pe1', stations: [{ address: '192.0.2.50', port: 11020, views: ['loc-rib'] }] },
  });
  expect(config.interfaces.get('eth1').addresses).toEqual(['198.51.100.1/24', '2001:db8::1/64']);
  expect(neighbors[0]).toMatchObject({
    localAs: { as: 64998, noPrepend: true, replaceAs: true, dualAs: true },
    bfd: { minTxMs: 50, minRxMs: 60, multiplier: 5 },
    removePrivateAs: 'replace',
    importPolicy: [{ action: 'continue', set: { localPref: 80 } }, { action: 'reject' }],
  });
  expect(neighbors[1]).toMatchObject({ interface: 'eth3', localRole: 'rs', bfd: true });
  const { routes, aggregates } = vrfs.get('red');
  const community = (value) => 65000 * 2 ** 16 + value;
  expect(routes[0]).toMatchObject({
    interface: 'eth1',
    attributes: { localPref: 200, med: 50, origin: 2, prepend: [64501, 64502], addCommunities: [community(1)] },
  });
  expect(aggregates[2]).toMatchObject({
    prefix: parsePrefix('10.4.0.0/14'),
    attributes: { localPref: 90, med: 3, origin: 1, prepend: [64500], addCommunities: [community(4)] },
  });
  expect(configOf('router-mpls.yaml')).toMatchObject({
    dataplane: 'linux-mpls',
    mpls: { reservedLabels: expect.arrayContaining([{ least: 16, most: 999 }]), adjacent: ['203.0.113.2'] },
    steering: { tunnels: [{ label: 900 }] },
  });
});

// In a process of its own, since what a plugin defines is never taken back.
test("a router runs its plugin, and its policy sets, matches and removes the plugin's attributes", async () => {
  const config = parse(textOf('router-plugin.yaml'));
  expect(configSchema.parse({ router: config.router, plugins: config.plugins }).plugins.bgp.igpCosts).toEqual({
    '192.0.2.2': { '192.0.2.3': 7 },
  });
  config.plugins.bgp.file = at(config.plugins.bgp.file);
  const router = await startDaemon(config);
  const exported = () => listAll(router.api, 'listRoutes', { family: 'vpnv4', detail: true });
  await expect.poll(exported).toMatchObject([{ prefix: '10.1.0.0/24', med: 7 }]);
  expect(JSON.stringify(await exported())).toMatch(/^(?!.*tint).*shade.*dark/);
  await expect.poll(router.output).toContain('the plugin says hello');
});

test('a scenario means what it did, with the profiles that it names, and runs as it expects', async () => {
  const scenario = readScenario(at('scenario.yaml'));
  const { measured, 'route-in-us': routeInUs } = JSON.parse(textOf('calibrated.json'));
  expect(scenario.timing.map(({ profile }) => profile)).toMatchObject([
    { routeInUs: 2, routeOutUs: 0.5, attributesUs: 3, messageUs: 8, fibUs: 4, detectMs: 30, spfMs: 6 },
    { routeInUs, measured },
    { measured: { daemon: 'frr' } },
    { fibUs: 4 },
  ]);
  expect(scenario.vpns[1].crio.views.get('a').virtualPrefixes).toEqual([
    { prefix: parsePrefix('10.0.0.0/8'), servers: ['a'] },
  ]);
  const { verified, expectations, convergence } = await runLab(scenario);
  expect([verified, convergence.length]).toEqual([true, 10]);
  expect(expectations.map(({ status }) => status)).toEqual(['held', 'held', 'held']);
});

test('sessions that were written out carry the routes, and an import and its plan run', async () => {
  const entries = async (name) => {
    const { verified, routers } = await runLab(readScenario(at(name)));
    expect(verified).toBe(true);
    return Object.values(routers).reduce((sum, { fibEntries }) => sum + fibEntries, 0);
  };
  expect(await entries('sessions.yaml')).toBe(2 * 2);
  // The bank has 11 prefixes on 4 PEs, and the shop 6 on 3. A spoke holds its own and a default.
  expect(await entries('imported.yaml')).toBe(11 * 4 + 6 * 3);
  expect(await entries('planned.yaml')).toBe(11 + 4 + 4 + 3 + (6 + 3 + 2));
});

test('tables of traffic and of routes are read', async () => {
  const { links } = await printedBy(['plan', 'tunnels', at('small.yaml'), '--traffic', at('traffic.csv')]);
  expect(links.map(({ beforeMbps }) => beforeMbps)).toEqual([(4 + 8) / 2, (12 + 2) / 2]);
  const out = join(temporaryFolder(), 'imported.yaml');
  await printedBy(['import', at('configs'), '--routes', at('ces.csv'), '--out', out, '--no-prove']);
  expect(parse(readFileSync(out, 'utf8')).vpns.bank.sites).toContainEqual(
    expect.objectContaining({ as: 65101, prefixes: ['10.1.7.0/24'], attributes: { 'as-path': [65200] } }),
  );
});

const SHARDS = ['shard-1-of-2.jsonl', 'shard-2-of-2.jsonl'];
const COMPARE = ['lab', 'compare', at('small.yaml'), '--distribution', 'reflector', '--tables', 'full,relay'];

test('saved runs are merged, and lose no key', async () => {
  expect(await printedBy([...COMPARE, '--merge', ...SHARDS.map(at)])).toMatchObject(SHARDS.flatMap(savedRuns));
  const sweep = ['lab', 'sweep', at('small.yaml'), '--vary', 'timing.message-us=10,20', '--repeat', '1'];
  expect((await printedBy([...sweep, '--merge', at('sweep.jsonl')])).runs).toMatchObject(savedRuns('sweep.jsonl'));
  expect(await printedBy(['lab', 'chaos', '--runs', '1', '--merge', at('chaos.jsonl')])).toMatchObject({ runs: 1 });
  const out = temporaryFolder();
  await printedBy(['reproduce', 'two-step', '--tiny', '--out', out, '--merge', at('reproduce.jsonl')]);
  const table = readFileSync(join(out, 'running-routers.csv'), 'utf8');
  for (const { distribution, expected, mappingsToOthers } of savedRuns('reproduce.jsonl').slice(1))
    expect(table).toContain(`\n${distribution},${expected},${mappingsToOthers},`);
});

test('runs by another release are read, but never mixed with those by this one', async () => {
  const older = SHARDS.map((name) => temporaryFile(name, textOf(name).replace('"0.1.0"', '"0.0.9"')));
  expect(await printedBy([...COMPARE, '--merge', ...older])).toHaveLength(2);
  const report = ['--report', join(temporaryFolder(), 'report.html')];
  for (const more of [
    ['--merge', at(SHARDS[0]), older[1]],
    ['--results', older[0]],
    [...report, '--merge', ...older],
  ])
    await expect(printedBy([...COMPARE, ...more])).rejects.toThrow(/:1: this run was made by Bonsai 0.0.9, and cannot/);
});
