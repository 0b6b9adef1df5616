/** Linear and mixed-integer programs, minimised by HiGHS. The solver is loaded when the first one is solved. */
import { createRequire } from 'node:module';
import type { Highs, Model as NativeModel } from 'highs';

/** An index into `Solution.values`. */
export type Variable = number;
export type Term = readonly [variable: Variable, coefficient: number];

export interface VariableOptions {
  readonly cost?: number;
  /** 0 if absent. */
  readonly lowest?: number;
  readonly highest?: number;
  readonly whole?: boolean;
}

export interface SolveOptions {
  readonly timeLimitSeconds?: number;
  /** A mixed-integer search may stop at this gap. 0 if absent. */
  readonly relativeGap?: number;
  /** A known solution to improve on. The solver fills in the variables that are left out, if it can. */
  readonly start?: Iterable<readonly [Variable, number]>;
  /** HiGHS's own options, such as `{ solver: 'ipm' }`. */
  readonly tuning?: Readonly<Record<string, string | number | boolean>>;
}

export interface Solution {
  /** `feasible`: time ran out with a solution in hand. `unknown`: it ran out without one. */
  readonly status: 'optimal' | 'feasible' | 'infeasible' | 'unbounded' | 'unknown';
  /** By variable. Empty unless the status is `optimal` or `feasible`. */
  readonly values: Float64Array;
  /** By constraint: how the objective changes as its limit rises. Only of a linear program's optimum. */
  readonly duals: Float64Array;
  /** Infinity without a solution. */
  readonly objective: number;
  /** No solution has a lower objective. */
  readonly bound: number;
  /** The share of the objective that is not proved necessary. */
  readonly gap: number;
}

const NONE = new Float64Array();
let solver: Promise<Highs> | undefined;

function loadSolver(): Promise<Highs> {
  solver ??= (createRequire(import.meta.url)('highs') as () => Promise<Highs>)();
  return solver;
}

export function gapBetween(objective: number, bound: number): number {
  if (objective <= bound) return 0;
  return Number.isFinite(objective) ? (objective - bound) / Math.abs(objective) : Number.POSITIVE_INFINITY;
}

function unsolved(status: Solution['status']): Solution {
  const bound = status === 'infeasible' ? Infinity : -Infinity;
  return { status, values: NONE, duals: NONE, objective: Infinity, bound, gap: Infinity };
}

/** It can be extended and solved again. */
export class Model {
  private costs: number[] = [];
  private readonly lowest: number[] = [];
  private readonly highest: number[] = [];
  private readonly whole: (0 | 1)[] = [];
  private readonly rowLowest: number[] = [];
  private readonly rowHighest: number[] = [];
  private readonly rowStarts = [0];
  private readonly rowVariables: number[] = [];
  private readonly rowCoefficients: number[] = [];

  variable({ cost = 0, lowest = 0, highest = Infinity, whole = false }: VariableOptions = {}): Variable {
    this.lowest.push(lowest);
    this.highest.push(highest);
    this.whole.push(whole ? 1 : 0);
    return this.costs.push(cost) - 1;
  }

  binary(cost = 0): Variable {
    return this.variable({ cost, highest: 1, whole: true });
  }

  /** Replaces every variable's cost. */
  minimise(terms: Iterable<Term>): void {
    this.costs = this.costs.map(() => 0);
    for (const [variable, cost] of terms) this.costs[variable] += cost;
  }

  /** Returns the constraint's index into `Solution.duals`. A variable may occur more than once. */
  between(lowest: number, terms: Iterable<Term>, highest: number): number {
    const sums = new Map<Variable, number>();
    for (const [variable, coefficient] of terms) sums.set(variable, (sums.get(variable) ?? 0) + coefficient);
    for (const [variable, coefficient] of sums) {
      if (coefficient === 0) continue;
      this.rowVariables.push(variable);
      this.rowCoefficients.push(coefficient);
    }
    this.rowStarts.push(this.rowVariables.length);
    this.rowLowest.push(lowest);
    return this.rowHighest.push(highest) - 1;
  }

  atMost(terms: Iterable<Term>, highest: number): number {
    return this.between(-Infinity, terms, highest);
  }

  atLeast(terms: Iterable<Term>, lowest: number): number {
    return this.between(lowest, terms, Infinity);
  }

  equal(terms: Iterable<Term>, value: number): number {
    return this.between(value, terms, value);
  }

  async solve({ timeLimitSeconds, relativeGap = 0, start = [], tuning }: SolveOptions = {}): Promise<Solution> {
    if (this.costs.length === 0) return this.solveEmpty();
    const highs = await loadSolver();
    return highs.withModel((native) => {
      native.options.set({ output_flag: false, mip_rel_gap: relativeGap, ...tuning });
      if (Number.isFinite(timeLimitSeconds)) native.options.set('time_limit', Math.max(0, Number(timeLimitSeconds)));
      this.passTo(native, this.costs);
      const known = new Map(start);
      if (known.size > 0) {
        native.setSolution({ indices: [...known.keys()], values: [...known.values()] });
        // This hunt for a first solution takes longer than solving a small program does.
        native.options.set('mip_heuristic_run_feasibility_jump', false);
      }
      native.run();
      if (native.getModelStatus() !== highs.constants.modelStatus.unboundedOrInfeasible) {
        return this.solutionOf(native, highs);
      }
      // Without costs it cannot be unbounded, so any solution tells the two apart.
      this.passTo(native, new Array(this.costs.length).fill(0));
      native.run();
      const { status } = this.solutionOf(native, highs);
      return unsolved(status === 'optimal' || status === 'feasible' ? 'unbounded' : status);
    });
  }

  /** HiGHS does not judge a model without variables. */
  private solveEmpty(): Solution {
    if (this.rowLowest.some((lowest, row) => lowest > 0 || this.rowHighest[row] < 0)) return unsolved('infeasible');
    const duals = new Float64Array(this.rowLowest.length);
    return { status: 'optimal', values: NONE, duals, objective: 0, bound: 0, gap: 0 };
  }

  private passTo(native: NativeModel, costs: number[]): void {
    const size = { numCols: this.costs.length, numRows: this.rowLowest.length };
    const rows = { starts: this.rowStarts, indices: this.rowVariables, values: this.rowCoefficients };
    native.passModel({
      ...size,
      colCost: costs,
      colLower: this.lowest,
      colUpper: this.highest,
      rowLower: this.rowLowest,
      rowUpper: this.rowHighest,
      matrix: { ...size, format: 'csr', ...rows },
      integrality: this.whole.includes(1) ? this.whole : undefined,
    });
  }

  private solutionOf(native: NativeModel, { constants: { modelStatus, solutionStatus } }: Highs): Solution {
    const ended = native.getModelStatus();
    if (ended === modelStatus.infeasible || ended === modelStatus.unboundedOrInfeasible) return unsolved('infeasible');
    if (ended === modelStatus.unbounded) return unsolved('unbounded');
    const optimal = ended === modelStatus.optimal;
    const mixed = this.whole.includes(1);
    let bound = mixed ? Number(native.info.get('mip_dual_bound')) : -Infinity;
    if (!optimal && native.info.get('primal_solution_status') !== solutionStatus.feasible) {
      return { ...unsolved('unknown'), bound };
    }
    const { colValue, rowDual } = native.getSolution();
    const objective = native.getObjectiveValue();
    if (optimal && !mixed) bound = objective;
    return {
      status: optimal ? 'optimal' : 'feasible',
      values: colValue.map((value, variable) => (this.whole[variable] ? Math.round(value) + 0 : value)),
      duals: optimal && !mixed ? rowDual : NONE,
      objective,
      bound,
      gap: gapBetween(objective, bound),
    };
  }
}
