/** Confederations, roles, route servers, dual-as and a VRF's own next hop, against daemons that have them. */
import { beforeEach, expect, test } from 'vitest';
import { needLoopbackRange } from '../support/needs.js';
import { birdRoutes, startBird } from './peers/bird.js';
import { startFrr } from './peers/frr.js';
import { AS, established, expectSteady, neighbor, place, prefixesAt, red, startBonsai } from './peers/peer.js';

beforeEach(needLoopbackRange);

const families = ['ipv4'];
const byPrefix = (routes) => Object.fromEntries(routes.map((route) => [route.prefix, route]));

test('a confederation with BIRD and FRR as other members is one AS to the outside (RFC 5065)', async (context) => {
  const [a, member, far, outside] = [
    await place(1, 65001),
    await place(2, 65002),
    await place(3, 65003),
    await place(9, 64509),
  ];
  const own = [
    birdRoutes('own', ['10.2.0.0/24'], 'bgp_local_pref = 300; bgp_med = 5;'),
    birdRoutes('inside', ['10.2.1.0/24'], 'bgp_community.add((65535, 65281));'),
  ];
  const session = 'confederation 64500; confederation member;';
  const bird = await startBird(context, { ...member, neighbors: [{ ...a, families, session }], more: own.join('') });
  const frr = await startFrr(context, {
    ...far,
    neighbors: [{ ...a, families }],
    more: 'bgp confederation identifier 64500\nbgp confederation peers 65001\nbgp allow-martian-nexthop',
  });
  const theirs = birdRoutes('own', ['10.9.0.0/24']) + birdRoutes('loop', ['10.9.1.0/24'], 'bgp_path.prepend(64500);');
  const external = await startBird(context, { ...outside, neighbors: [{ ...a, as: 64500, families }], more: theirs });
  const router = await startBonsai(
    a,
    [member, far, outside].map((one) => neighbor(one)),
    {
      bgp: { confederation: { id: 64500, members: [65002, 65003] } },
      vrfs: { default: { routes: ['10.1.0.0/24', { prefix: '10.1.1.0/24', communities: 'no-export-subconfed' }] } },
    },
  );

  await expect
    .poll(() => prefixesAt(frr, 'ipv4'))
    .toEqual(['10.1.0.0/24', '10.2.0.0/24', '10.2.1.0/24', '10.9.0.0/24']);
  expect(byPrefix(await frr.routes('ipv4'))).toMatchObject({
    '10.2.0.0/24': { asPath: '(65001 65002)', nextHop: member.id },
    '10.9.0.0/24': { asPath: '(65001) 64509', nextHop: outside.id },
  });
  expect((await frr.show('ipv4 unicast 10.2.0.0/24')).paths[0]).toMatchObject({ locPrf: 300, metric: 5 });
  await expect.poll(() => prefixesAt(external, 'ipv4')).toEqual(['10.1.0.0/24', '10.2.0.0/24']);
  expect((await external.routes('ipv4')).map(({ asPath }) => asPath)).toEqual(['64500', '64500']);
  await expect.poll(async () => byPrefix(await bird.routes('ipv4'))['10.9.0.0/24']?.asPath).toBe('(65001) 64509');
  await expectSteady(router);
});

test("a provider's route goes to a customer with OTC, and to no peer; a customer's leak is refused (RFC 9234)", async (context) => {
  const [a, up, side, down, leaker] = [
    await place(1),
    await place(6, 64506),
    await place(7, 64507),
    await place(8, 64508),
    await place(9, 64509),
  ];
  const bird = (at, role, more) =>
    startBird(context, { ...at, neighbors: [{ ...a, families, session: role && `local role ${role};` }], more });
  await bird(up, 'provider', birdRoutes('own', ['10.6.0.0/24']));
  const peer = await bird(side, 'peer', birdRoutes('own', ['10.7.0.0/24']));
  const customer = await startFrr(context, {
    ...down,
    neighbors: [{ ...a, families, session: 'local-role customer strict-mode' }],
  });
  await bird(leaker, '', birdRoutes('own', ['10.9.0.0/24']) + birdRoutes('leak', ['10.9.1.0/24'], 'bgp_otc = 64444;'));
  const roles = [
    [up, 'customer'],
    [side, 'peer'],
    [down, 'provider'],
    [leaker, 'provider'],
  ];
  const router = await startBonsai(
    a,
    roles.map(([at, role]) =>
      neighbor(at, { 'local-role': role, 'keep-rejected': true, 'export-policy': { set: { 'next-hop': a.id } } }),
    ),
  );

  await expect.poll(() => prefixesAt(customer, 'ipv4')).toEqual(['10.6.0.0/24', '10.7.0.0/24', '10.9.0.0/24']);
  const otc = async (prefix) => (await customer.show(`ipv4 unicast ${prefix}`)).paths[0].otc;
  expect([await otc('10.6.0.0/24'), await otc('10.7.0.0/24'), await otc('10.9.0.0/24')]).toEqual([64506, 64507, AS]);
  await expect.poll(() => peer.routes('ipv4')).toMatchObject([{ prefix: '10.9.0.0/24', bgp: { otc: `${AS}` } }]);
  expect((await router.routes({ advertised: up.address })).map(({ prefix }) => prefix)).toEqual(['10.9.0.0/24']);
  await expect
    .poll(() => router.routes({ received: leaker.address, rejected: true }))
    .toMatchObject([{ prefix: '10.9.1.0/24', rejected: 'it is a route leak: AS 64444 sent it only to customers' }]);
});

test('roles that do not fit, or a missing one under strict-role, keep the session down', async (context) => {
  const [a, wrong, silent] = [await place(1), await place(8, 64508), await place(9, 64509)];
  await startBird(context, { ...wrong, neighbors: [{ ...a, families, session: 'local role peer;' }] });
  const bird = await startBird(context, { ...silent, neighbors: [{ ...a, families }] });
  const router = await startBonsai(
    a,
    [wrong, silent].map((at) => neighbor(at, { 'local-role': 'provider', 'strict-role': true })),
  );
  await expect.poll(router.neighbors).toMatchObject([
    { timesEstablished: 0, lastError: expect.stringContaining('role mismatch: its role is peer') },
    { timesEstablished: 0, lastError: expect.stringContaining('role mismatch: it names no role') },
  ]);
  await expect.poll(bird.output).toMatch(/Received: Role mismatch/);
});

test("a route server's routes lack its AS, so only enforce-first-as refuses them (RFC 7947)", async (context) => {
  const [a, server] = [await place(1), await place(9, 64509)];
  const more = birdRoutes('relayed', ['10.7.0.0/24'], 'bgp_path.prepend(64507);') + birdRoutes('own', ['10.9.0.0/24']);
  await startBird(context, { ...server, neighbors: [{ ...a, families, session: 'rs client;' }], more });
  const router = await startBonsai(a, [neighbor(server, { 'route-server': true })]);
  await expect.poll(router.routes).toMatchObject([{ asPath: '64507' }, { asPath: '' }]);
  await expectSteady(router);
  await router.edit([neighbor(server, { 'enforce-first-as': true })]);
  await expect.poll(router.routes).toEqual([]);
  await expect.poll(router.output).toContain('the AS path does not begin with 64509');
});

test.for([64510, AS])(
  'with dual-as, a peer that expects AS %i comes up (RFC 7705 section 3.3)',
  async (as, context) => {
    const [a, other] = [await place(1), await place(9, 64509)];
    const bird = await startBird(context, { ...other, neighbors: [{ ...a, as, families }] });
    const keys = { 'local-as': { as: 64510, 'dual-as': true, 'replace-as': true } };
    await established(
      await startBonsai(a, [neighbor(other, keys)], { vrfs: { default: { routes: ['10.1.0.0/24'] } } }),
    );
    await expect.poll(() => bird.routes('ipv4')).toMatchObject([{ asPath: `${as}` }]);
  },
);

test("each VRF's VPN routes have its own next hop", async (context) => {
  const [a, other] = [await place(1), await place(9)];
  const frr = await startFrr(context, { ...other, neighbors: [{ ...a, families: ['vpnv4', 'vpnv6'] }] });
  const blue = { rd: '10.0.0.1:2', import: '65000:100', export: '65000:200', routes: ['10.2.0.0/24'] };
  const router = await startBonsai(a, [neighbor(other)], {
    vrfs: { red: red(1, { 'next-hop': ['10.0.1.1', '2001:db8::11'] }), blue },
  });
  await expect
    .poll(async () => byPrefix(await frr.routes('vpnv4')))
    .toMatchObject({ '10.1.0.0/24': { nextHop: '10.0.1.1' }, '10.2.0.0/24': { nextHop: a.id } });
  await expect.poll(() => frr.routes('vpnv6')).toMatchObject([{ nextHop: '2001:db8::11' }]);
  expect(await router.fib('blue')).toMatchObject({ '10.1.0.0/24': 'local' });
});
