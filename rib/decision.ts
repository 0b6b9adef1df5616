/** Which path wins: RFC 4271 section 9.1.2, with the reflector's steps of RFC 4456 section 9. */
import { compareAddresses } from '../protocol/address.js';
import { AttributeFlag, type AttributePool } from './attribute-pool.js';
import type { PathId } from './handles.js';
import { UNREACHABLE } from './igp.js';
import type { PathStore } from './path-store.js';

interface DecisionStep {
  /** Why the winner won. */
  readonly reason: string;
  /** Some pairs cannot be compared, so no one path need beat all that lose. */
  readonly partial?: boolean;
  /** Negative if `a` is better. */
  compare(a: PathId, b: PathId): number;
}

const IGP_STEP = 'lower IGP cost to the next hop';

export class Decision {
  private readonly steps: readonly DecisionStep[];
  private readonly igpStep: number;

  constructor(
    private readonly paths: PathStore,
    private readonly pool: AttributePool,
  ) {
    const lower = (reason: string, measure: (path: PathId) => number): DecisionStep => ({
      reason,
      compare: (a, b) => measure(a) - measure(b),
    });
    const attributes = paths.attributes.bind(paths);
    this.steps = [
      // BGP's own virtual prefixes have no rank, and give way to a site's route as imported ones do.
      lower('preferred by the table policy', (path) =>
        paths.isCopy(path) ? paths.rank(path) : Number(pool.has(attributes(path), AttributeFlag.virtual)),
      ),
      lower('originated here', (path) => (paths.source(path).kind === 'local' && !paths.isCopy(path) ? 0 : 1)),
      lower('higher local preference', (path) => -pool.localPref(attributes(path))),
      lower('shorter AS path', (path) => pool.asPathLength(attributes(path))),
      lower('lower origin', (path) => pool.origin(attributes(path))),
      {
        reason: 'lower MED from the same AS',
        partial: true,
        compare: (a, b) =>
          pool.neighborAs(attributes(a)) === pool.neighborAs(attributes(b))
            ? pool.med(attributes(a)) - pool.med(attributes(b))
            : 0,
      },
      lower('external rather than internal', (path) =>
        paths.source(path).external || paths.source(path).kind === 'local' ? 0 : 1,
      ),
      lower(IGP_STEP, (path) => this.igpCost(path)),
      lower('lower router id', (path) => pool.originatorId(attributes(path)) ?? paths.source(path).routerId),
      lower('shorter cluster list', (path) => pool.clusterListLength(attributes(path))),
      // A gateway then passes on BGP's path, which other gateways accept, and which outlasts a PE's return to BGP.
      lower('from BGP rather than Two-Step', (path) => Number(paths.source(path).kind === 'two-step')),
      {
        reason: 'lower peer address',
        compare: (a, b) => compareAddresses(paths.source(a).address, paths.source(b).address),
      },
      lower('lower label', (path) => paths.label(path)),
      lower('lower path id', (path) => paths.key(path) >>> 0),
    ];
    this.igpStep = this.steps.findIndex((step) => step.reason === IGP_STEP);
  }

  igpCost(path: PathId): number {
    const source = this.paths.source(path);
    const attributes = this.paths.attributes(path);
    const here = source.attached || (source.kind === 'local' && !this.pool.has(attributes, AttributeFlag.passedOn));
    return here ? 0 : this.pool.nextHop(attributes).cost;
  }

  usable(path: PathId): boolean {
    return this.igpCost(path) !== UNREACHABLE;
  }

  /** The winner among usable paths. */
  best(candidates: PathId[]): PathId {
    return this.survivors(candidates, this.steps.length)[0];
  }

  /** Those that tie up to and including the IGP cost: equal-cost multipath. */
  equalCost(candidates: PathId[]): PathId[] {
    return this.survivors(candidates, this.igpStep + 1);
  }

  /** Those that tie before the IGP cost. Weights share traffic among these, near or far. */
  equalPreference(candidates: PathId[]): PathId[] {
    return this.survivors(candidates, this.igpStep);
  }

  /** Why a path is not the winner among its prefix's paths. */
  whyLost(path: PathId, all: PathId[]): string | undefined {
    if (!this.usable(path)) return 'the next hop is unreachable';
    const usable = all.filter((other) => this.usable(other));
    const step = this.steps.find((_, index) => !this.survivors(usable, index + 1).includes(path));
    return step && `another path wins: ${step.reason}`;
  }

  /** Each step removes every path that another beats. Comparing pairs in turn would let MED depend on their order. */
  private survivors(candidates: PathId[], stepCount: number): PathId[] {
    let left = candidates;
    for (let index = 0; index < stepCount && left.length > 1; index++) {
      const { compare } = this.steps[index];
      const rivals = left;
      if (rivals.length === 2) {
        const order = compare(rivals[0], rivals[1]);
        if (order !== 0) return [rivals[order < 0 ? 0 : 1]];
      } else if (!this.steps[index].partial) {
        const leader = rivals.reduce((best, path) => (compare(path, best) < 0 ? path : best));
        left = rivals.filter((path) => !(compare(leader, path) < 0));
      } else {
        left = rivals.filter((path) => !rivals.some((rival) => compare(rival, path) < 0));
      }
    }
    return left;
  }
}
