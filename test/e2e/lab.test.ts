import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BONSAI_COMMAND, packageFile } from '../../tools/base/package.js';
import { runLab } from '../../tools/lab/run.js';
import { need, needData, needLoopbackRange } from '../support/needs.js';
import { bonsai, bonsaiJson, run, start, temporaryFile, temporaryFolder } from '../support/processes.js';
import { examplePath, fivePe, tangled } from '../support/scenarios.js';

const fibs = ({ routers }) => Object.entries(routers).map(([name, { fibs, vpnRoutes }]) => [name, vpnRoutes, fibs]);

test.for([
  ['reflector-rtc', 'relay'],
  ['two-step', 'crio'],
  ['mesh', 'full'],
])(
  'real daemons end with the FIBs of the simulator, over %s with %s tables',
  async ([distribution, tables], context) => {
    await needLoopbackRange(context);
    const options = ['--distribution', distribution, '--tables', tables, '--fibs'];
    const local = await bonsaiJson('lab', 'run', examplePath('tangled.yaml'), '--runtime', 'local', ...options);
    expect(local.verified).toBe(true);
    expect(fibs(local)).toEqual(fibs(await runLab(tangled, { distribution, tables, fibs: true })));
  },
);

test.for(['reflector', 'two-step'])("the AT&T map's 129,462 entries verify over %s", async (distribution, context) => {
  const result = await bonsaiJson(
    'lab',
    'run',
    needData(context, '../scenarios/att-vpns.yaml'),
    '--distribution',
    distribution,
  );
  expect(result.verified).toBe(true);
  expect(Object.values(result.routers).reduce((sum, router) => sum + router.fibEntries, 0)).toBe(129_462);
});

const twoVpns = {
  ...fivePe.document.value,
  vpns: {
    ...fivePe.document.value.vpns,
    blue: { sites: [{ pe: 'pe5', prefixes: ['10.5.0.0/24'] }], relay: { hubs: ['pe5'] } },
  },
};

/** Each is what one router's FIB is given for 10.5.0.0/24 in red, in place of the right next hops. */
test.for([
  ['loop', 'pe1', "to(2, 'red')", 'pe2 [red 0.0.0.0/0] > pe1 [red 10.5.0.0/24] > pe2 [red 0.0.0.0/0]: looped'],
  ['black hole', 'pe1', '[]', 'pe2 [red 0.0.0.0/0] > pe1 [red]: dropped, no route'],
  [
    'wrong site',
    'pe1',
    "[{ kind: 'local', address: '', label: vrf.label, weight: 1 }]",
    'pe1 [red 10.5.0.0/24]: delivered',
  ],
  ['other VPN', 'pe1', "to(5, 'blue')", 'pe1 [red 10.5.0.0/24] > pe5 [blue 10.5.0.0/24]: delivered'],
])('a FIB that is broken (%s) fails the run, and the path is printed', async ([kind, router, hops, path]) => {
  const fault = temporaryFile(
    'fault.mjs',
    `import { Forwarding } from ${JSON.stringify(new URL('../../dist/daemon/router/forwarding.js', import.meta.url))};
    const { set } = Forwarding.prototype;
    const labels = new Map();
    const to = (pe, vpn) => [{ kind: 'tunnel', address: '198.18.0.' + pe, label: labels.get(pe + vpn), weight: 1 }];
    Forwarding.prototype.set = function (vrf, prefix, hops) {
      const pe = vrf.rib.identity.routerId & 255;
      labels.set(pe + vrf.name, vrf.label);
      const broken = 'pe' + pe === '${router}' && vrf.name === 'red' && prefix.address[0] === 0x0a050000;
      set.call(this, vrf, prefix, broken ? ${hops} : hops);
    };`,
  );
  const args = [
    '--import',
    fault,
    // The fault cannot be planted in the bundle.
    packageFile('dist/tools/cli/main.js'),
    'lab',
    'run',
    temporaryFile('lab.yaml', twoVpns),
    '--tables',
    'relay',
  ];
  const { status, stdout } = await run(process.execPath, args);
  expect(stdout.split('\n').find((line) => line.includes(`${kind}: in red, a packet from pe2 to 10.5.0.0`))).toContain(
    path,
  );
  expect(status).toBe(1);
});

function routersIn(folder) {
  return readdirSync('/proc').filter((pid) => {
    try {
      return readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes(folder);
    } catch {
      return false;
    }
  });
}

/** A lab of real daemons that has far more events than a test waits for. */
async function longLab(context) {
  need(context, existsSync('/proc/self/cmdline'), 'needs /proc');
  const folder = temporaryFolder();
  const events = Array.from({ length: 2000 }, (_, at) => ({ tables: at % 2 ? 'full' : 'relay' }));
  const file = temporaryFile('lab.yaml', { ...fivePe.document.value, distribution: 'mesh', events });
  const args = [BONSAI_COMMAND, 'lab', 'run', file, '--runtime', 'local'];
  const lab = start(process.execPath, args, { env: { ...process.env, TMPDIR: folder } });
  const sockets = () => readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.sock'));
  await expect.poll(sockets).toHaveLength(5);
  expect(routersIn(folder)).toHaveLength(5);
  return { ...lab, folder, sockets };
}

test('Ctrl-C leaves no process or socket', async (context) => {
  await needLoopbackRange(context);
  const { child, ended, folder } = await longLab(context);
  process.kill(-child.pid, 'SIGINT');
  expect(await ended).toBe(130);
  expect([...routersIn(folder), ...readdirSync(folder)]).toEqual([]);
});

test('a router that dies halfway fails the run, and leaves nothing', async (context) => {
  await needLoopbackRange(context);
  const { ended, folder } = await longLab(context);
  process.kill(Number(routersIn(folder)[0]), 'SIGKILL');
  expect(await ended).toBe(1);
  expect([...routersIn(folder), ...readdirSync(folder)]).toEqual([]);
});

test('the routers end, and remove their sockets, even when the lab is killed', async (context) => {
  await needLoopbackRange(context);
  const { child, folder, sockets } = await longLab(context);
  child.kill('SIGKILL');
  await expect.poll(() => [...routersIn(folder), ...sockets()]).toEqual([]);
});

test('a fault in the last event is found before any router starts', async () => {
  const text = `${readFileSync(examplePath('five-pe.yaml'), 'utf8')}events:\n  - fail-router: pe1\n  - restore-router: pe11\n`;
  const file = temporaryFile('lab.yaml', text);
  const { status, stderr } = await bonsai('lab', 'run', file, '--runtime', 'local');
  expect(stderr).toBe(
    `${file}:${text.split('\n').length - 1}:5 events[1]: there is no router "pe11": did you mean pe1?\n`,
  );
  expect(status).toBe(2);
  expect((await bonsai('lab', 'run', join(temporaryFolder(), 'none.yaml'))).stderr).toContain('no such file');
});

test('the comparison has a column for each design', async (context) => {
  await needLoopbackRange(context);
  const { stdout, status } = await bonsai(
    'lab',
    'compare',
    examplePath('five-pe.yaml'),
    '--distribution',
    'mesh,two-step',
    '--jobs',
    '1',
  );
  expect(stdout).toMatch(/all PEs +25 +16 +16 +25 +16 +16\n/);
  expect(stdout).toMatch(/Verdict( +verified){6}\n/);
  expect(status).toBe(0);
});
