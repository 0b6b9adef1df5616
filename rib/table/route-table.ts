import type { Family } from '../../protocol/bgp/families/families.js';
import { MAX_LABEL, type Nlri } from '../../protocol/bgp/nlri.js';
import { BgpError } from '../../protocol/bgp/notification.js';
import { CountedPool } from '../../protocol/counted-pool.js';
import { type AttributesId, NO_ATTRIBUTES, NO_PATH, type PathId, type PrefixId } from '../store/handles.js';
import { PathFlag, type PathStore } from '../store/path-store.js';
import { PrefixMarks } from '../store/prefix-marks.js';
import { PrefixStore, TypedKeyStore } from '../store/prefix-store.js';
import type { Source } from '../store/source.js';
import type { Job } from '../store/work-queue.js';
import type { Decision } from './decision.js';
import type { Stores } from './stores.js';

/** The table's owner, told of each path before the decision runs. */
export interface PathWatcher {
  /** A path is new or has new contents. Returning false drops it. */
  arrived(path: PathId, oldAttributes: AttributesId): boolean;
  leaving(path: PathId): void;
}

/** Told after each decision. It must not change the table: it marks the prefix and does that later. */
export type PrefixObserver = (prefix: PrefixId, bestChanged: boolean) => void;

/** Told when a source's own path comes, changes or has gone, before the decision. It must not change the table either. */
export type PathObserver = (prefix: PrefixId, source: Source, gone: boolean) => void;

/** Prefixes with many paths, whose decision waits in the work queue. Few tables ever have one. */
interface Undecided {
  readonly prefixes: PrefixMarks;
  /** Those of them whose best path has changed or gone meanwhile. */
  readonly bestTouched: Set<PrefixId>;
  readonly job: () => Job;
}

/** A prefix with more paths is decided in the work queue, once for all the changes that have come by then. */
const MOST_PATHS_DECIDED_AT_ONCE = 32;
const NONE: readonly never[] = [];

/**
 * The paths of one family, by prefix, with the best first. The VPN table, the VRFs and memberships are all these.
 * A change always runs to its end: an exception from the watcher or an observer goes to `stores.fault`.
 */
export class RouteTable {
  readonly prefixes: PrefixStore;
  /** Prefixes that have a path. */
  size = 0;
  /** How often a prefix has gained a best path, lost it, or had it replaced. */
  bestChanges = 0;
  watcher: PathWatcher | undefined;
  /** Sets of paths that someone has passed on as they now are. A path leaves them when it changes. */
  upToDate: Set<Set<PathId>> | undefined;
  private observers: readonly PrefixObserver[] = NONE;
  private pathObservers: readonly PathObserver[] = NONE;
  private readonly paths: PathStore;
  private undecided: Undecided | undefined;
  /** What typed routes say beside their keys. Such a path has the number of its entry in place of a label. */
  private readonly rests: CountedPool<string, string> | undefined;

  constructor(
    readonly family: Family,
    readonly stores: Stores,
    readonly decision: Decision = stores.decision,
  ) {
    this.prefixes = family.typed ? new TypedKeyStore() : new PrefixStore(family.words);
    this.rests = family.typed && new CountedPool();
    this.paths = stores.paths;
  }

  /** It has no path, and its observers have been told so. */
  get isEmpty(): boolean {
    return this.size === 0 && !this.undecided?.prefixes.size;
  }

  /** Returns the way to stop observing. */
  observe(observer: PrefixObserver): () => void {
    this.observers = this.observers.concat(observer);
    return () => {
      this.observers = this.observers.filter((other) => other !== observer);
    };
  }

  /** Likewise. Imported paths are not told of. */
  observePaths(observer: PathObserver): () => void {
    this.pathObservers = this.pathObservers.concat(observer);
    return () => {
      this.pathObservers = this.pathObservers.filter((other) => other !== observer);
    };
  }

  /** Adds or replaces the source's path with the route's key and path id. */
  announce(route: Nlri, source: Source, attributes: AttributesId): void {
    const { rests } = this;
    if (rests && rests.size >= MAX_LABEL) throw new BgpError('out of resources', `too many ${this.family.name} labels`);
    const prefix = this.prefixes.intern(route);
    const path = this.find(prefix, source, route.pathId) || this.create(prefix, source, route.pathId, 0);
    const oldRest = rests ? this.paths.label(path) : 0;
    const label = rests ? this.internRest(rests, route.typedRest) : route.label;
    this.fill(path, attributes, label, source.generations[this.family.index], this.paths.setStack(path, route.stack));
    rests?.release(oldRest);
  }

  /** Fills in a path's key and its label, or all of a typed route. `prefix` must be the path's. */
  load(path: PathId, into: Nlri, prefix = this.paths.prefix(path)): Nlri {
    this.prefixes.load(prefix, into).label = this.paths.label(path);
    into.stack = this.paths.stack(path);
    if (this.rests) into.typedRest = this.rests.get(into.label);
    return into;
  }

  /** The source's path with the route's key and path id, or NO_PATH. */
  pathOf(route: Nlri, source: Source): PathId {
    const prefix = this.prefixes.find(route);
    return prefix ? this.find(prefix, source, route.pathId) : NO_PATH;
  }

  withdraw(route: Nlri, source: Source): void {
    const path = this.pathOf(route, source);
    if (path) this.remove(path);
  }

  /** Starts a path that is imported from a VPN path; `fill` completes it. */
  createImported(route: Nlri, original: PathId): PathId {
    return this.create(this.prefixes.intern(route), this.paths.source(original), original, PathFlag.imported);
  }

  fill(path: PathId, attributes: AttributesId, label: number, generationOrRank: number, newStack = false): void {
    const { paths } = this;
    const { pool } = this.stores;
    const old = paths.attributes(path);
    const sameRank = !paths.isImported(path) || paths.rank(path) === generationOrRank;
    const same = old === attributes && paths.label(path) === label && sameRank && !newStack;
    paths.update(path, attributes, label, generationOrRank);
    if (same) return;
    pool.retain(attributes);
    paths.setChangedAt(path, this.stores.clock.seconds);
    if (this.upToDate) for (const set of this.upToDate) set.delete(path);
    const { extension } = this.stores;
    extension?.arriving(this, path);
    let kept = false;
    try {
      kept = this.watcher?.arrived(path, old) ?? true;
    } catch (error) {
      this.stores.fault(error);
    }
    if (kept) extension?.kept(path);
    if (kept && this.pathObservers.length > 0 && !paths.isImported(path))
      this.pathChanged(paths.prefix(path), paths.source(path), false);
    if (kept) this.changed(paths.prefix(path), paths.has(path, PathFlag.best));
    else this.remove(path);
    if (old !== NO_ATTRIBUTES) pool.release(old);
  }

  /** The one way out of a table, whatever the cause. */
  remove(path: PathId): void {
    const { paths, prefixes } = this;
    const prefix = paths.prefix(path);
    const wasBest = paths.has(path, PathFlag.best);
    try {
      this.watcher?.leaving(path);
    } catch (error) {
      this.stores.fault(error);
    }
    this.stores.extension?.leaving(path);
    this.unlink(prefix, path);
    if (!prefixes.firstPath(prefix)) this.size--;
    if (!paths.isImported(path)) paths.source(path).pathCounts[this.family.index]--;
    this.stores.pool.release(paths.attributes(path));
    this.rests?.release(paths.label(path));
    const observed = this.pathObservers.length > 0 && !paths.isImported(path) && paths.source(path);
    paths.destroy(path);
    prefixes.pin(prefix);
    if (observed) this.pathChanged(prefix, observed, true);
    this.changed(prefix, wasBest);
    prefixes.unpin(prefix);
  }

  best(prefix: PrefixId): PathId {
    return this.undecided?.prefixes.has(prefix) ? this.winner(prefix) : this.lastDecided(prefix);
  }

  pathsOf(prefix: PrefixId): PathId[] {
    const list: PathId[] = [];
    for (let path = this.prefixes.firstPath(prefix); path; path = this.paths.next(path)) list.push(path);
    return list;
  }

  usablePaths(prefix: PrefixId): PathId[] {
    const list: PathId[] = [];
    for (let path = this.prefixes.firstPath(prefix); path; path = this.paths.next(path))
      if (this.decision.usable(path)) list.push(path);
    return list;
  }

  /** Every prefix that has a path. The table may change between two of them. */
  *walk(): Generator<PrefixId> {
    for (let prefix = 1 as PrefixId; prefix < this.prefixes.end; prefix++) {
      if (this.prefixes.firstPath(prefix)) yield prefix;
    }
  }

  /** Queues the removal of every path that the source has not sent again since `markStale`. */
  sweep(source: Source): void {
    const { index } = this.family;
    if (source.pathCounts[index] === 0) return;
    // A later `markStale` must not widen this sweep: those paths are still being sent again.
    const oldestKept = source.generations[index];
    const isStale = (path: PathId): boolean =>
      this.paths.source(path) === source &&
      !this.paths.isImported(path) &&
      source.age(this.family, this.paths.generation(path)) > source.age(this.family, oldestKept);
    this.stores.work.add(() => this.removeWhere(isStale, () => source.pathCounts[index] === 0));
  }

  /** Queues the removal of all that the source has sent so far. The FIB is repaired at once. */
  forget(source: Source): void {
    source.markStale(this.family);
    this.sweep(source);
    if (source.pathCounts[this.family.index] > 0) this.stores.losses.sessionLost(source, this.family);
  }

  *removeWhere(test: (path: PathId) => boolean, done = (): boolean => false): Job {
    for (const prefix of this.walk()) {
      if (done()) return;
      for (const path of this.pathsOf(prefix)) if (test(path)) this.remove(path);
      yield;
    }
  }

  /** Has the observers treat a prefix as changed, because the rules for passing it on have. */
  touch(prefix: PrefixId): void {
    this.changed(prefix, true);
  }

  /** Decides every prefix again, as after a change in the IGP. */
  readonly redecide = (): Job => this.decideAll();

  private *decideAll(): Job {
    for (const prefix of this.walk()) {
      this.changed(prefix, false);
      yield;
    }
  }

  private internRest(rests: CountedPool<string, string>, rest: string): number {
    return rests.acquire(rest, () => rest);
  }

  private find(prefix: PrefixId, source: Source, key: number): PathId {
    const { paths } = this;
    let path = this.prefixes.firstPath(prefix);
    while (path && (paths.sourceId(path) !== source.id || paths.key(path) !== key || paths.isImported(path)))
      path = paths.next(path);
    return path;
  }

  private create(prefix: PrefixId, source: Source, key: number, flags: number): PathId {
    const { paths } = this;
    const path = paths.create(prefix, source, key, flags | (this.family.version === 6 ? PathFlag.ipv6 : 0));
    const first = this.prefixes.firstPath(prefix);
    if (first) {
      paths.setNext(path, paths.next(first));
      paths.setNext(first, path);
    } else {
      this.prefixes.setFirstPath(prefix, path);
      this.size++;
    }
    if (!(flags & PathFlag.imported)) source.pathCounts[this.family.index]++;
    return path;
  }

  private unlink(prefix: PrefixId, path: PathId): void {
    const { paths } = this;
    const first = this.prefixes.firstPath(prefix);
    if (first === path) this.prefixes.setFirstPath(prefix, paths.next(path));
    else paths.setNext(paths.previous(path, first), paths.next(path));
  }

  private lastDecided(prefix: PrefixId): PathId {
    const first = this.prefixes.firstPath(prefix);
    return first && this.paths.has(first, PathFlag.best) ? first : NO_PATH;
  }

  private winner(prefix: PrefixId): PathId {
    const { paths, decision } = this;
    const first = this.prefixes.firstPath(prefix);
    const second = first && paths.next(first);
    if (second && paths.next(second)) return decision.best(this.usablePaths(prefix)) ?? NO_PATH;
    const usable = first && decision.usable(first) ? first : NO_PATH;
    if (!second || !decision.usable(second)) return usable;
    return usable ? decision.better(first, second) : second;
  }

  private pathChanged(prefix: PrefixId, source: Source, gone: boolean): void {
    for (const observer of this.pathObservers) {
      try {
        observer(prefix, source, gone);
      } catch (error) {
        this.stores.fault(error);
      }
    }
  }

  private changed(prefix: PrefixId, bestTouched: boolean): void {
    let path = this.prefixes.firstPath(prefix);
    for (let count = 0; path && count < MOST_PATHS_DECIDED_AT_ONCE; count++) path = this.paths.next(path);
    if (path || this.undecided?.prefixes.has(prefix)) this.decideLater(prefix, bestTouched);
    else this.decide(prefix, bestTouched);
  }

  private decideLater(prefix: PrefixId, touched: boolean): void {
    this.undecided ??= this.createUndecided();
    const { prefixes, bestTouched, job } = this.undecided;
    if (touched) bestTouched.add(prefix);
    if (prefixes.add(prefix) && prefixes.size === 1) this.stores.work.add(job);
  }

  private createUndecided(): Undecided {
    const prefixes = new PrefixMarks(this.prefixes);
    const bestTouched = new Set<PrefixId>();
    const decide = (prefix: PrefixId): void => {
      this.stores.work.charge(this.pathsOf(prefix).length);
      this.decide(prefix, bestTouched.delete(prefix));
    };
    return { prefixes, bestTouched, job: () => prefixes.drain(decide, this.stores.fault) };
  }

  private decide(prefix: PrefixId, bestTouched: boolean): void {
    const { paths } = this;
    const first = this.prefixes.firstPath(prefix);
    const old = this.lastDecided(prefix);
    const best = this.winner(prefix);
    if (old) paths.setFlag(old, PathFlag.best, false);
    if (best) paths.setFlag(best, PathFlag.best, true);
    if (best && best !== first) {
      this.unlink(prefix, best);
      paths.setNext(best, first);
      this.prefixes.setFirstPath(prefix, best);
    }
    const bestChanged = bestTouched || best !== old;
    if (bestChanged) this.bestChanges++;
    for (const observer of this.observers) {
      try {
        observer(prefix, bestChanged);
      } catch (error) {
        this.stores.fault(error);
      }
    }
  }
}
