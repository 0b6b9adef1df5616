import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { afterEach, expect, test, vi } from 'vitest';
import { AdjRibOut } from '../../../../daemon/distributions/bgp/adj-rib-out.js';
import { Deferral } from '../../../../daemon/distributions/bgp/deferral.js';
import { BgpSpeaker } from '../../../../daemon/distributions/bgp/speaker.js';
import { Inbox } from '../../../../daemon/distributions/two-step/inbox.js';
import { TwoStep } from '../../../../daemon/distributions/two-step/two-step.js';
import { Forwarding } from '../../../../daemon/router/forwarding.js';
import { UNCHANGED } from '../../../../rib/policy/route-policy.js';
import { AttributePool } from '../../../../rib/store/attribute-pool.js';
import { DefaultRoute } from '../../../../rib/update-group/default-route.js';
import { UpdateRound } from '../../../../rib/update-group/update-round.js';
import { Aggregates } from '../../../../rib/vrf/aggregates.js';
import { VrfRoutes } from '../../../../rib/vrf/vrf-routes.js';
import { runAllJobs } from '../../../../tools/jobs/jobs.js';
import { generateChaos } from '../../../../tools/lab/chaos/generate.js';
import { playChaos } from '../../../../tools/lab/chaos/play.js';
import { shrink } from '../../../../tools/lab/chaos/shrink.js';
import { parseScenario, readScenario } from '../../../../tools/scenario/scenario.js';
import { writeScenario } from '../../../../tools/scenario/write-scenario.js';
import { bonsai, temporaryFolder } from '../../../support/processes.js';

afterEach(() => vi.restoreAllMocks());

// In this thread: the tests below run the same code, and another process would have to compile it again.
test('200 seeds end clean', { timeout: 1_200_000 }, async () => {
  const results = await runAllJobs({ task: 'chaos', common: { firstSeed: 1 }, count: 200 }, { jobs: 1 });
  expect(results).toEqual(Array.from({ length: 200 }, (_, run) => ({ seed: run + 1 })));
});

test('the command counts its clean runs', async () => {
  const { status, stdout } = await bonsai('lab', 'chaos', '--runs', '2', '--jobs', '1', '--out', temporaryFolder());
  expect([stdout, status]).toEqual(['2 of 2 runs were clean.\n', 0]);
});

const found = fileURLToPath(new URL('found/', import.meta.url));

test.for(readdirSync(found))('%s stays mended', async (file) => {
  expect(await playChaos(readScenario(found + file))).toBeUndefined();
});

/** `first` only saves time: it is the seed at which a search from 1 caught the fault. */
async function firstFinding(invariants: string[], wanted = (_) => true, first = 1) {
  for (let seed = first; seed < first + 2000; seed++) {
    const scenario = generateChaos(seed);
    const failure = wanted(scenario) && (await playChaos(parseScenario(scenario)));
    if (failure && invariants.includes(failure.invariant)) return { scenario, failure };
  }
  throw new Error('the fault was not caught');
}

const missWithdrawals = () => vi.spyOn(UpdateRound.prototype, 'withdrawGone').mockImplementation(() => {});

test('a missed withdrawal is caught, and shrinks to a short file that replays it', async () => {
  missWithdrawals();
  const small = (one) => one.distribution === 'mesh' && JSON.stringify(one).length < 1900;
  const finding = await firstFinding(['forwarding', 'fresh start'], small, 86);
  const { scenario, failure } = await shrink(finding);
  const file = `${temporaryFolder()}/found.yaml`;
  writeScenario(parseScenario(scenario), [], file);
  expect(JSON.stringify(scenario).length).toBeLessThan(600);
  expect(await playChaos(readScenario(file))).toEqual(failure);
  vi.restoreAllMocks();
  expect(await playChaos(readScenario(file))).toBeUndefined();
});

test('a hub or a server that offers itself before it holds the routes is caught', async () => {
  for (const { prototype } of [BgpSpeaker, TwoStep]) vi.spyOn(prototype, 'converged', 'get').mockReturnValue(true);
  const changesPlan = ({ tables, chaos: { rounds } }) =>
    tables !== 'full' && rounds[0].length === 1 && rounds[0][0].event?.plan;
  expect((await firstFinding(['no loss'], changesPlan, 114)).failure.message).toContain('black hole');
});

test('an End-of-RIB that waits only for peers of its own family is caught', async () => {
  const { findAwaited } = Deferral.prototype;
  vi.spyOn(Deferral.prototype, 'findAwaited').mockImplementation(function () {
    return findAwaited.call(this).filter(({ vrf }) => vrf === 'default');
  });
  const restartsWithCes = ({ chaos }) => chaos.bgp.ces && chaos.rounds[0].length === 1 && chaos.rounds[0][0].restart;
  expect((await firstFinding(['no loss'], restartsWithCes, 272)).failure.message).toMatch(
    /lost .* graceful restart of pe/,
  );
});

test("an End-of-RIB that does not wait for a range's clients is caught", async () => {
  const { findAwaited } = Deferral.prototype;
  vi.spyOn(Deferral.prototype, 'findAwaited').mockImplementation(function () {
    const { neighbors } = this.speaker;
    return findAwaited.call({ ...this, speaker: { neighbors: { ranges: [], values: () => neighbors.values() } } });
  });
  const restartsReflectors = ({ chaos }) =>
    chaos.bgp.ranges && chaos.rounds.some(([{ restart }]) => restart?.[1] === 'rr2');
  expect((await firstFinding(['no loss'], restartsReflectors, 1181)).failure.message).toContain(
    'restart of rr1 and rr2',
  );
});

test('a reflector that asks only for what its clients with RT constraint want is caught', async () => {
  vi.spyOn(BgpSpeaker.prototype, 'askForAllWhereNeeded').mockImplementation(() => {});
  const mixed = ({ distribution, chaos }) => distribution === 'reflector-rtc' && chaos.bgp['without-rtc'];
  expect((await firstFinding(['forwarding'], mixed)).failure.message).toMatch(/black hole|wrong site/);
});

test("a filter that sees the targets before the export policy's changes is caught", async () => {
  const { wants } = AdjRibOut.prototype;
  vi.spyOn(AdjRibOut.prototype, 'wants').mockImplementation(function (path) {
    return wants.call(this, path, UNCHANGED);
  });
  const renames = ({ distribution, chaos }) => distribution === 'reflector-rtc' && chaos.bgp['renamed-target'];
  expect((await firstFinding(['forwarding'], renames)).failure.message).toContain('black hole');
});

const hasGuests = ({ chaos }) => chaos.rounds[0][0].guest;

test('an aggregate that suppresses nothing is caught', async () => {
  vi.spyOn(Aggregates.prototype, 'suppresses').mockReturnValue(false);
  expect((await firstFinding(['guests'], hasGuests)).failure.message).toContain('the model says');
});

test('a default that ignores its condition is caught', async () => {
  vi.spyOn(DefaultRoute.prototype, 'path', 'get').mockImplementation(function () {
    return this.own;
  });
  expect((await firstFinding(['guests'], hasGuests)).failure.message).toContain('CE holds [0.0.0.0/0');
});

test('mappings that outlive their PE are caught', async () => {
  vi.spyOn(Inbox.prototype, 'stop').mockImplementation(() => {});
  const finding = await firstFinding(
    ['forwarding', 'fresh start', 'empty pools'],
    ({ distribution }) => distribution === 'two-step',
    155,
  );
  expect(finding.failure.round).toBeGreaterThan(0);
});

test('an attribute set that is never released is caught', async () => {
  vi.spyOn(AttributePool.prototype, 'release').mockImplementationOnce(() => {});
  expect((await playChaos(parseScenario(generateChaos(1)))).message).toMatch(/still holds 1 attribute sets/);
});

test("another VPN's label that lasts for one instant is caught", async () => {
  const { set } = Forwarding.prototype;
  vi.spyOn(Forwarding.prototype, 'set').mockImplementation(function (vrf, prefix, hops) {
    const other = [...vrf.rib.vrfs.values()].find(({ name }) => name !== vrf.name && name !== 'default');
    if (other) set.call(this, vrf, prefix, [{ kind: 'local', address: '', label: other.label, weight: 1 }]);
    set.call(this, vrf, prefix, hops);
  });
  expect((await firstFinding(['isolation'])).failure.round).toBe(0);
});

test('a spoke that swallows a nested prefix is caught', async () => {
  vi.spyOn(VrfRoutes.prototype, 'ownPrefixes').mockReturnValue([]);
  expect((await firstFinding(['forwarding'], ({ tables }) => tables === 'relay', 13)).failure.message).toContain(
    'wrong site',
  );
});
