/** BIRD 2. Its sessions are named n0, n1 and so on, and each family's table is `t_` and the family's name. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { TestContext } from 'vitest';
import { needProgram } from '../../support/needs.js';
import { run, start, temporaryFolder } from '../../support/processes.js';
import { answers, type PeerFamily, type PeerNeighbor, type PeerSetup, versionOf } from './peer.js';

const CHANNELS = { ipv4: 'ipv4', ipv6: 'ipv6', vpnv4: 'vpn4 mpls', vpnv6: 'vpn6 mpls', rtc: '' };

function session(own: PeerSetup, other: PeerNeighbor, at: number) {
  const channels = other.families.map((family) => {
    const igp = family.endsWith('6') ? 'igp table master6; igp table master4;' : 'igp table master4;';
    const nextHop = family.endsWith('6') ? `extended next hop; next hop address ::ffff:${own.id};` : '';
    return `${CHANNELS[family]} { table t_${family}; import all; export all; ${igp}
      ${nextHop || `next hop address ${own.id};`} ${other.family ?? ''} };`;
  });
  return `protocol bgp n${at} {
    local ${own.address} port ${own.port} as ${own.as}; neighbor ${other.address} port ${other.port} as ${other.as};
    strict bind; multihop; connect delay time 1; connect retry time 1; error wait time 1, 1; debug { events, states };
    ${other.dials ? '' : 'passive;'} ${other.client ? 'rr client;' : ''} ${other.session ?? ''} ${channels.join('\n')}
  }`;
}

function configuration(setup: PeerSetup) {
  const { vpn } = setup;
  const originated = vpn?.prefixes.map(
    (prefix) => `protocol static { vpn${versionOf(prefix)} { table t_vpnv${versionOf(prefix)}; };
      route ${vpn.rd} ${prefix} blackhole { bgp_ext_community.add((rt, ${vpn.target.replace(':', ', ')})); }; }`,
  );
  return `router id ${setup.id}; log stderr all; protocol device {}
    ipv4 table t_ipv4; ipv6 table t_ipv6; vpn4 table t_vpnv4; vpn6 table t_vpnv6;
    protocol static { ipv4 { table master4; }; route 0.0.0.0/0 via "lo"; }
    protocol static { ipv6 { table master6; }; route ::/0 via "lo"; }
    ${originated?.join('\n') ?? ''} ${setup.more ?? ''}
    ${setup.neighbors.map((other, at) => session(setup, other, at)).join('\n')}`;
}

/** Further paths to a prefix begin with spaces in its place. */
function parseRoutes(text: string) {
  let key: string[] = [];
  return text.split(/\n(?!\t)/).flatMap((block) => {
    const head = /^(.*?)\s*(?:unicast|unreachable|blackhole) \[/.exec(block);
    if (head?.[1]) key = head[1].split(' ');
    if (!head || !block.includes('Type: BGP')) return [];
    const bgp = Object.fromEntries([...block.matchAll(/^\tBGP\.(\w+)[^:]*: ?(.*)$/gm)].map((line) => line.slice(1)));
    return {
      prefix: key[key.length - 1],
      rd: key.length > 1 ? key[0] : undefined,
      label: bgp.mpls_label_stack && Number(bgp.mpls_label_stack),
      nextHop: bgp.next_hop.replace('::ffff:', ''),
      asPath: bgp.as_path,
      targets: [...(bgp.ext_community ?? '').matchAll(/\(rt, (\S+), (\d+)\)/g)].map((rt) => `${rt[1]}:${rt[2]}`),
      originatorId: bgp.originator_id,
      bgp,
    };
  });
}

export async function startBird(context: TestContext, setup: PeerSetup, flags: string[] = []) {
  const [bird, birdc] = ['bird', 'birdc'].map((name) => needProgram(context, name));
  const folder = temporaryFolder();
  const [file, socket] = ['bird.conf', 'bird.ctl'].map((name) => join(folder, name));
  writeFileSync(file, setup.verbatim ?? configuration(setup));
  const started = start(bird, ['-f', '-c', file, '-s', socket, ...flags]);
  const ask = async (command: string) => {
    const { status, stdout, stderr } = await run(birdc, ['-s', socket, command]);
    if (status !== 0) throw new Error(`birdc ${command}: ${stdout}${stderr}`);
    return stdout;
  };
  await answers(started, () => ask('show status'));
  return {
    ...started,
    ask,
    routes: async (family: PeerFamily) => parseRoutes(await ask(`show route table t_${family} all`)),
  };
}

/** For `more`: a protocol of this name that originates the routes. `attributes` are filter statements. */
export function birdRoutes(name: string, prefixes: string[], attributes = '') {
  const family = `ipv${versionOf(prefixes[0])}`;
  const routes = prefixes.map((prefix) => `route ${prefix} blackhole ${attributes && `{ ${attributes} }`};`);
  return `protocol static ${name} { ${family} { table t_${family}; }; ${routes.join(' ')} }\n`;
}
