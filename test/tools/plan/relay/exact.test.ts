import { describe, expect, test } from 'vitest';
import { comparePrefixes, contains, formatPrefix } from '../../../../protocol/address.js';
import { NoPlanError } from '../../../../tools/base/errors.js';
import { Random } from '../../../../tools/base/random.js';
import { planRelay } from '../../../../tools/plan/relay/plan.js';
import { readScenario } from '../../../../tools/scenario/scenario.js';
import { IgpPaths } from '../../../../tools/topology/igp-paths.js';
import { needData } from '../../../support/needs.js';
import { generated, row } from './networks.js';

const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

/** Every lawful set of hubs of one VPN, with its entries by PE and its least volume times detour. */
function everyPlan({ topology }, vpn, { matrix, maxDetourMs, redundancy, pin, forbid }) {
  const paths = new IgpPaths(topology);
  const pes = vpn.sites.map(({ pe }) => pe);
  const routes = vpn.sites.flatMap(({ pe, prefixes }) => prefixes.map((prefix) => ({ pe, prefix })));
  const ownersOf = (to) => routes.filter(({ prefix }) => comparePrefixes(prefix, to) === 0).map(({ pe }) => pe);
  const holds = (spoke, to) => routes.some(({ pe, prefix }) => pe === spoke && contains(prefix, to));
  const delay = (from, owners) =>
    paths.delayMs(from, owners.toSorted((a, b) => paths.cost(from, a) - paths.cost(from, b))[0]);
  const extra = (from, hub, owners) => paths.delayMs(from, hub) + delay(hub, owners) - delay(from, owners);
  const detour = (from, hub, to) => (holds(from, to) ? 0 : extra(from, hub, ownersOf(to)));
  const sent = (from) => vpn.traffic.filter((flow) => flow.from === from);
  const serves = (hub, from) => {
    if (matrix === 'usage') return sent(from).every(({ to }) => detour(from, hub, to) <= maxDetourMs);
    return routes.every((route) => detour(from, hub, route.prefix) <= maxDetourMs);
  };
  const loads = pes.map((from) =>
    pes.map((hub) =>
      serves(hub, from) ? sum(sent(from).map(({ to, mbps }) => mbps * detour(from, hub, to))) : Infinity,
    ),
  );
  const popsOf = (some) => new Set(topology.nodes.filter(({ name }) => some.includes(name)).map(({ pop }) => pop)).size;
  const defaults = routes.map(({ prefix }) => (prefix.address.length === 1 ? '0.0.0.0/0' : '::/0'));
  const held = (test) => routes.filter(({ prefix }) => test(prefix)).map(({ prefix }) => formatPrefix(prefix));
  const full = new Set(held(() => true)).size;
  const asSpoke = pes.map((pe) => new Set([...defaults, ...held((prefix) => holds(pe, prefix))]).size);
  return Array.from({ length: 2 ** pes.length }, (_, bits) => pes.filter((_, at) => bits & (1 << at))).flatMap(
    (hubs) => {
      const isHub = (pe) => hubs.includes(pe);
      const lawful =
        routes.every(({ pe, prefix }) => prefix.length > 0 || isHub(pe)) &&
        pin.every(({ pe }) => isHub(pe) || !pes.includes(pe)) &&
        !forbid.some(({ pe }) => isHub(pe)) &&
        popsOf(hubs) >= Math.min(redundancy, popsOf(pes));
      const load = sum(
        pes.map((pe, at) => (isHub(pe) ? 0 : Math.min(...loads[at].filter((_, hub) => isHub(pes[hub]))))),
      );
      const entries = new Map(pes.map((pe, at) => [pe, isHub(pe) ? full : asSpoke[at]]));
      return lawful && load < Infinity ? [{ entries, total: sum([...entries.values()]), load }] : [];
    },
  );
}

const bestOf = (plans) => plans.toSorted((a, b) => a.total - b.total || a.load - b.load)[0];

function optionsFor(seed: number, pes: string[]) {
  const random = new Random(seed);
  const [pinned, forbidden] = random.shuffled(pes);
  return {
    matrix: random.pick(['usage', 'full-mesh'] as const),
    maxDetourMs: random.pick([0, 2, 5, 9, 15]),
    redundancy: random.pick([1, 1, 2, 3]),
    pin: random.next() < 0.3 ? [{ pe: pinned }] : [],
    forbid: random.next() < 0.3 ? [{ pe: forbidden }] : [],
  };
}

describe('against brute force', () => {
  test('best finds the fewest entries, and among those the least volume times detour', async () => {
    const seen = { impossible: 0, greedyWorse: 0 };
    for (let seed = 1; seed <= 120; seed++) {
      const scenario = generated(seed, 10, [8]);
      const options = optionsFor(
        seed,
        scenario.vpns[0].sites.map(({ pe }) => pe),
      );
      const best = bestOf(everyPlan(scenario, scenario.vpns[0], options));
      if (!best) {
        await expect(planRelay(scenario, options), `seed ${seed}`).rejects.toThrow(/forbidden|may have a hub/);
        seen.impossible++;
        continue;
      }
      const { totals, proof } = await planRelay(scenario, options);
      expect([totals.entries, totals.extraMbpsMs, totals.overLimit], `seed ${seed}`).toEqual([
        best.total,
        best.load,
        0,
      ]);
      expect(proof).toEqual({ optimal: true, entriesBound: best.total, gap: 0 });
      for (const method of ['latency', 'latency-volume'] as const) {
        const greedy = (await planRelay(scenario, { ...options, method })).totals;
        expect(greedy.overLimit).toBe(0);
        expect(greedy.entries).toBeGreaterThanOrEqual(best.total);
        if (greedy.entries > best.total) seen.greedyWorse++;
      }
    }
    expect(seen.impossible).toBeGreaterThan(2);
    expect(seen.greedyWorse).toBeGreaterThan(20);
  });

  test("a limit on each PE's entries is solved across the VPNs, and refused only if no plan meets it", async () => {
    let relieved = 0;
    for (let seed = 1; seed <= 25; seed++) {
      const scenario = generated(seed, 6, [5, 4, 4]);
      const options = { ...optionsFor(seed, ['r0', 'r1']), maxDetourMs: 12, pin: [], forbid: [] };
      const [first, second, third] = scenario.vpns.map((vpn) => everyPlan(scenario, vpn, options));
      const plans = first
        .flatMap((a) => second.flatMap((b) => third.map((c) => [a, b, c])))
        .map((parts) => ({
          total: sum(parts.map(({ total }) => total)),
          load: sum(parts.map(({ load }) => load)),
          fullest: Math.max(
            ...scenario.topology.nodes.map(({ name }) => sum(parts.map(({ entries }) => entries.get(name) ?? 0))),
          ),
        }));
      const least = Math.min(...plans.map(({ fullest }) => fullest));
      const best = bestOf(plans.filter(({ fullest }) => fullest <= least));
      const { totals, routers, proof } = await planRelay(scenario, { ...options, maxEntries: [{ entries: least }] });
      expect([totals.entries, totals.extraMbpsMs, proof?.optimal], `seed ${seed}`).toEqual([
        best.total,
        best.load,
        true,
      ]);
      expect(Math.max(...Object.values(routers).map(({ entries }) => entries))).toBe(least);
      await expect(planRelay(scenario, { ...options, maxEntries: [{ entries: least - 1 }] })).rejects.toThrow(
        NoPlanError,
      );
      if (bestOf(plans).fullest > least) relieved++;
    }
    expect(relieved).toBeGreaterThan(5);
  });
});

describe('a limit on entries that cannot be met', () => {
  test('names the PE and what makes it a hub', async () => {
    const scenario = row('abcde', { prefixes: { b: ['0.0.0.0/0'] } }, ['red', 'blue']);
    await expect(planRelay(scenario, { maxDetourMs: 99, maxEntries: [{ pe: 'b', entries: 9 }] })).rejects.toThrow(
      /^b cannot keep to 9 entries: it needs at least 10\n {2}5 as a hub of red: it has a site that announces 0.0.0.0\/0/,
    );
  });

  test('names the PEs that compete, when each alone could be relieved', async () => {
    // Four VPNs need a hub each, and a PE has room to be one: 3 + 2 + 2 + 2 entries.
    const scenario = row('abc', {}, ['red', 'blue', 'green', 'pink']);
    await expect(planRelay(scenario, { maxDetourMs: 99, maxEntries: [{ entries: 9 }] })).rejects.toThrow(
      /^[abc] cannot keep to 9 entries: .* comes nearest it has 10\n {2}3 as a hub of \w+: a needs a or b or c as its hub/,
    );
  });
});

test('when time runs out, best gives a lawful plan and a true bound', async () => {
  const scenario = generated(3, 40, [40, 30]);
  const optimum = (await planRelay(scenario)).totals.entries;
  const { totals, proof } = await planRelay(scenario, { timeLimitSeconds: 0 });
  expect(totals.overLimit).toBe(0);
  expect(proof?.optimal).toBe(false);
  expect(proof?.entriesBound).toBeLessThan(optimum);
  expect(proof?.gap).toBeCloseTo(1 - Number(proof?.entriesBound) / totals.entries);
});

// The optima with the map's one placeholder delay read as 1 ms.
test.for([
  ['usage', [64_011, 26_542, 22_429, 18_819, 11_691]],
  ['full-mesh', [86_114, 41_307, 34_192, 27_806, 16_340]],
] as const)(
  'sixty VPNs on the AT&T map reach the known optimum with the %s matrix',
  async ([matrix, known], context) => {
    const scenario = readScenario(needData(context, '..', 'scenarios', 'att-vpns.yaml'));
    for (const [at, maxDetourMs] of [0, 2.5, 3.7, 5.5, 11.5].entries()) {
      const { totals, proof } = await planRelay(scenario, { matrix, maxDetourMs });
      expect(totals).toMatchObject({ fullEntries: 129_462, entries: known[at], overLimit: 0 });
      expect(proof?.optimal).toBe(true);
    }
  },
);
