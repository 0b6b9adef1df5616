/**
 * Plans a real table for a ring of routers, runs it in the simulator, and verifies it. It exits with 1 if a packet goes
 * wrong, or a router's counts differ from the planner's.
 *
 *   node --max-old-space-size=8192 dist/tools/bench/crio-sim.js TABLE [--routers 10] [--fail]
 */
import { isDeepStrictEqual, parseArgs } from 'node:util';
import { formatRun } from '../cli/lab-tables.js';
import { runLab } from '../lab/run.js';
import { planCrio, withCrioPlan } from '../plan/crio/index.js';
import { DEFAULT_LINK } from '../topology/topology.js';
import { internetScenario, oneAs, peakMiB } from './crio-internet.js';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { routers: { type: 'string', default: '10' }, fail: { type: 'boolean' } },
});
const nodes = Array.from({ length: Number(values.routers) }, (_, at) => ({ name: `r${at + 1}` }));
const links = nodes.map(({ name }, at) => ({
  ...DEFAULT_LINK,
  a: name,
  b: nodes[(at + 1) % nodes.length].name,
  delayMs: 5,
}));
const scenario = internetScenario({ nodes, links }, oneAs({ nodes, links }), positionals[0], 20_000);
const plan = planCrio(scenario);
const seconds = (): string => `${(performance.now() / 1000).toFixed(1)} s`;
console.error(`${seconds()}: planned ${plan.bgp?.fullPrefixes} prefixes`);
const events = values.fail ? [{ failRouter: 'r2' }, { restoreRouter: 'r2' }] : [];
const result = await runLab(
  { ...withCrioPlan(scenario, plan), events },
  { onStep: ({ event }) => console.error(`${seconds()}: ${event}`) },
);
const agree = nodes.every(({ name }) => isDeepStrictEqual(result.routers[name].classes, plan.routers[name].classes));
console.log(formatRun(result));
console.log(
  `\nThe planner's counts ${agree ? 'equal' : 'DIFFER FROM'} the routers'. ${seconds()}, peak memory ${peakMiB()} MiB.`,
);
process.exitCode = result.verified && agree ? 0 : 1;
