/** FRR's bgpd alone, without zebra. */
import { existsSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import type { TestContext } from 'vitest';
import { need } from '../../support/needs.js';
import { start, temporaryFolder } from '../../support/processes.js';
import { answers, type PeerFamily, type PeerRoute, type PeerSetup, versionOf } from './peer.js';

// Not searched for by name: OpenBGPD's daemon is called bgpd too.
const BGPD = '/usr/lib/frr/bgpd';
const FAMILIES = { ipv4: 'ipv4 unicast', ipv6: 'ipv6 unicast', vpnv4: 'ipv4 vpn', vpnv6: 'ipv6 vpn', rtc: '' };

function configuration(setup: PeerSetup) {
  const { vpn } = setup;
  const lines = [
    'log stdout',
    ...(vpn ? ['route-map own permit 1', `set extcommunity rt ${vpn.target}`] : []),
    ...(vpn ? [`set ipv4 vpn next-hop ${setup.id}`, `set ipv6 vpn next-hop ::ffff:${setup.id}`] : []),
    `router bgp ${setup.as}`,
    `bgp router-id ${setup.id}`,
    'no bgp default ipv4-unicast',
    'no bgp ebgp-requires-policy',
    'no bgp network import-check',
    'coalesce-time 0',
    setup.more,
  ];
  for (const other of setup.neighbors) {
    const settings = (...list: unknown[]) => list.filter(Boolean).map((line) => `neighbor ${other.address} ${line}`);
    lines.push(...settings(`remote-as ${other.as}`, `port ${other.port}`, `update-source ${setup.address}`));
    lines.push(...settings('timers connect 1', 'disable-connected-check', !other.dials && 'passive', other.session));
    for (const family of other.families) {
      const own = vpn?.prefixes.filter((prefix) => family === `vpnv${versionOf(prefix)}`) ?? [];
      lines.push(
        `address-family ${FAMILIES[family]}`,
        ...settings('activate', other.client && 'route-reflector-client', other.family),
        ...own.map((prefix) => `network ${prefix} rd ${vpn?.rd} label ${vpn?.label} route-map own`),
        'exit-address-family',
      );
    }
  }
  return `${lines.filter(Boolean).join('\n')}\n`;
}

/** As vtysh does: a command ends in a zero byte, and its answer in three and a status. */
async function converse(path: string, commands: string[]) {
  const socket = connect(path);
  const left = ['enable', ...commands];
  let answer = '';
  socket.write(`${left.shift()}\0`);
  for await (const chunk of socket) {
    answer += chunk;
    if (answer.slice(-4, -1) !== '\0\0\0') continue;
    if (!answer.endsWith('\0')) break;
    if (left.length === 0) return answer.slice(0, -4);
    answer = '';
    socket.write(`${left.shift()}\0`);
  }
  throw new Error(`FRR refused ${commands}: ${answer}`);
}

export async function startFrr(context: TestContext, setup: PeerSetup) {
  need(context, existsSync(BGPD), "needs FRR's bgpd");
  const folder = temporaryFolder();
  const file = join(folder, 'bgpd.conf');
  writeFileSync(file, setup.verbatim ?? configuration(setup));
  const listen = ['-l', setup.address, '-p', `${setup.port}`, '-P', '0'];
  const started = start(BGPD, ['-Z', '-S', ...listen, '-f', file, '-i', join(folder, 'pid'), '--vty_socket', folder]);
  const ask = (...commands: string[]) => converse(join(folder, 'bgpd.vty'), commands);
  const show = async (what: string) => JSON.parse(await ask(`show bgp ${what} json`));
  await answers(started, () => show('summary'));

  async function routes(family: PeerFamily) {
    const table = (await show(FAMILIES[family])).routes ?? {};
    const found: PeerRoute[] = [];
    for (const [rd, prefixes] of Object.entries<object>(table.routeDistinguishers ?? { '': table })) {
      for (const prefix of Object.keys(prefixes)) {
        const detail = await show(`${FAMILIES[family]} ${rd && `rd ${rd}`} ${prefix}`);
        for (const path of (rd ? detail[rd] : detail)?.paths ?? []) {
          if (path.sourced) continue;
          found.push({
            prefix,
            rd: rd || undefined,
            label: path.remoteLabel,
            nextHop: path.nexthops[0].ip.replace(/^::ffff:(\w+):(\w+)$/, dotted).replace('::ffff:', ''),
            asPath: path.aspath.string.replace('Local', ''),
            targets: path.extendedCommunity?.string.match(/(?<=RT:)\S+/g) ?? [],
            originatorId: path.originatorId,
          });
        }
      }
    }
    return found;
  }
  return { ...started, ask, show, routes };
}

function dotted(_: string, high: string, low: string) {
  return Buffer.from(high.padStart(4, '0') + low.padStart(4, '0'), 'hex').join('.');
}
