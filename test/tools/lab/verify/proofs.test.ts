/** An event is verified at the cost of the VPNs that it touched, and no fault hides behind an earlier proof. */
import { expect, test, vi } from 'vitest';
import { SourceDocument } from '../../../../daemon/document/document.js';
import { parseAddress, parsePrefix } from '../../../../protocol/address.js';
import { Random } from '../../../../tools/base/random.js';
import { ConfigWriter, routerConfigs } from '../../../../tools/lab/configs/configs.js';
import { reductionOf } from '../../../../tools/lab/model/state/state.js';
import { createLab, simulate } from '../../../../tools/lab/runtimes/runtimes.js';
import { History } from '../../../../tools/lab/verify/history.js';
import { Snapshot } from '../../../../tools/lab/verify/snapshot.js';
import { verify } from '../../../../tools/lab/verify/verify.js';
import { eventSchema } from '../../../../tools/scenario/events.js';
import { viewsOf } from '../../../../tools/scenario/model/views.js';
import { ring } from '../../../support/scenarios.js';

const site = (at: number, keys = {}) => ({ pe: `pe${at}`, prefixes: [`10.${at}.0.0/24`], ...keys });
const network = () =>
  ring({
    red: { sites: [site(1), site(2)] },
    blue: { sites: [site(2), site(3), site(4)] },
    service: { sites: [site(5, { import: '1:2', export: '1:1' })] },
    client: { sites: [site(4, { import: '1:1', export: '1:2' })] },
  });
const ANNOUNCE = { announce: { vpn: 'red', pe: 'pe1', prefix: '10.9.0.0/24' } };

/** With every FIB read again, and every packet walked. */
async function freshVerdict(lab) {
  const snapshot = new Snapshot(lab.underlay, lab.network.names);
  for (const name of lab.liveRouters) await snapshot.read(name, lab.runtime.api(name));
  return verify(lab.state, snapshot);
}

function fibOf(lab, pe: string, vrf: string) {
  const { rib, forwarding } = lab.runtime.router(pe);
  return forwarding.of(rib.vrfs.get(vrf));
}

test("a site's new route has only its VPN's FIBs read, and only that VPN's packets walked", async () => {
  const lab = await simulate(network());
  const before = lab.proofs.walked;
  const step = await lab.event(ANNOUNCE);
  // Three prefixes cut seven classes of address, and red has two VRFs.
  expect([lab.proofs.walked - before, lab.snapshot.entriesRead]).toEqual([2 * 7, 3 + 3]);
  expect(step).toMatchObject(await freshVerdict(lab));
});

test("a site's new route has only its VPN's views found, its PE configured, and its VRF's section parsed", async () => {
  const lab = await simulate(network());
  const derived = () => {
    const configs = ['pe1', 'pe2', 'pe3', 'pe4', 'pe5'].map((pe) => lab.runtime.router(pe).config);
    const routes = ['red', 'blue'].map((vrf) => configs[1].vrfs.get(vrf).routes);
    return { vpns: reductionOf(lab.state).vpns, configs, routes };
  };
  const before = derived();
  const replayed = vi.spyOn(History.prototype, 'steadyVrf');
  await lab.event({ announce: { vpn: 'red', pe: 'pe2', prefix: '10.9.0.0/24' } });
  const isNew = (key: string) => derived()[key].map((one, at) => Number(one !== before[key][at]));
  expect(['vpns', 'configs', 'routes'].map(isNew)).toEqual([
    [1, 0, 0, 0],
    [0, 1, 0, 0, 0],
    [1, 0],
  ]);
  expect(new Set(replayed.mock.calls.map(([, name]) => name))).toEqual(new Set(['red']));
  replayed.mockRestore();
});

test('as targets join VPNs and part them, views and configurations are those that are worked out afresh', async () => {
  const random = new Random(1);
  const names = ['a', 'b', 'c', 'd', 'e', 'f'];
  const lab = await createLab(ring(Object.fromEntries(names.map((name) => [name, { sites: [site(1), site(2)] }]))), {});
  const writer = new ConfigWriter(lab.network, lab.runtime);
  const feeders = ({ scenario }) =>
    viewsOf(scenario).map(({ vrfs }) => vrfs.map(({ view }) => view.feeders.map(({ pe, name }) => `${pe} ${name}`)));
  let { state } = lab;
  for (let step = 0; step < 60; step++) {
    const [vpn, pe] = [random.pick(names), `pe${1 + random.below(2)}`];
    const targets = random.below(3) > 0 && { import: `1:${random.below(6)}`, export: `1:${random.below(6)}` };
    const event = SourceDocument.ofValue({ targets: { vpn, pe, ...targets } }, 'event').check(eventSchema);
    [state] = await lab.statesFor(event, state);
    const { scenario } = state;
    const fresh = { ...state, scenario: { ...scenario, vpns: [...scenario.vpns], topology: { ...scenario.topology } } };
    expect(feeders(state)).toEqual(feeders(fresh));
    const vrfs = new Set(reductionOf(state).vrfs);
    expect([...vrfs].every(({ view }) => view.feeders.every((feeder) => vrfs.has(feeder)))).toBe(true);
    expect(writer.write(state, lab.underlay)).toEqual(routerConfigs(lab.network, fresh, lab.underlay, lab.runtime));
  }
});

const manyPrefixes = () => {
  const prefixes = (at: number) => Array.from({ length: 20 }, (_, third) => `10.${at}.${2 * third}.0/24`);
  return ring({ red: { sites: [1, 2, 3].map((at) => site(at, { prefixes: prefixes(at) })) } });
};

test("one walk stands for all of a site's prefixes, and a VPN's VRFs share one list of prefixes", async () => {
  const lab = await simulate(manyPrefixes());
  const walks = vi.spyOn(lab.snapshot, 'walks');
  // Each prefix and the gap after it, and the addresses before the first. The gaps are alike too.
  expect([verify(lab.state, lab.snapshot).packets, walks.mock.calls.length]).toEqual([3 * (2 * 60 + 1), 3 * 4]);
  expect(new Set(['pe1', 'pe2', 'pe3'].map((pe) => lab.snapshot.vrfNamed(pe, 'red').prefixes)).size).toBe(1);
});

test.each([
  ['one PE lacks it', ['pe2'], undefined, 1],
  ['its own PE lacks it', ['pe1'], undefined, 3],
  ['every PE lacks it, so that it looks like a gap', ['pe1', 'pe2', 'pe3'], undefined, 3],
  ["every PE sends it to another site, so that it looks like that one's", ['pe1', 'pe2', 'pe3'], '10.3.0.0', 3],
])("a fault in one of a site's many prefixes is found when %s", async (_, pes, like, failed) => {
  const lab = await simulate(manyPrefixes());
  for (const fib of pes.map((pe) => fibOf(lab, pe, 'red')))
    fib.set(parsePrefix('10.1.14.0/24'), like ? fib.lookup(parseAddress(like)).hops : []);
  const verdict = await lab.verify();
  expect([verdict.failed, verdict.failures[0].address]).toEqual([failed, '10.1.14.0']);
});

test('a fault in one of many prefixes is found from another VPN, whose own FIB treats them alike', async () => {
  const service = site(5, { import: '1:2', export: '1:1', prefixes: ['10.5.0.0/24', '10.5.1.0/24'] });
  const lab = await simulate(
    ring({ service: { sites: [service] }, client: { sites: [site(4, { import: '1:1', export: '1:2' })] } }),
  );
  fibOf(lab, 'pe5', 'service').set(parsePrefix('10.5.1.0/24'), []);
  expect((await lab.verify()).failures.map(({ vpn }) => vpn)).toEqual(['service', 'client']);
});

test('after each kind of event the verdict is that of a fresh proof', async () => {
  const lab = await simulate(network());
  for (const event of [
    { announce: { vpn: 'service', pe: 'pe5', prefix: '10.8.0.0/24' } },
    { announce: { vpn: 'red', pe: 'pe5', prefix: '10.7.0.0/24' } },
    { 'fail-access': { vpn: 'blue', pe: 'pe3' } },
    { 'fail-link': ['pe2', 'pe3'] },
    { 'fail-router': 'pe5' },
    { 'restore-router': 'pe5' },
  ])
    expect(await lab.event(event)).toMatchObject({ ...(await freshVerdict(lab)), verified: true });
});

test('a FIB that goes wrong in a VPN that no event touched fails, with the other VPNs that pass through it', async () => {
  const lab = await simulate(network());
  fibOf(lab, 'pe5', 'service').set(parsePrefix('10.5.0.0/24'), []);
  const { failures } = await lab.event(ANNOUNCE);
  expect(failures.map(({ kind, vpn }) => `${kind} in ${vpn}`)).toEqual([
    'black hole in service',
    'black hole in client',
  ]);
  expect((await lab.verify()).failed).toBe(2);
});

test("a route that never reaches another VPN's FIB fails there, though that FIB has not changed", async () => {
  const lab = await simulate(network());
  vi.spyOn(lab.runtime.router('pe4').forwarding, 'set').mockImplementation(() => {});
  const { failures } = await lab.event({ announce: { vpn: 'service', pe: 'pe5', prefix: '10.8.0.0/24' } });
  expect(failures).toMatchObject([{ kind: 'black hole', vpn: 'client', address: '10.8.0.0' }]);
});

test('a PE interns no attributes for the routes of a VPN that it lacks', async () => {
  const lab = await simulate(network(), { distribution: 'reflector' });
  const { rib, bgp } = lab.runtime.router('pe3');
  const intern = vi.spyOn(rib.stores.pool, 'intern');
  const received = bgp.vpnRoutesReceived;
  await lab.event(ANNOUNCE);
  expect([bgp.vpnRoutesReceived > received, intern.mock.calls.length]).toEqual([true, 0]);
});
