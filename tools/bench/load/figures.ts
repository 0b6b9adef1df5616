import { median } from '../../base/statistics.js';

/** Named measurements. A name ends in its unit. */
export type Figures = Record<string, number | undefined>;

const rounded = (value: number): number => (Number.isInteger(value) ? value : Number(value.toPrecision(4)));

/** The median of each figure over several runs, to four digits. A count stays whole. */
export function medians(runs: readonly Figures[]): Figures {
  const names = Object.keys(runs[0]).filter((name) => runs[0][name] !== undefined);
  return Object.fromEntries(names.map((name) => [name, rounded(median(runs.map((run) => run[name] as number)))]));
}
