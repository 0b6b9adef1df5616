/**
 * The worst link and the time of the spanning-tree methods on scenarios, with the default options.
 *
 *   node dist/tools/bench/trees-plans.js SCENARIO...
 */
import { basename } from 'node:path';
import { Command } from 'commander';
import { type Cell, formatTable } from '../cli/output.js';
import { planTrees } from '../plan/trees/plan.js';
import { readScenario } from '../scenario/scenario.js';

const rows: Cell[][] = [['Scenario', 'Method', 'Worst Mbit/s', 'Trees', 'Gap %', 'Seconds']];
for (const file of new Command('trees-plans').argument('<scenario...>').parse().args) {
  for (const method of ['single', 'dfgm', 'best'] as const) {
    const started = performance.now();
    const { worstLoadMbps, trees, gap } = await planTrees(readScenario(file), { method });
    rows.push([basename(file), method, worstLoadMbps, trees.length, 100 * gap, (performance.now() - started) / 1000]);
  }
}
console.log(formatTable(rows));
