/** A CRIO plan, for people. */
import { CLASS_HEADINGS, classCells } from '../../daemon/views/fib-classes.js';
import { describeCrioResult, percent } from '../plan/crio/describe.js';
import type { CrioResult } from '../plan/crio/plan.js';
import { type Cell, formatTable } from './output.js';

const MOST_ROWS = 24;

function table(head: readonly string[], rows: readonly Cell[][]): string[] {
  const more = rows.length > MOST_ROWS ? [`and ${rows.length - MOST_ROWS} more, which --json lists`] : [];
  return rows.length > 0 ? ['', formatTable([head, ...rows.slice(0, MOST_ROWS)]), ...more] : [];
}

export function formatCrioResult(name: string, result: CrioResult): string {
  const routers = Object.entries(result.routers)
    .filter(([, { fullEntries }]) => fullEntries > 0)
    .sort(([, a], [, b]) => b.fibEntries - a.fibEntries);
  const servers = Object.entries(result.vpns).flatMap(([vpn, { virtualPrefixes }]) =>
    Object.entries(virtualPrefixes).map(([prefix, names]) => [vpn, prefix, names.join(' ')]),
  );
  const sweep = (result.sweep ?? []).map((point) => [
    percent(point.askedShare),
    percent(point.directShare),
    point.fibEntries,
    percent(point.fibEntries / result.fullEntries),
    point.mostEntries,
    point.meanStretch,
  ]);
  return [
    `${name}: CRIO by ${result.method}`,
    ...table(['VPN', 'Virtual prefix', 'Servers'], servers),
    ...table(
      ['Router', 'Full', 'Planned', ...CLASS_HEADINGS],
      routers.map(([router, { fullEntries, fibEntries, classes }]) => [
        router,
        fullEntries,
        fibEntries,
        ...classCells(classes),
      ]),
    ),
    ...table(['Asked', 'Direct', 'FIB entries', 'Of full', 'Fullest router', 'Mean stretch'], sweep),
    '',
    formatTable(describeCrioResult(result)),
  ].join('\n');
}
