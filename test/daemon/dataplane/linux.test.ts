import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { listAll } from '../../../daemon/api/client.js';
import { parseConfig } from '../../../daemon/config/config.js';
import { needProgram } from '../../support/needs.js';
import { temporaryFolder } from '../../support/processes.js';
import { base, bench, discard, vrf } from './bench.js';

const OBJECTS = 'ip -o link; ip rule; ip -6 rule; ip route show table all; nft list ruleset';
const EVERYTHING = `${OBJECTS}; cd /proc/sys/net; cat ipv4/ip_forward ipv4/fwmark_reflect ipv6/conf/all/forwarding`;

test('a restart after kill -9 leaves no stale route, and a clean stop leaves only what others own', async (context) => {
  const { sh, router } = await bench(context, 'pe');
  await sh(
    'pe',
    `ip address add 192.0.2.1 dev lo; ip route add blackhole 10.1.0.0/24 table 300; ip rule add priority 1000 from 10.9.9.9 table 7
     nft add table inet mine`,
  );
  const before = await sh('pe', OBJECTS);
  const red = (...prefixes: string[]) => vrf(300, { routes: discard(...prefixes) });
  const blue = vrf(400, { interfaces: ['eth9'], routes: discard('10.4.0.0/24') });
  const first = await router('pe', {
    ...base,
    vrfs: { red: red('10.1.0.0/24', '10.2.0.0/24', '2001:db8::/32'), blue },
  });
  await first.settle();
  const owned = () => sh('pe', 'ip route show table all proto 179; ip rule; ip -6 rule; ip link; nft list ruleset');
  const gone = ['10.2.0.0/24', '2001:db8::/32', '10.4.0.0/24', 'lookup 400', 'bonsai400', 'eth9'];
  first.child.kill('SIGKILL');
  await first.ended;
  for (const text of gone) expect(await owned()).toContain(text);

  const second = await router('pe', { ...base, vrfs: { red: red('10.1.0.0/24', '10.3.0.0/24') } });
  await second.settle();
  const now = await owned();
  for (const text of gone) expect(now).not.toContain(text);
  expect(now).toMatch(/10\.1\.0\.0\/24 table 300.*\n.*10\.3\.0\.0\/24 table 300/);
  expect(now.match(/iif bonsai300/g)).toHaveLength(2);

  second.child.kill('SIGTERM');
  expect(await second.ended).toBe(0);
  expect(await sh('pe', OBJECTS)).toBe(before);
});

test('thousands of routes reach the kernel before the router is quiet, and leave with their VRF', async (context) => {
  const { sh, router } = await bench(context, 'pe');
  const before = await sh('pe', EVERYTHING);
  const pe = await router('pe', {
    ...base,
    vrfs: { red: vrf(300), blue: vrf(400, { routes: discard('10.0.0.0/8') }) },
  });
  const prefixes = Array.from({ length: 10_000 }, (_, at) => `10.${at >> 8}.${at & 255}.0/24`);
  const count = async () => (await sh('pe', 'ip route show table all')).match(/^blackhole/gm)?.length;
  await pe.api.call('addRoutes', { vrf: 'red', prefixes, discard: true });
  await pe.settle();
  expect(await count()).toBe(10_001);
  await pe.api.call('deleteRoutes', { vrf: 'red', prefixes: prefixes.slice(100) });
  await pe.settle();
  expect(await count()).toBe(101);
  await pe.apply({ ...base, vrfs: { blue: vrf(400, { routes: discard('10.0.0.0/8') }) } });
  expect(await count()).toBe(1);
  expect(await sh('pe', EVERYTHING)).not.toMatch(/(table |lookup |bonsai)300/);
  pe.child.kill('SIGTERM');
  await pe.ended;
  expect(await sh('pe', EVERYTHING)).toBe(before);
});

test.for(['192.0.2.1', '2001:db8::1'])(
  'interfaces may come late, go and return, and a route leaked between two VRFs forwards through %s',
  async (locator, context) => {
    const { sh, router, cable, pings } = await bench(context, 'pe', 'a', 'b');
    const site = (label: number, device: string, net: number) =>
      vrf(label, {
        import: '65000:1',
        export: '65000:1',
        interfaces: device,
        routes: [{ prefix: `10.${net}.0.0/24`, via: `172.16.${net}.2` }],
      });
    await router('pe', {
      ...base,
      router: { ...base.router, locator },
      vrfs: { red: site(300, 'to-a', 1), blue: site(400, 'to-b', 2) },
    });
    const plug = async (name: string, net: number) => {
      await cable('pe', `to-${name}`, name, 'eth1');
      await sh('pe', `ip address add 172.16.${net}.1/30 dev to-${name}; ip link set to-${name} up`);
      await sh(
        name,
        `ip address add 172.16.${net}.2/30 dev eth1; ip link set eth1 up; ip address replace 10.${net}.0.1 dev lo
       ip route add default via 172.16.${net}.1 src 10.${net}.0.1`,
      );
    };
    const reaches = () => pings('a', '10.2.0.1');
    await plug('a', 1);
    await plug('b', 2);
    await sh('pe', `ip address add ${locator} dev lo`);
    await expect.poll(reaches).toBe(true);

    await sh('pe', 'ip link del to-b');
    expect(await reaches()).toBe(false);
    await plug('b', 2);
    await expect.poll(reaches).toBe(true);
    // Too quick for the router to see them down, but the kernel has dropped their routes.
    for (const device of ['to-b', 'bonsai300']) {
      await sh('pe', `printf 'link set ${device} down\\nlink set ${device} up\\n' | ip -batch -`);
      await expect.poll(reaches).toBe(true);
    }
    await sh('pe', 'ip link del bonsai400');
    await expect.poll(reaches).toBe(true);
  },
);

test('CEs with one address in two VRFs each have their own session, whoever dials, and their own packets', async (context) => {
  const bird = needProgram(context, 'bird');
  const { sh, router, cable, pings, start } = await bench(context, 'pe', 'red', 'blue');
  const folder = temporaryFolder();
  for (const [name, net] of [
    ['red', 1],
    ['blue', 2],
  ] as const) {
    await cable('pe', name, name, 'eth1');
    await sh('pe', `ip address add 172.16.0.1/30 dev ${name}; ip link set ${name} up`);
    await sh(name, `ip address add 172.16.0.2/30 dev eth1; ip link set eth1 up; ip address add 10.${net}.0.1 dev lo`);
    await sh(name, 'ip route add default via 172.16.0.1');
    const file = join(folder, name);
    writeFileSync(
      file,
      `router id 10.${net}.0.1; protocol device {} protocol static { ipv4; route 10.${net}.0.0/24 unreachable; }
       protocol bgp { local as 64500; neighbor 172.16.0.1 as 65000; ipv4 { import all; export all; };
         connect delay time 1; connect retry time 1; error wait time 1, 1; ${name === 'red' ? 'passive;' : ''} }`,
    );
    start(name, bird, '-f', '-c', file, '-s', `${file}.ctl`);
  }
  const ce = { address: '172.16.0.2', as: 64500 };
  const config = {
    ...base,
    bgp: { listen: '0.0.0.0:179' },
    igp: 'kernel',
    neighbors: [
      { ...ce, vrf: 'red' },
      { ...ce, vrf: 'blue', passive: true },
    ],
    vrfs: { red: vrf(300, { interfaces: 'red' }), blue: vrf(400, { interfaces: 'blue' }) },
  };
  const pe = await router('pe', config);
  const fibs = async () => (await listAll(pe.api, 'listFib', {})).map((entry) => `${entry.vrf} ${entry.prefix}`);
  await expect.poll(fibs).toEqual(['red 10.1.0.0/24', 'blue 10.2.0.0/24']);
  await pe.settle();
  expect(await pings('red', '-I', '10.1.0.1', '172.16.0.1')).toBe(true);
  expect(await pings('blue', '-I', '10.2.0.1', '172.16.0.1')).toBe(true);
  expect(await pings('red', '10.2.0.1')).toBe(false);

  // A new label moves the VRF to another table, and its CE's session with it.
  await pe.apply({ ...config, vrfs: { ...config.vrfs, red: { ...config.vrfs.red, label: 500 } } });
  expect(await sh('pe', 'ip route show table all')).not.toContain('table 300');
  expect(await sh('pe', 'ip route show table 500')).toContain('10.1.0.0/24 via 172.16.0.2 dev red');
  await pe.api.call('clear', { soft: 'in' });
  await pe.settle();
  expect((await listAll(pe.api, 'listNeighbors', {})).map((one) => [one.state, one.timesEstablished])).toEqual([
    ['Established', 1],
    ['Established', 1],
  ]);
  expect(await pings('red', '-I', '10.1.0.1', '172.16.0.1')).toBe(true);

  // Whatever a site sends to the tunnels' port could carry another VPN's label.
  await sh(
    'red',
    `${process.execPath} -e "require('dgram').createSocket('udp4').send('x', 4790, '172.16.0.1', () => process.exit())"`,
  );
  expect(await sh('pe', 'nft list chain inet bonsai tunnels')).toContain('packets 1 ');
});

test('igp: kernel follows the main table, and never a default route', async (context) => {
  const { sh, router, cable } = await bench(context, 'pe', 'far');
  await cable('pe', 'eth1', 'far', 'eth1');
  await sh('far', 'for id in 2 3; do ip address add 172.16.0.$id/29 dev eth1; done; ip link set eth1 up');
  await sh('pe', 'ip address add 172.16.0.1/29 dev eth1; ip link set eth1 up; ip route add default via 172.16.0.2');
  await sh('pe', 'ip address add 192.0.2.1 dev lo');
  const red = (id: number, routes: string[]) => ({
    red: { rd: `65000:${id}`, import: '65000:1', export: '65000:1', routes },
  });
  // The sessions run on the link, so that only the next hops depend on the routes below.
  const origin = (id: number) =>
    router('far', {
      router: { id: `192.0.2.${id}`, as: 65000 },
      bgp: { listen: `172.16.0.${id}:179` },
      neighbors: [{ address: '172.16.0.1', as: 65000, passive: true }],
      vrfs: red(id, ['10.0.0.0/24']),
    });
  await Promise.all([2, 3].map(origin));
  const neighbors = [2, 3].map((id) => ({ address: `172.16.0.${id}`, as: 65000 }));
  await sh('pe', 'ip route add 192.0.2.2 via 172.16.0.2 metric 20; ip route add 192.0.2.3 via 172.16.0.2 metric 10');
  const pe = await router('pe', { router: base.router, igp: 'kernel', neighbors, vrfs: red(1, []) });
  const via = async () => (await listAll(pe.api, 'listFib', { vrf: 'red' })).flatMap((entry) => entry.via);
  await expect.poll(via).toEqual(['192.0.2.3']);
  await sh('pe', 'ip route add 192.0.2.2 via 172.16.0.2 metric 5');
  await expect.poll(via).toEqual(['192.0.2.2']);
  await sh('pe', 'ip route flush 192.0.2.2/32');
  await expect.poll(via).toEqual(['192.0.2.3']);
  await sh('pe', 'ip route del 192.0.2.3');
  await expect.poll(via).toEqual([]);
  await sh('pe', 'ip route add 192.0.2.0/24 via 172.16.0.2; ip route add unreachable 192.0.2.2');
  await expect.poll(via).toEqual(['192.0.2.3']);
});

test('a missing privilege, a missing program and a second router are each named', async (context) => {
  const { launch, router, sh } = await bench(context, 'pe');
  const refusal = async (wrapper: string[]) => {
    const started = launch('pe', { ...base, vrfs: { red: vrf(300) } }, wrapper);
    expect(await started.ended).toBe(1);
    return started.output();
  };
  expect(await refusal(['setpriv', '--bounding-set', '-net_admin'])).toContain('needs CAP_NET_ADMIN');
  const hidden = [
    'unshare',
    '--mount',
    'sh',
    '-c',
    'mount -n --bind /dev/null "$0" && exec "$@"',
    needProgram(context, 'nft'),
  ];
  expect(await refusal(hidden)).toContain('needs nft: install the package nftables');
  await router('pe', { ...base, vrfs: { blue: vrf(400) } });
  expect(await refusal([])).toContain('another router has the Linux data plane');
  expect(await sh('pe', 'ip rule')).toContain('lookup 400');
});

test.for(['eth1 table 254', 'a"; flush ruleset', 'eth1\nlink del eth0', '-force', '../all', 'sixteen-letters-x', 'lo'])(
  'the interface name %j is refused',
  (name) => {
    const text = JSON.stringify({ ...base, vrfs: { red: vrf(300, { interfaces: [name] }) } });
    expect(() => parseConfig(text, 'pe.yaml')).toThrow(/pe\.yaml:1:\d+ vrfs\.red\.interfaces\[0\]: /);
  },
);

test('an interface belongs to one VRF', () => {
  const vrfs = { red: vrf(300, { interfaces: 'eth1' }), blue: vrf(400, { interfaces: ['eth2', 'eth1'] }) };
  expect(() => parseConfig(JSON.stringify({ ...base, vrfs }), 'pe.yaml')).toThrow(
    'interfaces[1]: eth1 is already in red',
  );
});
