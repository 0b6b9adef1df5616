/** What a lab's report is drawn from. */
import { categoryColor } from '../../report/colors.js';
import { TABLES_CHOICES, type TablesName } from '../../scenario/choices.js';
import type { Scenario } from '../../scenario/scenario.js';
import type { Lab, Step } from '../lab.js';
import { type Moment, momentOf, Pool } from './moment.js';

export interface RecordedDesign {
  readonly name: string;
  readonly steps: readonly Step[];
  /** One for each step, or for the last alone where the lab is live. */
  readonly moments: readonly Moment[];
}

/** A table policy has one colour throughout a report. */
export function tablesColor(tables: TablesName): string {
  return categoryColor(TABLES_CHOICES.indexOf(tables));
}

export class Recording {
  readonly pool = new Pool();
  private readonly labs = new WeakMap<Lab, Moment[]>();
  private readonly runs: { steps: readonly Step[]; moments: Moment[] }[] = [];

  constructor(
    readonly scenario: Scenario,
    readonly runtime: string,
  ) {}

  /** Call it after a step. Each lab is one design. */
  add(lab: Lab): void {
    const moments = this.labs.get(lab) ?? [];
    if (moments.length === 0) this.runs.push({ steps: lab.steps, moments });
    this.labs.set(lab, moments);
    moments.push(momentOf(lab, this.pool));
  }

  /** Each is named for what sets it apart. */
  get designs(): RecordedDesign[] {
    const differ = (key: 'tables' | 'distribution'): boolean =>
      new Set(this.runs.map(({ moments }) => moments[0][key])).size > 1;
    return this.runs.map((run) => {
      const [{ tables, distribution }] = run.moments;
      if (!differ('distribution')) return { ...run, name: tables };
      return { ...run, name: differ('tables') ? `${tables} over ${distribution}` : distribution };
    });
  }
}
