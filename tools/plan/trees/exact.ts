/**
 * The paper's objective (its equation 18) as a linear integer program. The paper builds trees from link variables, which
 * makes the load quadratic. Here whole trees are the candidates, so each VPN's load on each is a constant.
 */
import { InputError } from '../../../protocol/errors.js';
import { gapBetween, Model, type Term, type Variable } from '../highs.js';
import type { TreeSettings } from './choices.js';
import { DELTAS, diversifiedTrees } from './dfgm.js';
import { loadOf } from './load.js';
import type { Network } from './network.js';
import { type Forest, loadsOf, newVpns, type Problem, withoutIdleTrees, worstUnder } from './problem.js';
import {
  centred,
  hasLink,
  keyOf,
  linksOf,
  pathBetween,
  type Tree,
  treeOver,
  withinDepth,
  withLinkSwapped,
} from './tree.js';

export interface ExactReport {
  /** With `all` spanning trees as candidates the optimum is the true one; with `some` it is only the best among them. */
  readonly candidates: 'all' | 'some';
  readonly candidateTrees: number;
  /** False if the solver reached its limit on nodes first. */
  readonly proved: boolean;
  readonly objective: number;
  /** No choice among the candidates has a lower objective. */
  readonly objectiveBound: number;
}

/** Pairs of a VPN and a candidate. More would not fit in the solver's memory. */
const MOST_PAIRS = 200_000;
/** The solver's tolerances are absolute, so the objective is scaled to about this size. */
const OBJECTIVE_SIZE = 1000;
/** Packing many VPNs evenly can be improved by ever smaller amounts, so a plan this near the bound counts as optimal. */
const TOLERANCE = 1e-5;
/** The search supplies a good start, so the solver's own costly hunts for one, which no node limit counts, are off. */
const TUNING = {
  mip_pscost_minreliable: 0,
  mip_heuristic_run_rins: false,
  mip_heuristic_run_rens: false,
  mip_heuristic_run_root_reduced_cost: false,
};

/** Undefined if there are more than `limit`. Swapping one link at a time leads from any spanning tree to any other. */
function allSpanningTrees(network: Network, limit: number): Tree[] | undefined {
  const first = treeOver(network, 0);
  const found = new Map([[keyOf(first), first]]);
  for (const tree of found.values()) {
    for (const [added, { a, b }] of network.links.entries()) {
      if (hasLink(network, tree, added)) continue;
      for (const removed of pathBetween(tree, a, b)) {
        const next = withLinkSwapped(network, tree, added, removed);
        if (found.set(keyOf(next), next).size > limit) return undefined;
      }
    }
  }
  return [...found.values()];
}

/** The trees in force, then the others, each once. */
function candidatesFrom({ network, kept, maxDepth }: Problem, trees: readonly Tree[]): Tree[] {
  const others = new Map(trees.map((tree) => [keyOf(tree), centred(network, tree)]));
  for (const tree of kept.trees) others.delete(keyOf(tree));
  return [...kept.trees, ...[...others.values()].filter((tree) => withinDepth(network, tree, maxDepth))];
}

function objectiveOf(problem: Problem, forest: Forest, weights: TreeSettings): number {
  const sharing = problem.network.links.map(() => 0);
  for (const link of forest.trees.flatMap(linksOf)) sharing[link]++;
  return (
    weights.treeWeight * forest.trees.length +
    weights.loadWeight * worstUnder(problem, forest) +
    weights.sharingWeight * Math.max(0, ...sharing)
  );
}

/** Candidates that differ only where a VPN sends nothing are one choice for it. */
interface Choice {
  readonly taken: Variable;
  readonly loads: Float64Array;
  readonly trees: number[];
}

class Program {
  readonly model = new Model();
  private readonly used: Variable[];
  private readonly choices = new Map<number, Choice[]>();

  /** `unit` is about the size of the worst utilization. */
  constructor(
    private readonly problem: Problem,
    private readonly trees: readonly Tree[],
    weights: Pick<TreeSettings, 'treeWeight' | 'loadWeight' | 'sharingWeight'>,
    unit: number,
  ) {
    const { network, kept, maxTrees } = problem;
    const { model } = this;
    this.used = trees.map((_, at) =>
      model.variable({ cost: weights.treeWeight, lowest: at < kept.trees.length ? 1 : 0, highest: 1, whole: true }),
    );
    model.atMost(ones(this.used), Math.max(maxTrees, kept.trees.length));
    for (const vpn of newVpns(problem)) this.addVpn(vpn);

    const worst = model.variable({ cost: weights.loadWeight * unit });
    const sharing = model.variable({ cost: weights.sharingWeight, whole: true });
    const keptLoads = loadsOf(problem, kept);
    const choices = [...this.choices.values()].flat();
    for (const [link, { capacityMbps }] of network.links.entries()) {
      const terms = choices.map(({ taken, loads }): Term => [taken, loads[link] / capacityMbps / unit]);
      model.atMost([...terms, [worst, -1]], -keptLoads[link] / capacityMbps / unit);
      model.atMost([...ones(this.used.filter((_, at) => hasLink(network, trees[at], link))), [sharing, -1]], 0);
    }
  }

  valuesOf({ trees, mapping }: Forest): [Variable, number][] {
    const keys = this.trees.map(keyOf);
    const places = trees.map((tree, at) => (at < this.problem.kept.trees.length ? at : keys.indexOf(keyOf(tree))));
    const values = this.used.map((variable, at): [Variable, number] => [variable, Number(places.includes(at))]);
    for (const [vpn, choices] of this.choices) {
      for (const choice of choices) values.push([choice.taken, Number(choice.trees.includes(places[mapping[vpn]]))]);
    }
    return values;
  }

  forestOf(values: Float64Array): Forest {
    const mapping = [...this.problem.kept.mapping];
    for (const [vpn, choices] of this.choices) {
      const { trees } = choices.find(({ taken }) => values[taken] === 1) as Choice;
      mapping[vpn] = trees.find((tree) => values[this.used[tree]] === 1) as number;
    }
    return withoutIdleTrees(this.problem, { trees: this.trees, mapping });
  }

  private addVpn(vpn: number): void {
    const byLoads = new Map<string, Choice>();
    for (const [at, tree] of this.trees.entries()) {
      const loads = loadOf(this.problem.network, tree, this.problem.demands[vpn]);
      const key = Float32Array.from(loads).join();
      const choice = byLoads.get(key) ?? { taken: this.model.binary(), loads, trees: [] };
      choice.trees.push(at);
      byLoads.set(key, choice);
    }
    const choices = [...byLoads.values()];
    this.choices.set(vpn, choices);
    this.model.equal(ones(choices.map(({ taken }) => taken)), 1);
    for (const { taken, trees } of choices) {
      this.model.atLeast([...ones(trees.map((tree) => this.used[tree])), [taken, -1]], 0);
    }
  }
}

function ones(variables: readonly Variable[]): Term[] {
  return variables.map((variable) => [variable, 1]);
}

/** The result is never worse than any of `starts`, whose trees are among the candidates. */
export async function solveExactly(
  problem: Problem,
  starts: readonly Forest[],
  settings: TreeSettings,
  lowestUtilization: number,
): Promise<{ forest: Forest; report: ExactReport }> {
  const all = allSpanningTrees(problem.network, settings.maxCandidates);
  const trees = candidatesFrom(
    problem,
    all ?? [...starts.flatMap((start) => start.trees), ...DELTAS.flatMap((delta) => diversifiedTrees(problem, delta))],
  );
  const vpns = newVpns(problem).length;
  if (vpns * trees.length > MOST_PAIRS) {
    throw new InputError(`${vpns} VPNs on ${trees.length} candidate trees are too many for exact: use best`);
  }
  const cost = (forest: Forest): number => objectiveOf(problem, forest, settings);
  const cheaper = (a: Forest, b: Forest): Forest => (cost(b) < cost(a) ? b : a);
  const start = starts.map((forest) => withoutIdleTrees(problem, forest)).reduce(cheaper);
  const outcome = (forest: Forest, bound: number): { forest: Forest; report: ExactReport } => {
    const objective = cost(forest);
    const objectiveBound = Math.min(objective, bound);
    const proved = gapBetween(objective, objectiveBound) <= TOLERANCE * 1.01;
    const candidates = all ? 'all' : 'some';
    return { forest, report: { candidates, candidateTrees: trees.length, proved, objective, objectiveBound } };
  };
  const known = settings.treeWeight + settings.loadWeight * lowestUtilization;
  if (outcome(start, known).report.proved) return outcome(start, known);

  const scale = OBJECTIVE_SIZE / cost(start);
  const weights = {
    treeWeight: settings.treeWeight * scale,
    loadWeight: settings.loadWeight * scale,
    sharingWeight: settings.sharingWeight * scale,
  };
  const program = new Program(problem, trees, weights, worstUnder(problem, start) || 1);
  const { values, bound } = await program.model.solve({
    relativeGap: TOLERANCE,
    start: program.valuesOf(start),
    tuning: { mip_max_nodes: settings.maxNodes, ...TUNING },
  });
  const forest = values.length > 0 ? cheaper(start, program.forestOf(values)) : start;
  return outcome(forest, Math.max(known, bound / scale));
}
