import { expect, test } from 'vitest';
import { listAll } from '../../daemon/api/client.js';
import { planTunnels } from '../../tools/plan/tunnels/plan.js';
import { withTunnels } from '../../tools/plan/tunnels/write-plan.js';
import { parseScenario } from '../../tools/scenario/scenario.js';
import { linkCounters, netnsLab, runOn, sendFlows } from '../support/netns.js';

const PAYLOAD = 500;
/** UDP and IP, inside VXLAN-GPE, UDP, IP and Ethernet. */
const WIRE_BYTES = PAYLOAD + 28 + 50;
/** So many that chance keeps the least loaded link within 10% by more than five standard deviations. */
const FLOWS_FOR_A_MBPS = 100;
const SUBNETS = { a: '10.1.0', c: '10.2.0', z: '10.3.0' };

// From a to z the IGP splits at a, and again at b.
const scenario = parseScenario({
  distribution: 'mesh',
  topology: {
    nodes: ['a', 'b', 'c', 'd', 'e', 'z'],
    links: [
      ...['ab', 'ac', 'bd', 'be', 'cd', 'dz', 'ez'].map(([a, b]) => ({ a, b, 'capacity-mbps': 100 })),
      { a: 'c', b: 'e', cost: 5, 'capacity-mbps': 100 },
    ],
  },
  vpns: { red: { sites: Object.entries(SUBNETS).map(([pe, subnet]) => ({ pe, prefixes: [`${subnet}.0/24`] })) } },
});
const demands = [
  { from: 'a', to: 'z', mbps: 96 },
  { from: 'c', to: 'z', mbps: 48 },
  { from: 'z', to: 'c', mbps: 20 },
];

/** Its sites swallow the test's traffic, where they would answer each packet with an ICMP error. */
async function quietLab(context, written) {
  const lab = await netnsLab(context, written);
  const sink =
    'add table ip sink; add chain ip sink in { type filter hook input priority 0; }; add rule ip sink in udp dport 10000-19999 drop';
  for (const { pe } of written.vpns[0].sites) await runOn(lab, `red-${pe}`, 'nft', sink);
  return lab;
}

async function expectLoads(lab, links, key, sent = demands) {
  const read = () => Promise.all(links.map(async ({ from, to }) => (await linkCounters(lab, from, to)).bytes));
  const first = await read();
  for (const { from, to, mbps } of sent)
    await sendFlows(lab, `red-${from}`, `${SUBNETS[to]}.1`, mbps * FLOWS_FOR_A_MBPS, PAYLOAD);
  const mbps = (await read()).map((bytes, at) => (bytes - first[at]) / WIRE_BYTES / FLOWS_FOR_A_MBPS);
  // An idle link still carries keepalives.
  const astray = links.flatMap((link, at) =>
    Math.abs(mbps[at] - link[key]) > Math.max(0.1 * link[key], 1)
      ? `${link.from}>${link.to}: ${mbps[at]}, not ${link[key]}`
      : [],
  );
  expect(astray).toEqual([]);
}

test("the links' byte counters agree with the plan: before the tunnels, with them, and after one breaks", async (context) => {
  const plan = planTunnels(scenario.topology, demands, { maxTunnels: 3, buckets: 4 });
  expect(plan.tunnels.some(({ share }) => share < 1)).toBe(true);
  expect(plan.after.maxUtilization).toBeLessThan(0.7 * plan.before.maxUtilization);
  const lab = await quietLab(context, scenario);
  await expectLoads(lab, plan.links, 'beforeMbps');

  await lab.moveTo({ ...lab.state, scenario: withTunnels(scenario, plan) });
  await lab.untilConverged();
  await expectLoads(lab, plan.links, 'afterMbps');

  // The IGP's way from a to c is their own link.
  const path = ['a', 'b', 'e', 'c'];
  const onWay = (way) => plan.links.map((link) => ({ ...link, mbps: way.includes(link.from + link.to) ? 20 : 0 }));
  const sent = [{ from: 'a', to: 'c', mbps: 20 }];
  await lab.moveTo({ ...lab.state, scenario: { ...scenario, tunnels: [{ path, share: 1 }] } });
  await lab.untilConverged();
  await expectLoads(lab, onWay('abec'), 'mbps', sent);
  expect((await lab.event({ 'fail-link': { a: 'e', b: 'c' } })).verified).toBe(true);
  await expectLoads(lab, onWay('ac'), 'mbps', sent);
});

test('a router whose link goes down repairs alone, and those before it do not steer the packets back', async (context) => {
  const ring = parseScenario({
    distribution: 'mesh',
    topology: {
      nodes: ['a', 'b', 'z'],
      links: [
        { a: 'a', b: 'z' },
        { a: 'a', b: 'b' },
        { a: 'b', b: 'z', cost: 9 },
      ],
    },
    vpns: { red: { sites: ['a', 'z'].map((pe) => ({ pe, prefixes: [`${SUBNETS[pe]}.0/24`] })) } },
    tunnels: [{ path: ['a', 'b', 'z'] }],
  });
  const lab = await quietLab(context, ring);
  const { device } = lab.runtime.packets.layout.get('z').ports.find(({ far }) => far.node.name === 'b');
  const stateAt = async (router) => (await listAll(lab.runtime.api(router), 'listTunnels', {}))[0].up;
  const onWay = (way) =>
    ['ab', 'ba', 'az', 'bz'].map(([from, to]) => ({ from, to, mbps: way.includes(from + to) ? 10 : 0 }));
  for (const [state, way] of [
    ['down', 'abaz'],
    ['up', 'abz'],
  ]) {
    await runOn(lab, 'z', 'ip', 'link', 'set', 'dev', device, state);
    await expect.poll(() => stateAt('b')).toBe(state === 'up');
    await lab.untilConverged();
    expect(await stateAt('a')).toBe(true);
    await expectLoads(lab, onWay(way), 'mbps', [{ from: 'a', to: 'z', mbps: 10 }]);
  }
});
