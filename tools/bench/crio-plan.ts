/**
 * Plans a real table on a scenario's map, with generated traffic. It prints the time and the memory, or with --sweep
 * each method's curve.
 *
 *   node dist/tools/bench/crio-plan.js SCENARIO TABLE [--methods best,random] [--ases 1] [--destinations 20000] [--sweep]
 */
import { parseArgs } from 'node:util';
import { formatTable } from '../cli/output.js';
import { describeCrioResult, SWEEP_HEADINGS, sweepRows } from '../plan/crio/describe.js';
import { type CrioMethod, planCrio } from '../plan/crio/index.js';
import { readScenario } from '../scenario/scenario.js';
import { internetScenario, oneAs, peakMiB, regionalAses } from './crio-internet.js';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    methods: { type: 'string', default: 'best' },
    ases: { type: 'string', default: '1' },
    destinations: { type: 'string', default: '20000' },
    sweep: { type: 'boolean' },
  },
});
const [map, table] = positionals;
const { topology } = readScenario(map);
const ases = values.ases === '1' ? oneAs(topology) : regionalAses(topology, Number(values.ases));
const scenario = internetScenario(topology, ases, table, Number(values.destinations));
console.log(`Read the table and generated the traffic in ${(performance.now() / 1000).toFixed(1)} s.`);
for (const method of values.methods.split(',') as CrioMethod[]) {
  const startMs = performance.now();
  const result = planCrio(scenario, { method, sweep: values.sweep });
  console.log(
    `\n${method}: ${((performance.now() - startMs) / 1000).toFixed(1)} s, peak memory so far ${peakMiB()} MiB`,
  );
  console.log(formatTable(describeCrioResult(result)));
  if (values.sweep) console.log(formatTable([SWEEP_HEADINGS, ...sweepRows(result)]));
}
