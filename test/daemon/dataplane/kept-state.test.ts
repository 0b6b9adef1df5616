/** What the kernel keeps for a router: next-hop objects, and routes across a restart. */
import { expect, test } from 'vitest';
import { base, bench, discard, vrf } from './bench.js';
import { repairsInKernel } from './repair.js';

test("next-hop objects outlast link changes, a flush and kill -9, and one whose id is a VPN's label is left alone", async (context) => {
  const { sh, router, cable } = await bench(context, 'pe', 'far');
  await cable('pe', 'eth1', 'far', 'eth1');
  const config = (own: number, other: number, red: object) => ({
    ...base,
    router: { id: `192.0.2.${own}`, as: 65000 },
    interfaces: { eth1: `192.0.2.${own}/24` },
    neighbors: [{ address: `192.0.2.${other}`, as: 'internal', 'connect-retry': 0.2 }],
    vrfs: { red },
  });
  await router('far', config(2, 1, vrf(400, { export: '65000:1', routes: discard('10.4.0.0/24') })));
  await sh('pe', 'ip nexthop add id 400 blackhole');
  const objects = () => sh('pe', 'ip -o nexthop | cut -d " " -f 2 | xargs');
  for (let life = 0; life < 2; life++) {
    const pe = await router('pe', config(1, 2, vrf(300, { import: '65000:1' })));
    await expect.poll(() => sh('pe', 'ip route show table 300')).toMatch(/10\.4\.0\.0\/24 nhid \d+ +encap ip id 400 /);
    await pe.settle();
    await expect.poll(objects).toMatch(/^400 \d+ \d+\n$/);
    const before = await objects();
    await cable('pe', `spare${life}`, 'far', `spare${life}`);
    await pe.apply(config(1, 2, vrf(300, { import: '65000:1' })));
    expect([await objects(), pe.output().includes('refused')]).toEqual([before, false]);
    await sh('pe', 'ip nexthop flush protocol 179');
    await expect.poll(() => sh('pe', 'ip route show table 300')).toContain('10.4.0.0/24 nhid');
    pe.child.kill('SIGKILL');
    await pe.ended;
  }
});

test('the forwarding bit is set only if the kernel has kept the routes', async (context) => {
  const { sh, router } = await bench(context, 'pe');
  const config = {
    ...base,
    bgp: { listen: '127.0.0.1:179', 'graceful-restart': true },
    neighbors: [{ address: '127.0.0.2', as: 'internal', passive: true, families: 'vpnv4' }],
    vrfs: { red: vrf(300, { routes: discard('10.1.0.0/24') }) },
  };
  const readOpen = `require('net').connect({ host: '127.0.0.1', port: 179, localAddress: '127.0.0.2' })
    .once('data', (open) => process.stdout.write(open.toString('hex'), () => process.exit()))`;
  const bits = [];
  for (const meanwhile of [
    'true',
    'true',
    'ip route flush table all proto 179; ip -6 route flush table all proto 179',
  ]) {
    await sh('pe', `${meanwhile} || true`);
    const pe = await router('pe', config);
    await pe.settle();
    // The capability's code and length, the restart time, VPNv4, and that family's flags (RFC 4724 section 3).
    bits.push(/4006....000180(..)/.exec(await sh('pe', `${process.execPath} -e "${readOpen}"`))[1]);
    pe.child.kill('SIGKILL');
    await pe.ended;
  }
  expect(bits).toEqual(['00', '80', '00']);
});

test('a lost PE is repaired by one line for each group, before any route is written', (context) =>
  repairsInKernel(context, 'linux'));
