/** Other people's routing daemons, and their configurations: as reflectors, as CEs, and for OSPF. */
import { formatPrefix, type IpVersion, versionOf } from '../../../protocol/address.js';
import { LAB_AS } from '../network.js';
import type { RouterConfig } from '../runtime.js';
import { addressOf, type LabNode, type Layout, type PlacedSite } from './layout.js';
import { ceAs, ceVersions } from './router-config.js';
import { wholeCosts } from './underlay.js';

export interface Program {
  /** Its configuration is NAME.conf. */
  readonly name: string;
  readonly config: string;
  /** SIGHUP makes it read its file again. Otherwise it is restarted. */
  readonly reloads: boolean;
  /** It stays in the foreground. `sockets` is a folder for its control socket. */
  command(file: string, sockets: string): string[];
}

interface Neighbor {
  readonly address: string;
  readonly as: number;
  readonly families: readonly string[];
  readonly 'route-reflector-client'?: boolean;
}

/** Short, because these daemons do not watch the IGP for a dead peer. */
const HOLD_SECONDS = 9;

function bird(name: string, id: string, lines: readonly string[]): Program {
  const config = ['log stderr { warning, error, fatal };', `router id ${id};`, 'protocol device { }', ...lines, ''];
  const command = (file: string, sockets: string): string[] => [
    'bird',
    '-f',
    '-c',
    file,
    '-s',
    `${sockets}/${name}.ctl`,
  ];
  return { name, config: config.join('\n'), reloads: true, command };
}

function frr(as: number, id: string, lines: readonly string[]): Program {
  const common = [
    `bgp router-id ${id}`,
    'no bgp default ipv4-unicast',
    'no bgp ebgp-requires-policy',
    'no bgp network import-check',
    'coalesce-time 0',
    `timers bgp ${HOLD_SECONDS / 3} ${HOLD_SECONDS}`,
  ];
  return {
    name: 'frr',
    config: `router bgp ${as}\n${[...common, ...lines].map((line) => ` ${line}\n`).join('')}`,
    reloads: false,
    // By its path, since OpenBGPD has a bgpd too. Without zebra, and as the user who starts it.
    command: (file, sockets) => [
      '/usr/lib/frr/bgpd',
      '-Z',
      '-S',
      '-P',
      '0',
      '-f',
      file,
      '-i',
      `${sockets}/bgpd.pid`,
      '--vty_socket',
      sockets,
    ],
  };
}

function known<T>(names: Readonly<Record<string, T>>, families: readonly string[]): T[] {
  return families.flatMap((family) => names[family] ?? []);
}

function birdReflector(id: string, neighbors: readonly Neighbor[]): Program {
  const channel = (name: string): string =>
    `  ${name} mpls { igp table master4; import all; export all; next hop keep; ${name === 'vpn6' ? 'extended next hop; ' : ''}};`;
  return bird('bird', id, [
    'vpn4 table vpns4;',
    'vpn6 table vpns6;',
    '# A reflector forwards nothing, so any next hop will do.',
    'protocol static { ipv4; route 0.0.0.0/0 via "lo"; }',
    ...neighbors.flatMap((neighbor, at) => [
      `protocol bgp peer${at + 1} {`,
      `  local ${id} as ${LAB_AS}; neighbor ${neighbor.address} as ${neighbor.as}; multihop;`,
      `  hold time ${HOLD_SECONDS}; connect delay time 1; error wait time 1, 2;`,
      ...(neighbor['route-reflector-client'] ? ['  rr client;'] : []),
      ...known({ vpnv4: 'vpn4', vpnv6: 'vpn6' }, neighbor.families).map(channel),
      '}',
    ]),
  ]);
}

function frrReflector(id: string, neighbors: readonly Neighbor[]): Program {
  const family = (name: string, heading: string): string[] => [
    `address-family ${heading}`,
    ...neighbors
      .filter(({ families }) => families.includes(name))
      .flatMap(({ address, 'route-reflector-client': client }) => [
        ` neighbor ${address} activate`,
        ...(client ? [` neighbor ${address} route-reflector-client`] : []),
      ]),
    'exit-address-family',
  ];
  return frr(LAB_AS, id, [
    ...neighbors.flatMap(({ address, as }) => [
      `neighbor ${address} remote-as ${as}`,
      `neighbor ${address} update-source ${id}`,
    ]),
    ...family('vpnv4', 'ipv4 vpn'),
    ...family('vpnv6', 'ipv6 vpn'),
  ]);
}

function gobgpReflector(id: string, neighbors: readonly Neighbor[]): Program {
  const names = { vpnv4: 'l3vpn-ipv4-unicast', vpnv6: 'l3vpn-ipv6-unicast', rtc: 'rtc' };
  const config = {
    global: { config: { as: LAB_AS, 'router-id': id } },
    neighbors: neighbors.map(({ address, as, families, 'route-reflector-client': client = false }) => ({
      config: { 'neighbor-address': address, 'peer-as': as },
      transport: { config: { 'local-address': id } },
      timers: { config: { 'hold-time': HOLD_SECONDS, 'idle-hold-time-after-reset': 1 } },
      'afi-safis': known(names, families).map((name) => ({ config: { 'afi-safi-name': name } })),
      'route-reflector': { config: { 'route-reflector-client': client, 'route-reflector-cluster-id': id } },
    })),
  };
  return {
    name: 'gobgp',
    config: `${JSON.stringify(config, undefined, 2)}\n`,
    reloads: true,
    command: (file) => ['gobgpd', '-t', 'json', '-f', file, '--api-hosts', '127.0.0.1:50051', '--pprof-disable'],
  };
}

/** From the configuration that Bonsai would have had in its place. */
export function reflectorProgram({ software, loopbacks: [id] }: LabNode, config: RouterConfig): Program {
  const write = software === 'bird' ? birdReflector : software === 'frr' ? frrReflector : gobgpReflector;
  return write(id, (config.neighbors ?? []) as Neighbor[]);
}

/** It announces the site's prefixes and nothing else. The site's own default route carries its packets. */
export function ceProgram(placed: PlacedSite, { network }: Layout): Program {
  const { node, site, vrf } = placed;
  const { as } = network.get(vrf.pe);
  const [port] = node.ports;
  const prefixes = (version: IpVersion): string[] =>
    site.prefixes.filter(({ address }) => versionOf(address) === version).map(formatPrefix);
  const birdLines = (version: IpVersion): string[] => [
    `protocol static { ipv${version};`,
    ...prefixes(version).map((prefix) => `  route ${prefix} unreachable;`),
    '}',
    `protocol bgp pe${version} {`,
    `  local ${addressOf(port, version)} as ${ceAs(node)}; neighbor ${addressOf(port.far, version)} as ${as};`,
    `  passive; hold time ${HOLD_SECONDS}; error wait time 1, 2;`,
    `  ipv${version} { import all; export where source = RTS_STATIC; };`,
    '}',
  ];
  const frrLines = (version: IpVersion): string[] => [
    `neighbor ${addressOf(port.far, version)} remote-as ${as}`,
    `neighbor ${addressOf(port.far, version)} passive`,
    `address-family ipv${version} unicast`,
    ...prefixes(version).map((prefix) => ` network ${prefix}`),
    ` neighbor ${addressOf(port.far, version)} activate`,
    'exit-address-family',
  ];
  const versions = ceVersions(placed);
  if (node.software === 'bird') return bird('bird', port.address, versions.flatMap(birdLines));
  return frr(ceAs(node), port.address, versions.flatMap(frrLines));
}

export function ospfProgram({ name, loopbacks: [id], ports }: LabNode, { network }: Layout): Program {
  const cost = wholeCosts(network.topology.links);
  const entries = ports.flatMap(({ device, link, far }) => {
    if (far.node.outside) return `    stubnet ${far.node.outside.address}/32 { cost 1; };`;
    return link
      ? `    interface "${device}" { type ptp; cost ${cost(link, name)}; hello 1; dead 4; retransmit 2; };`
      : [];
  });
  return bird('ospf', id, [
    "# The route's realm is OSPF's cost, which is where `igp: kernel` reads it.",
    'protocol kernel {',
    '  merge paths on;',
    `  ipv4 { export filter { if net.len != 32 || net = ${id}/32 then reject; krt_realm = ospf_metric1; krt_prefsrc = ${id}; accept; }; };`,
    '}',
    'protocol ospf v2 {',
    ...(network.get(name).reflector === undefined ? [] : ['  stub router yes;']),
    '  area 0 {',
    '    interface "lo" { stub yes; };',
    ...entries,
    '  };',
    '}',
  ]);
}
