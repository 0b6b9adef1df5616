/** A plan in words and tables, for the terminal and the report alike. */
import { someNames } from '../words.js';
import type { Bottleneck } from './bottleneck.js';
import type { Measures } from './measures.js';
import type { TunnelPlan } from './plan.js';

export interface PlanTable {
  readonly head: readonly string[];
  readonly rows: readonly (readonly (string | number | undefined)[])[];
}

const MOST_NAMED = 8;

const round = (value: number, places = 1): number => Number(value.toFixed(places));
const text = (value: number): string => value.toLocaleString('en-US', { maximumFractionDigits: 2 });
const linkName = ({ worstLink }: Measures): string | undefined => worstLink && `${worstLink.from} > ${worstLink.to}`;

export function percent(share: number): string {
  return `${text(round(100 * share))}%`;
}

export function tunnelTable({ tunnels }: TunnelPlan): PlanTable {
  return {
    head: ['Share', 'Mbit/s', 'Delay ms', 'IGP ms', 'Path'],
    rows: tunnels.map(({ path, share, mbps, delayMs, igpDelayMs }) => [
      share,
      mbps,
      round(delayMs),
      round(igpDelayMs),
      path.join(' > '),
    ]),
  };
}

export function summaryTable({ method, tunnels, before, after, optimum, greedyCurve }: TunnelPlan): PlanTable {
  const row = (name: string, count: number | undefined, measures: Measures): PlanTable['rows'][number] => [
    name,
    count,
    round(measures.cost, 2),
    round(100 * measures.maxUtilization),
    linkName(measures),
  ];
  const rival = greedyCurve?.at(-1);
  return {
    head: ['Routing', 'Tunnels', 'Cost', 'Worst link %', ''],
    rows: [
      row('IGP', 0, before),
      ...(rival ? [row('greedy', rival.tunnels, rival)] : []),
      row(method, tunnels.length, after),
      row('optimum', undefined, optimum),
    ],
  };
}

export function failureTable({ failures = [] }: TunnelPlan): PlanTable {
  return {
    head: ['Failed link', 'Broken tunnels', 'Lost Mbit/s', 'IGP alone %', 'Worst link %', ''],
    rows: failures.map(({ a, b, brokenTunnels, lostMbps, before, after }) => [
      `${a} - ${b}`,
      brokenTunnels,
      lostMbps,
      round(100 * before.maxUtilization),
      round(100 * after.maxUtilization),
      linkName(after),
    ]),
  };
}

function explain({ utilization, links, cut }: Bottleneck): string {
  const named = someNames(
    links.map(({ from, to }) => `${from} > ${to}`),
    MOST_NAMED,
  );
  if (!cut) return `under any routing, one of these links is at least ${percent(utilization)} full: ${named}.`;
  const crossing = `${text(cut.demandMbps)} Mbit/s must ${cut.direction === 'out' ? 'leave' : 'enter'} {${someNames(cut.routers, MOST_NAMED)}}`;
  return `${crossing} over ${text(cut.capacityMbps)} Mbit/s of capacity, which is ${percent(utilization)}. The cut is ${named}.`;
}

export function conclusions({ gap, optimum, limit, bottleneck, after, tunnels }: TunnelPlan): string[] {
  const lines = [`The plan costs ${percent(gap)} more than the proven lower bound, ${text(optimum.lowerBound)}.`];
  const within = limit ? `within ${percent(limit.maxUtilization)}` : 'within capacity';
  if (bottleneck) lines.push(`No routing keeps every link ${within}: ${explain(bottleneck)}`);
  else if (limit?.met)
    lines.push(`Every link is ${within}. Tunnels used: ${tunnels.length}; proven necessary: ${limit.leastTunnels}.`);
  else if (limit || after.maxUtilization > 1) {
    const fewest = limit ? `; it takes at least ${limit.leastTunnels} tunnels` : '';
    lines.push(`This plan does not keep every link ${within}${fewest}. A larger --max-tunnels may.`);
  }
  return lines;
}
