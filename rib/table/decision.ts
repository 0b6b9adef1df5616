/** Which path wins: RFC 4271 section 9.1.2, with the reflector's steps of RFC 4456 section 9. */

import { compareAddresses } from '../../protocol/address.js';
import type { FamilyDescriptor } from '../../protocol/bgp/families/descriptor.js';
import type { RouteDistinguisher } from '../../protocol/vpn-identifiers.js';
import { AttributeFlag, type AttributePool, type TrackedNextHop } from '../store/attribute-pool.js';
import type { AttributesId, PathId } from '../store/handles.js';
import { UNREACHABLE } from '../store/igp.js';
import type { PathStore } from '../store/path-store.js';
import { LOCAL_KINDS, type Source } from '../store/source.js';
import type { Extension, StepPlace } from './extension.js';

interface DecisionStep {
  /** Why the winner won. */
  readonly reason: string;
  /** Negative if `a` is better. */
  compare(a: PathId, b: PathId): number;
  /** Only paths of one group are compared, so no one path need beat all that lose. */
  group?(path: PathId): number;
}

/** What the decision reads. */
interface DecisionInput {
  readonly paths: PathStore;
  readonly pool: AttributePool;
  readonly extension?: Extension;
  /** The route distinguisher under which a VRF imported the path. */
  distinguisherOf(imported: PathId): RouteDistinguisher;
}

const LOCAL_PREF_STEP = 'higher local preference';
const EXTERNAL_STEP = 'external rather than internal';
const IGP_STEP = 'lower IGP cost to the next hop';
const PROTOCOL_STEP = 'from a preferred protocol';

function lower(reason: string, measure: (path: PathId) => number, group?: DecisionStep['group']): DecisionStep {
  return { reason, compare: (a, b) => measure(a) - measure(b), group };
}

const isRemoteInternal = ({ protocol, external, attached, interface: link }: Source): boolean =>
  protocol !== 'local' && !external && !attached && !link;

export class Decision {
  private readonly paths: PathStore;
  private readonly pool: AttributePool;
  private readonly extension: Extension | undefined;
  private readonly steps: readonly DecisionStep[];
  private readonly igpStep: number;
  /** Where the steps begin that can tell ordinary paths apart. */
  private readonly ordinaryStep: number;
  private readonly protocolStep: number;
  /** The table's paths have a label, if anything, in that column. */
  private readonly hasLabels: boolean;

  /** With `nearestFirst`, the path that has passed the fewest ASes and reflectors wins, whatever else it says. */
  constructor(input: DecisionInput, { nearestFirst, typed }: Partial<FamilyDescriptor> = {}) {
    const { paths, pool, extension } = input;
    this.extension = extension;
    this.paths = paths;
    this.pool = pool;
    this.hasLabels = !typed;
    const attributes = (path: PathId): AttributesId => paths.attributes(path);
    const isLocal = (path: PathId): boolean => paths.source(path).protocol === 'local';
    // A route that the VRF makes competes by its local preference if it was given one, as a backup must.
    const floats = (path: PathId): boolean =>
      paths.source(path).kind !== undefined && pool.hasLocalPref(attributes(path));
    const rd = (path: PathId): RouteDistinguisher => (paths.isImported(path) ? input.distinguisherOf(path) : [0, 0]);
    const passed = (path: PathId): number =>
      pool.asPathLength(attributes(path)) + pool.clusterListLength(attributes(path));
    const added = (place: StepPlace): DecisionStep[] =>
      extension ? [{ reason: 'preferred by the plugin', compare: (a, b) => extension.compare(place, a, b) }] : [];
    // A route that two reflectors pass on comes twice with one set, which then need not be read.
    const lowerAttribute = (reason: string, measure: (set: AttributesId) => number): DecisionStep => ({
      reason,
      compare: (a, b) => (attributes(a) === attributes(b) ? 0 : measure(attributes(a)) - measure(attributes(b))),
      group: undefined,
    });
    this.steps = [
      // RFC 9494 section 4.4.
      lowerAttribute('not long-lived stale', (set) => Number(pool.has(set, AttributeFlag.longLivedStale))),
      // Stand-in routes that BGP carries have no rank, and give way to a site's route as imported ones do.
      lower('preferred by the table policy', (path) =>
        paths.isImported(path) ? paths.rank(path) : Number(pool.has(attributes(path), AttributeFlag.standIn)),
      ),
      lower('originated here', (path) => (isLocal(path) && !paths.isImported(path) && !floats(path) ? 0 : 1)),
      lower(
        `earlier among ${LOCAL_KINDS.join(', ')}`,
        (path) => LOCAL_KINDS.indexOf(paths.source(path).kind ?? 'static'),
        (path) => Number(paths.source(path).kind !== undefined),
      ),
      ...(nearestFirst ? [lower('fewer ASes and reflectors passed', passed)] : []),
      // Otherwise, of two VRFs that import each other, the one whose CE spoke last would never export its route.
      lower(
        "the VRF's own site rather than one leaked from another VRF",
        (path) => Number(paths.isImported(path)),
        (path) => Number(!paths.isImported(path) || isLocal(path)),
      ),
      lower('from a neighbour of higher weight', (path) => -paths.source(path).weight),
      ...added('local-pref'),
      lowerAttribute(LOCAL_PREF_STEP, (set) => -pool.localPref(set)),
      ...added('as-path'),
      lowerAttribute('shorter AS path', (set) => pool.asPathLength(set)),
      lowerAttribute('lower origin', (set) => pool.origin(set)),
      {
        ...lowerAttribute('lower MED from the same AS', (set) => pool.med(set)),
        group: (path) => pool.neighborAs(attributes(path)),
      },
      lower(EXTERNAL_STEP, (path) => (paths.source(path).external || isLocal(path) ? 0 : 1)),
      ...added('igp-cost'),
      lower(IGP_STEP, (path) => this.igpCost(path)),
      lowerAttribute('from its own PE rather than passed on', (set) => Number(pool.has(set, AttributeFlag.passedOn))),
      lower('lower router id', (path) => pool.originatorId(attributes(path)) ?? paths.source(path).routerId),
      lowerAttribute('shorter cluster list', (set) => pool.clusterListLength(set)),
      lower(PROTOCOL_STEP, (path) => paths.source(path).distance),
      {
        reason: 'lower peer address',
        compare: (a, b) => compareAddresses(paths.source(a).address, paths.source(b).address),
      },
      // The rest read only the routes, so that the order in which they came never decides.
      lower('lower label', (path) => (typed ? 0 : paths.label(path))),
      { reason: 'lower route distinguisher', compare: (a, b) => compareAddresses(rd(a), rd(b)) },
      {
        reason: 'lower next hop or attribute bytes',
        compare: (a, b) => pool.bytes(attributes(a)).compare(pool.bytes(attributes(b))),
      },
      lower('lower path id', (path) => paths.key(paths.isImported(path) ? paths.original(path) : path) >>> 0),
    ];
    this.ordinaryStep = extension || nearestFirst ? 0 : this.steps.findIndex((step) => step.reason === LOCAL_PREF_STEP);
    this.igpStep = this.steps.findIndex((step) => step.reason === IGP_STEP);
    this.protocolStep = this.steps.findIndex((step) => step.reason === PROTOCOL_STEP);
  }

  igpCost(path: PathId): number {
    if (this.isDirect(path)) return 0;
    const nextHop = this.pool.nextHop(this.paths.attributes(path));
    const { cost, switched } = nextHop;
    if (!switched && this.hasLabels && this.paths.label(path) !== 0 && !this.pool.isSwitched(nextHop))
      return UNREACHABLE;
    return this.isOnLink(path, nextHop) ? 0 : cost;
  }

  /** Whether the path is unusable while the IGP has no way to its next hop. */
  needsIgp(path: PathId): boolean {
    return !this.isDirect(path) && !this.isOnLink(path, this.pool.nextHop(this.paths.attributes(path)));
  }

  usable(path: PathId): boolean {
    return this.igpCost(path) !== UNREACHABLE && !this.extension?.suppresses(path);
  }

  /** For a path that is not usable. */
  whyUnusable(path: PathId): string {
    if (this.igpCost(path) !== UNREACHABLE) return 'is reachable, but the plugin suppresses the path';
    const { cost } = this.pool.nextHop(this.paths.attributes(path));
    return cost === UNREACHABLE ? 'is unreachable' : 'has no label-switched path, and is not adjacent';
  }

  /** The winner among usable paths. */
  best(candidates: PathId[]): PathId {
    return this.survivors(candidates, this.steps.length)[0];
  }

  /** The same for two, which is the commonest contest. */
  better(a: PathId, b: PathId): PathId {
    const { steps } = this;
    const first = this.isOrdinary(a) && this.isOrdinary(b) ? this.ordinaryStep : 0;
    for (let index = this.areTwins(a, b) ? this.protocolStep : first; index < steps.length; index++) {
      const { compare, group } = steps[index];
      const order = compare(a, b);
      if (order !== 0 && group?.(a) === group?.(b)) return order < 0 ? a : b;
    }
    return a;
  }

  /** The same, with another step in place of the IGP cost. */
  bestBy(compare: DecisionStep['compare'], candidates: PathId[]): PathId {
    return this.survivors(candidates, this.steps.length, this.steps.with(this.igpStep, { reason: '', compare }))[0];
  }

  /** Those that tie up to and including the IGP cost, best first: equal-cost multipath. */
  equalCost(candidates: PathId[]): PathId[] {
    return this.tiedBefore(this.igpStep + 1, candidates);
  }

  /** Those that tie before the IGP cost, best first. Weights share traffic among these, near or far. */
  equalPreference(candidates: PathId[]): PathId[] {
    return this.tiedBefore(this.igpStep, candidates);
  }

  /** Those that their attributes prefer, wherever this router is. */
  preferred(candidates: PathId[]): PathId[] {
    return this.survivors(
      candidates,
      this.steps.findIndex(({ reason }) => reason === EXTERNAL_STEP),
    );
  }

  /** For each of a prefix's paths but the winner, why it lost. */
  whyLost(all: PathId[]): Map<PathId, string> {
    const reasons = new Map<PathId, string>();
    let left = all.filter((path) => this.usable(path));
    if (all.length === 1 && left.length === 1) return reasons;
    for (const path of all) reasons.set(path, `the next hop ${this.whyUnusable(path)}`);
    for (const step of this.steps) {
      if (left.length < 2) break;
      for (const path of left) reasons.set(path, `another path wins: ${step.reason}`);
      left = unbeaten(step, left);
    }
    for (const path of left) reasons.delete(path);
    return reasons;
  }

  /** A neighbour's route, with no mark or weight. Such paths tie in every step before the local preference. */
  private isOrdinary(path: PathId): boolean {
    const { paths } = this;
    const { protocol, weight } = paths.source(path);
    if (protocol === 'local' || weight !== 0 || paths.isImported(path)) return false;
    return !this.pool.has(paths.attributes(path), AttributeFlag.longLivedStale | AttributeFlag.standIn);
  }

  /** One route, as two reflectors pass it on. Such paths tie in every step before the protocol's. */
  private areTwins(a: PathId, b: PathId): boolean {
    const { paths } = this;
    const one = paths.source(a);
    const other = paths.source(b);
    if (this.extension || !isRemoteInternal(one) || !isRemoteInternal(other) || one.weight !== other.weight)
      return false;
    if (paths.isImported(a) !== paths.isImported(b) || paths.rank(a) !== paths.rank(b)) return false;
    return paths.label(a) === paths.label(b) && this.pool.areReflections(paths.attributes(a), paths.attributes(b));
  }

  private isDirect(path: PathId): boolean {
    const { attached, protocol } = this.paths.source(path);
    return attached || (protocol === 'local' && !this.pool.has(this.paths.attributes(path), AttributeFlag.passedOn));
  }

  private isOnLink(path: PathId, { address }: TrackedNextHop): boolean {
    return Boolean(this.paths.source(path).interface) && address.startsWith('fe80:');
  }

  private tiedBefore(stepCount: number, candidates: PathId[]): PathId[] {
    const later = this.steps.slice(stepCount);
    return this.survivors(candidates, stepCount).toSorted((a, b) =>
      later.reduce((order, { compare }) => order || compare(a, b), 0),
    );
  }

  /** Each step removes every path that another beats. Comparing pairs in turn would let MED depend on their order. */
  private survivors(candidates: PathId[], stepCount: number, steps = this.steps): PathId[] {
    let left = candidates;
    const first = candidates.every((path) => this.isOrdinary(path)) ? this.ordinaryStep : 0;
    for (let index = first; index < stepCount && left.length > 1; index++) left = unbeaten(steps[index], left);
    return left;
  }
}

/** The first `ties` paths are known to tie. */
function leadersOf(compare: DecisionStep['compare'], rivals: PathId[], ties: number): PathId[] {
  let leaders = rivals.slice(0, ties);
  for (let at = ties; at < rivals.length; at++) {
    const order = compare(rivals[at], leaders[0]);
    if (order < 0) leaders = [rivals[at]];
    else if (order === 0) leaders.push(rivals[at]);
  }
  return leaders;
}

/** It compares each path with the leaders of its group so far. */
function unbeaten({ compare, group }: DecisionStep, rivals: PathId[]): PathId[] {
  if (rivals.length === 2) {
    const [a, b] = rivals;
    const order = compare(a, b);
    return order === 0 || group?.(a) !== group?.(b) ? rivals : [order < 0 ? a : b];
  }
  // Most steps tell no two apart.
  let ties = 1;
  while (ties < rivals.length && compare(rivals[ties], rivals[0]) === 0) ties++;
  if (ties === rivals.length) return rivals;
  if (!group) return leadersOf(compare, rivals, ties);
  const leaders = new Map<number, PathId[]>();
  for (const path of rivals) {
    const key = group(path);
    const tied = leaders.get(key);
    const order = tied ? compare(path, tied[0]) : -1;
    if (order < 0) leaders.set(key, [path]);
    else if (order === 0) tied?.push(path);
  }
  return leaders.size === 1 ? [...leaders.values()][0] : [...leaders.values()].flat();
}
