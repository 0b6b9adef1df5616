/** That the benchmark runs, and that its check can fail. No time is judged here. */
import { beforeEach, expect, test } from 'vitest';
import { freePort, startDaemon } from '../../support/daemon.js';
import { needData, needLoopbackRange, needProgram } from '../../support/needs.js';
import { bonsai, bonsaiJson } from '../../support/processes.js';
import { client } from '../../support/routers.js';

beforeEach(needLoopbackRange);

const SMALL = ['--routes', '2000', '--peers', '2', '--repeat', '1', '--hold-time', '900'];

test('every daemon reflects the generated table intact', async (context) => {
  for (const program of ['bird', 'zebra', 'gobgpd']) needProgram(context, program);
  const rows = await bonsaiJson('bench', 'reflect', '--beside', 'bird,frr,gobgp', ...SMALL);
  expect(rows.map(({ subject, figures }) => [subject, figures.withdrawS > 0])).toEqual(
    ['bonsai', 'bird', 'frr', 'gobgp'].map((name) => [name, true]),
  );
});

test('Bonsai and BIRD turn the start of a real feed into the routes that the policy should leave', async (context) => {
  needProgram(context, 'bird');
  const feed = needData(context, 'mrt', 'updates.et-header.2015.gz');
  const rows = await bonsaiJson('bench', 'feed', '--feed', feed, ...SMALL);
  expect(rows.map(({ subject, figures }) => [subject, figures.routes > 1900])).toEqual([
    ['bonsai', true],
    ['bird', true],
  ]);
});

test('the parts for Bonsai alone reach their end', async () => {
  const rows = await bonsaiJson('bench', 'pe', 'membership-large', 'vrf-target', 'list', 'inspect', ...SMALL);
  expect(rows.map(({ figures }) => (figures.longestPauseMs ?? figures.searchPauseMs) > 0)).toEqual(Array(5).fill(true));
});

test("a user's daemon that changes a next hop fails the run", async () => {
  const listen = `127.0.0.1:${await freePort()}`;
  const settings = { passive: true, 'export-policy': [{ set: { 'next-hop': '10.0.0.7' } }] };
  await startDaemon({
    router: { id: '10.0.0.1', as: 65000 },
    bgp: { listen },
    neighbors: [client('127.0.1.1', settings), client('127.0.1.2', settings)],
  });
  const { status, stdout } = await bonsai('bench', '--daemon', listen, ...SMALL);
  expect(stdout).toContain('did not arrive as it was sent');
  expect(status).toBe(1);
});
