/** GoBGP, the one peer that has RT constraint. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { TestContext } from 'vitest';
import { freePort } from '../../support/daemon.js';
import { needProgram } from '../../support/needs.js';
import { run, start, temporaryFolder } from '../../support/processes.js';
import { answers, type PeerFamily, type PeerRoute, type PeerSetup, versionOf } from './peer.js';

const FAMILIES = {
  ipv4: 'ipv4-unicast',
  ipv6: 'ipv6-unicast',
  vpnv4: 'l3vpn-ipv4-unicast',
  vpnv6: 'l3vpn-ipv6-unicast',
  rtc: 'rtc',
};

function configuration({ id, as, address, port, neighbors }: PeerSetup) {
  return {
    global: { config: { as, 'router-id': id, port, 'local-address-list': [address] } },
    neighbors: neighbors.map((other) => ({
      config: { 'neighbor-address': other.address, 'peer-as': other.as },
      transport: { config: { 'passive-mode': !other.dials, 'local-address': address, 'remote-port': other.port } },
      'afi-safis': other.families.map((family) => ({ config: { 'afi-safi-name': FAMILIES[family] } })),
      'route-reflector': { config: { 'route-reflector-client': !!other.client, 'route-reflector-cluster-id': id } },
    })),
  };
}

export async function startGobgp(context: TestContext, setup: PeerSetup) {
  const [gobgpd, gobgp] = ['gobgpd', 'gobgp'].map((name) => needProgram(context, name));
  const file = join(temporaryFolder(), 'gobgpd.conf');
  writeFileSync(file, setup.verbatim ?? JSON.stringify(configuration(setup)));
  const apiPort = await freePort();
  const started = start(gobgpd, [
    '-t',
    setup.verbatim ? 'toml' : 'json',
    '-f',
    file,
    '--api-hosts',
    `127.0.0.1:${apiPort}`,
    '--pprof-disable',
  ]);
  const ask = async (command: string) => {
    const { status, stdout, stderr } = await run(gobgp, ['-u', '127.0.0.1', '-p', `${apiPort}`, ...command.split(' ')]);
    if (status !== 0) throw new Error(`gobgp ${command}: ${stdout}${stderr}`);
    return stdout;
  };
  await answers(started, async () => {
    if (!started.output().includes('Add a peer configuration')) throw new Error('not yet');
    await ask('global');
  });
  const { vpn } = setup;
  for (const prefix of vpn?.prefixes ?? []) {
    const nextHop = `${versionOf(prefix) === 6 ? '::ffff:' : ''}${setup.id}`;
    const route = `${prefix} label ${vpn?.label} rd ${vpn?.rd} rt ${vpn?.target} nexthop ${nextHop}`;
    await ask(`global rib -a vpnv${versionOf(prefix)} add ${route}`);
  }

  async function routes(family: PeerFamily) {
    const found: PeerRoute[] = [];
    for (const paths of Object.values(JSON.parse(await ask(`-j global rib -a ${family}`)))) {
      for (const { nlri, attrs, 'neighbor-ip': from } of paths as ReturnType<typeof JSON.parse>) {
        if (!from) continue;
        const attribute = (wanted: number) => attrs.find(({ type }: { type: number }) => type === wanted);
        found.push({
          prefix: nlri.prefix,
          rd: nlri.rd && `${nlri.rd.admin}:${nlri.rd.assigned}`,
          label: nlri.labels?.[0],
          nextHop: (attribute(14) ?? attribute(3)).nexthop,
          asPath: (attribute(2).as_paths ?? []).flatMap(({ asns }: { asns: number[] }) => asns).join(' '),
          targets: (attribute(16)?.value ?? []).map(({ value }: { value: string }) =>
            value.replace(/^(\d+)\.(\d+):/, (_, high, low) => `${65536 * high + Number(low)}:`),
          ),
          originatorId: attribute(9)?.value,
        });
      }
    }
    return found;
  }
  return { ...started, ask, routes };
}
