/** Guards on memory and work. They count, and never time. */
import { expect, test, vi } from 'vitest';
import { PREFIXES_MARKED_AT_ONCE } from '../../rib/update-group/update-group.js';
import { GeneratedTable } from '../../tools/bench/load/table.js';
import { checkEmpty } from '../../tools/lab/chaos/invariants.js';
import { attribute, Bench, client, hex, neighbor, update } from '../support/routers.js';

const WITH_RTC = '0104 00010080 0104 00010084 0200 4104 0000fde8';

/** A reflector that holds routes under 100 targets, ten to an attribute set. */
async function loaded(listeners: number, routes = 50_000) {
  const bench = new Bench();
  const addresses = Array.from({ length: listeners }, (_, at) => `10.0.1.${at + 1}`);
  const config = {
    neighbors: ['10.0.0.9', '10.0.0.8', ...addresses].map((one) =>
      client(one, { passive: true, families: ['vpnv4', 'rtc'] }),
    ),
  };
  const reflector = await bench.router('10.0.0.1', config);
  const table = new GeneratedTable(routes, 1, 10, 100);
  const from = bench.peer('10.0.0.9', '10.0.0.1');
  for (const address of addresses) bench.peer(address, '10.0.0.1', { reads: false });
  bench.run();
  from.send(table.updates(0, table.size, false));
  bench.run();
  expect(reflector.router.rib.vpn.table(4).size).toBe(routes);
  return { bench, config, from, table, ...reflector };
}

test('a route costs under 90 bytes, and all of it is given back after a withdrawal', async () => {
  const { bench, router, from, table } = await loaded(2);
  const { paths, pool } = router.rib.stores;
  const { prefixes } = router.rib.vpn.table(4);
  const bytes = () =>
    [paths.rows, paths.nexts, paths.links, paths.kin, prefixes, prefixes.buckets, pool, pool.buckets].reduce(
      (sum, { cells }) => sum + cells.byteLength,
      pool.arena.heldBytes,
    );
  expect(bytes() / table.size).toBeLessThan(90);
  from.send(table.updates(0, table.size, true));
  bench.run();
  checkEmpty('the reflector', router);
  expect(bytes()).toBeLessThan(16_384);
});

test.for([1, 20])('each attribute set is encoded once for a group of %i', async (listeners) => {
  const { router, neighbors } = await loaded(listeners);
  const encodings = router.bgp.updateGroups.all.reduce((sum, group) => sum + group.encodings, 0);
  // A round ends every 4,096 prefixes, and may cut one set's routes in two.
  expect(encodings).toBeGreaterThanOrEqual(5000);
  expect(encodings).toBeLessThan(5020);
  expect((await neighbors()).at(-1).families[0].advertised).toBe(50_000);
});

test('a large table is marked for a peer in several steps, and sent whole before the peer counts as caught up', async () => {
  const routes = 140_000;
  const { bench, router } = await loaded(0, routes);
  const group = router.bgp.updateGroups.all.find((one) => one.table.family.vpn);
  const sentWhenCaughtUp = new Set();
  const receiver = {
    congested: true,
    wants: () => true,
    write: () => {},
    caughtUp: () => sentWhenCaughtUp.add(member.sent.size),
  };
  const member = group.join(receiver);
  expect(member.backlog.size).toBe(PREFIXES_MARKED_AT_ONCE);
  bench.run();
  expect(member.backlog.size).toBe(routes);
  receiver.congested = false;
  group.wake();
  bench.run();
  expect([...sentWhenCaughtUp]).toEqual([routes]);
});

test("a VRF's new target visits its own 500 routes, and no others", async () => {
  const { bench, router, config, apply } = await loaded(0);
  const { work } = router.rib.stores;
  for (const [imports, entries] of [
    [['65000:7'], 500],
    [[], 0],
  ]) {
    const before = work.steps;
    await apply({ ...config, vrfs: { red: { rd: '1:1', import: imports } } });
    bench.run();
    expect(router.forwarding.size).toBe(entries);
    // A few passes: the import, and the export that a new VRF starts with.
    expect(work.steps - before).toBeLessThan(4 * 500);
  }
});

test('a membership visits its own 500 routes, and no others', async () => {
  const { bench, router, neighbors } = await loaded(0);
  const peer = bench.peer('10.0.0.8', '10.0.0.1', { capabilities: WITH_RTC });
  bench.run();
  const { rules } = router.bgp.updateGroups.all.find((group) => group.table.family.vpn);
  const outcome = rules.outcome.bind(rules);
  let visited = 0;
  rules.outcome = (path) => ++visited && outcome(path);
  const reach = attribute(0x80, 14, '0001 84 04 0a000008 00 60 0000fde8 0002fde8 00000007');
  peer.send(update(reach, hex('40010100 400200')));
  expect([visited, (await neighbors())[1].families[0].advertised]).toEqual([500, 500]);
});

test("a PE makes an attribute set only for its own VPN's UPDATEs, and drops a route that has left that VPN", async () => {
  const bench = new Bench();
  const vrfs = { red: { rd: '1:1', import: ['65000:7'] } };
  const { router } = await bench.router('10.0.0.1', { neighbors: [neighbor('10.0.0.9', { passive: true })], vrfs });
  const from = bench.peer('10.0.0.9', '10.0.0.1');
  bench.run();
  const intern = vi.spyOn(router.rib.stores.pool, 'intern');
  // Of 100 sites with 10 UPDATEs each, the seventh has the target. Among 6 targets none has.
  const [before, after] = [100, 6].map((targets) => new GeneratedTable(10_000, 1, 10, targets));
  from.send(before.updates(0, before.size, false));
  expect([intern.mock.calls.length, router.forwarding.size, router.bgp.vpnRoutesReceived]).toEqual([10, 100, 10_000]);
  from.send(after.updates(0, after.size, false));
  expect([intern.mock.calls.length, router.forwarding.size]).toEqual([20, 0]);
});
