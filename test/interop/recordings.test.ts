/** Real routers' recorded routes, into a live router and out again. */
import { connect } from 'node:net';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { needData, needLoopbackRange, needProgram } from '../support/needs.js';
import { bonsaiJson, run } from '../support/processes.js';
import { bgpdumpLines, expectSameLines } from '../tools/formats/bgpdump.js';
import { CAPTURES } from '../tools/formats/recordings.js';
import { tsharkMessages } from '../tools/formats/tshark.js';
import { startBird } from './peers/bird.js';
import { expectSteady, neighbor, place, startBonsai } from './peers/peer.js';

beforeEach(needLoopbackRange);

test.for(CAPTURES.filter((name) => name.includes('CISCO')))(
  '%s, replayed into a session, fills the right VRFs',
  async (name, context) => {
    const file = needData(context, 'captures', name);
    const held = new Map<string, { route: string; targets: string[] }>();
    for (const { announced, withdrawn, labels } of await tsharkMessages(context, file)) {
      const targets = labels(/^bgp.ext_community$/).flatMap(
        (label) => /^Route Target: (\d+:\d+)/.exec(label)?.[1] ?? [],
      );
      for (const route of withdrawn) held.delete(route.split(' ', 2).join(' '));
      for (const route of announced) held.set(route.split(' ', 2).join(' '), { route, targets });
    }
    const targets = [...new Set([...held.values()].flatMap((route) => route.targets))];
    expect(targets.length).toBeGreaterThan(0);

    const [a, cisco] = [await place(1, 64000), await place(9)];
    const vrfs = Object.fromEntries(targets.map((target, n) => [`v${n}`, { rd: `1:${n}`, import: target }]));
    const router = await startBonsai(
      a,
      [neighbor(cisco, { as: 'external', passive: true, families: ['vpnv4', 'vpnv6'] })],
      { vrfs },
    );
    const { stdout } = await run(needProgram(context, 'tshark'), [
      '-r',
      file,
      '-Y',
      'tcp',
      '-T',
      'fields',
      '-e',
      'tcp.payload',
    ]);
    const socket = connect({ host: a.address, port: a.port, localAddress: cisco.address }).on('error', () => {});
    onTestFinished(() => void socket.destroy());
    socket.resume().write(Buffer.from(stdout.replace(/\s/g, ''), 'hex'));

    for (const [n, target] of targets.entries()) {
      const found = async () =>
        (await router.routes({ vrf: `v${n}` })).map(({ rd, prefix, label }) => `${rd} ${prefix} ${label}`).sort();
      await expect
        .poll(found)
        .toEqual([...held.values()].flatMap((one) => (one.targets.includes(target) ? one.route : [])).sort());
    }
    await expectSteady(router);
  },
);

test('a full feed is injected, and BIRD receives its table from us', { timeout: 600_000 }, async (context) => {
  const file = needData(context, 'mrt', 'updates.et-header.2015.gz');
  const table = new Map<string, string>();
  const lines = await bgpdumpLines(context, file);
  const announcements = lines.filter((line) => line.includes('|A|'));
  expect(announcements).toHaveLength(577_737);
  let announced = 0;
  for (const line of lines) {
    const [, kind, , , prefix, path, , nextHop] = line.split('|', 8);
    // A path with AS 0 is malformed (RFC 7607).
    const valid = kind === 'A' && !/\b0\b/.test(path);
    if (valid) announced++;
    if (valid) table.set(prefix, `${prefix} ${path} ${nextHop}`);
    else table.delete(prefix);
  }
  const [a, other] = [await place(1, 4200000001), await place(9, 4200000001)];
  const bird = await startBird(context, { ...other, neighbors: [{ ...a, families: ['ipv4'] }] });
  const router = await startBonsai(a, [neighbor(other, { families: ['ipv4'] })]);
  expect(await bonsaiJson('mrt', 'inject', file, '--api', router.address)).toMatchObject({
    announced,
    peers: 1,
  });
  const imported = async () => Number(/(\d+) imported/.exec(await bird.ask('show protocols all n0'))?.[1]);
  await expect.poll(imported, { interval: 250, timeout: 300_000 }).toBe(table.size);
  await expect.poll(async () => (await router.api.call('getSummary', {})).busy).toBe(false);

  const dump = `${router.file}.mrt`;
  await bird.ask(`mrt dump table master4 to "${dump}"`);
  const atBird = (await bgpdumpLines(context, dump)).map((line) => {
    const [, , , , prefix, path, , nextHop] = line.split('|', 8);
    return `${prefix} ${path} ${nextHop}`;
  });
  expectSameLines(atBird.sort(), [...table.values()].sort());
  await expectSteady(router);
});
