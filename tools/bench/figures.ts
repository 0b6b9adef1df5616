/** Named measurements. A name ends in its unit. */
export type Figures = Record<string, number | undefined>;

export function median(values: readonly number[]): number {
  const sorted = [...values].sort((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The median of each figure over several runs, to four digits. */
export function medians(runs: readonly Figures[]): Figures {
  const names = Object.keys(runs[0]).filter((name) => runs[0][name] !== undefined);
  return Object.fromEntries(
    names.map((name) => [name, Number(median(runs.map((run) => run[name] as number)).toPrecision(4))]),
  );
}
