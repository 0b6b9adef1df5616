/** What users stored with a release opens whole in every later one. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { configSchema, parseConfig } from '../../daemon/config/config.js';
import { parsePrefix } from '../../protocol/address.js';
import { InputError } from '../../protocol/errors.js';
import { runLab } from '../../tools/lab/run.js';
import { planTrees } from '../../tools/plan/trees/plan.js';
import { readScenario, scenarioSchema } from '../../tools/scenario/scenario.js';
import { readAnyTopology } from '../../tools/scenario/topology-schema.js';
import { temporaryFile } from '../support/processes.js';
import { expectWrittenWhole, lost } from './documents.js';

const folder = fileURLToPath(new URL('version-1', import.meta.url));
const textOf = (name) => readFileSync(join(folder, name), 'utf8');
const scenarioOf = (name) => readScenario(join(folder, name));
const readConfig = (file) => parseConfig(readFileSync(file, 'utf8'), file);
const SCENARIOS = ['scenario.yaml', 'internet.yaml', 'planned.yaml'];
/** These are read into another shape, and have their own assertions. */
const RESHAPED = /\.(virtual-prefixes\..*|(announce|withdraw)\.prefix|fail-link\.\d)$/;

test.for([
  ...['router.yaml', 'router-lab.yaml'].map((name) => ({ name, schema: configSchema })),
  ...SCENARIOS.map((name) => ({ name, schema: scenarioSchema })),
])('every key of $name is read', ({ name, schema }) => {
  const written = parse(textOf(name));
  expect(lost(written, schema.parse(written), RESHAPED)).toEqual([]);
});

test("a router's configuration means what it did", () => {
  const config = readConfig(join(folder, 'router.yaml'));
  expect(config).toMatchObject({
    identity: { routerId: 0xc0000201, as: 65000, locator: [0xc0000265] },
    bgp: { listen: { address: '127.0.0.1', port: 1179 }, clusterId: 0xc00002c8 },
    api: { tls: { certificateFile: 'api.crt', keyFile: 'api.key' }, tokenFile: 'api.token' },
    dataplane: 'linux',
    twoStep: { advertise: { address: '192.0.2.101', port: 1790 }, tracker: 'flood' },
    neighbors: [
      { address: '192.0.2.0/25', as: 65000, holdTime: 30, password: 'open sesame', addPath: 'both' },
      { as: 64512, vrf: 'red', families: ['ipv4'], importPolicy: [{ set: { localPref: 200, origin: 2 } }] },
    ],
  });
  expect(config.vrfs.get('red')).toMatchObject({ label: 1000, relay: { role: 'spoke', hubs: ['192.0.2.102'] } });
  expect(config.vrfs.get('default')?.crio?.serve).toEqual([parsePrefix('10.0.0.0/8')]);
});

test('short forms and defaults mean what they did', () => {
  expect(readConfig(join(folder, 'router-lab.yaml'))).toMatchObject({
    identity: { as: 65546, locator: [0xc0000202] },
    bgp: { gracefulRestart: { restartTime: 120, deferralTime: 60 }, staleTime: 360 },
    api: { listen: { path: '/run/bonsai.sock' } },
    igp: { kernel: true },
    dataplane: 'none',
    neighbors: [{ as: 'external', port: 179, holdTime: 90, families: ['ipv6'] }],
  });
});

test('a scenario means what it did', () => {
  const { vpns, events, ...scenario } = scenarioOf('scenario.yaml');
  expect(scenario).toMatchObject({ name: 'everything', distribution: 'planes', tables: 'relay' });
  expect(scenario.topology.links.slice(0, 2)).toEqual([
    { a: 'a', b: 'b', cost: 2, delayMs: 3.5, capacityMbps: 400 },
    { a: 'b', b: 'c', cost: 1, delayMs: 1, capacityMbps: 1000 },
  ]);
  expect(vpns[0].traffic.map(({ to }) => to)).toEqual(['b', parsePrefix('10.3.0.0/24')]);
  expect(vpns[0].relay?.assignment.get('c')).toEqual(['b', 'a']);
  expect(vpns[0].crio?.virtualPrefixes).toEqual([{ prefix: parsePrefix('10.0.0.0/8'), servers: ['a', 'b'] }]);
  expect(events[2]).toEqual({ failLink: { a: 'a', b: 'b' } });
  const prefixes = ['10.4.0.0/24', '10.5.0.0/24'].map(parsePrefix);
  expect([events[4].announce?.prefixes, events[5].withdraw?.prefixes]).toEqual([prefixes, prefixes]);
});

test('the files that a scenario names are read', () => {
  const { topology, ases, vpns, distribution } = scenarioOf('internet.yaml');
  expect([distribution, topology.links.map(({ cost }) => cost)]).toEqual(['two-step', [2, 3, 4]]);
  expect(ases.get('c')?.neighbors.get(ases.get('b'))).toBe('provider');
  expect(vpns[0].sites).toContainEqual({ pe: 'c', prefixes: [parsePrefix('203.0.113.0/24')] });
  expect(vpns[0].traffic.filter(({ from }) => from === 'a').map(({ mbps }) => mbps)).toEqual([20, 10]);
});

test("the planners' plans are kept, and run", async () => {
  const scenario = scenarioOf('planned.yaml');
  expect(scenario.vpns[0].relay).toMatchObject({ hubs: ['a', 'b'] });
  expect(scenario.vpns[0].crio?.virtualPrefixes).toEqual([{ prefix: parsePrefix('10.0.0.0/8'), servers: ['a'] }]);
  expect(scenario.tunnels).toEqual([{ path: ['a', 'd', 'c', 'b'], share: 1 }]);
  expect(await planTrees(scenario)).toMatchObject({ kept: ['red'], trees: [{ root: 'd' }], vlans: { red: 2 } });
  for (const tables of ['relay', 'crio']) expect((await runLab(scenario, { tables })).verified).toBe(true);
});

test('a topology that was stored as JSON is read back', () => {
  const { nodes, links } = JSON.parse(textOf('topology.json'));
  expect(links[0].reverse).toEqual({ cost: 5, delayMs: 4, capacityMbps: 100 });
  expect(readAnyTopology(join(folder, 'topology.json'))).toMatchObject({ nodes, links });
});

test.for(SCENARIOS)('%s loses no key and no comment when it is written again', (name) => {
  expectWrittenWhole(folder, name);
});

test.for([
  { what: 'configuration', name: 'router.yaml', read: readConfig },
  { what: 'scenario', name: 'scenario.yaml', read: readScenario },
  { what: "scenario's topology", name: 'scenario.yaml', read: readAnyTopology },
])('a $what of a later version is refused for that, before any key that is new in it', ({ name, read }) => {
  const file = temporaryFile(name, textOf(name).replace('version: 1', 'version: 2\nnovelty: true'));
  expect(() => read(file)).toThrow(InputError);
  expect(() => read(file)).toThrow(/^\S+:2:10 version: this release reads version 1/);
});
