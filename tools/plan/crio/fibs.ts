/** What each router holds of one table under a plan, and the way that packets then take. It mirrors the routers' policy. */

import { type FibClasses, sumClasses } from '../../../daemon/api/views/fib-classes.js';
import { remembered } from '../../../protocol/groups.js';
import type { PrefixMap } from '../../../protocol/prefix-map.js';
import type { Entry } from '../../scenario/model/full-tables.js';
import { nearest } from '../../topology/igp-paths.js';
import { type Piece, sizeOf } from './cut.js';
import { NONE, type Run } from './mappings.js';
import type { Egress, Table } from './table.js';

/** Why a router holds a mapping. A later reason takes the place of an earlier one. */
const Reason = { none: 0, kept: 1, uncovered: 2, served: 3, own: 4 } as const;
const CLASSES = [undefined, 'perfInduced', 'perfInduced', 'vpInduced', 'teInduced'] as const;

export interface VirtualPrefix extends Piece {
  readonly servers: number[];
}

export interface Route {
  readonly delayMs: number;
  /** What it would be if the router held the mapping. */
  readonly directMs: number;
  /** It takes one tunnel. */
  readonly direct: boolean;
  readonly leavesAs: boolean;
}

interface Fib {
  readonly router: number;
  /** The prefixes of its own sites. */
  readonly own?: PrefixMap<Entry>;
  readonly reasons: Uint8Array;
  readonly classes: FibClasses;
  /** For each virtual prefix, the server that this router uses. */
  readonly servers: Int32Array;
}

export class Fibs {
  readonly virtualPrefixes: readonly VirtualPrefix[];
  /** Each mapping's virtual prefix, or NONE. */
  readonly pieceOf: Int32Array;
  /** By router: the members', and those of the servers that are VRFs without a site. */
  private readonly fibs: Fib[] = [];
  private readonly bare: Fib[] = [];
  /** The mappings that no virtual prefix lies around. */
  private readonly uncovered: number[] = [];

  constructor(
    readonly table: Table,
    pieces: readonly Piece[],
  ) {
    const { mappings, view, backbone } = table;
    this.virtualPrefixes = pieces.map((piece) => ({ ...piece, servers: [] }));
    this.pieceOf = new Int32Array(mappings.size).fill(NONE);
    for (const [at, { start, end }] of pieces.entries()) this.pieceOf.fill(at, start, end);
    for (const [at, { length }] of mappings.prefixes.entries())
      if (length <= (pieces[this.pieceOf[at]]?.prefix.length ?? length)) this.uncovered.push(at);
    for (const vrf of view.members) {
      const [router, own] = [backbone.numberOf(vrf.pe), backbone.full.own(vrf)];
      const fib = this.newFib(router, own);
      this.fibs[router] = fib;
      for (const { prefix } of own.values()) {
        const run = mappings.inside(prefix);
        if (run.end === run.start || mappings.prefixes[run.start].length > prefix.length) fib.classes.teInduced++;
        if (!own.coversStrictly(prefix)) this.hold(fib, run, Reason.own);
      }
    }
  }

  /** Until `chooseServers`, every virtual prefix counts as an entry. */
  classes(router: number): FibClasses {
    return sumClasses([this.fibs[router], this.bare[router]].flatMap((fib) => fib?.classes ?? []));
  }

  holds(router: number, mapping: number): boolean {
    return this.fibs[router].reasons[mapping] !== Reason.none;
  }

  /** How many entries it would cost the router to serve these mappings. */
  lacksToServe(router: number, run: Run): number {
    if (this.table.serving.has(router)) return this.lacks(router, run);
    return sizeOf(run) + (this.bare[router] ? 0 : this.uncovered.length + this.virtualPrefixes.length);
  }

  /** How many of these mappings the member does not hold. */
  lacks(router: number, { start, end }: Run): number {
    const { reasons } = this.fibs[router];
    let count = 0;
    for (let at = start; at < end; at++) if (reasons[at] === Reason.none) count++;
    return count;
  }

  serve(router: number, virtual: VirtualPrefix): void {
    virtual.servers.push(router);
    if (!this.table.serving.has(router)) this.bare[router] ??= this.newFib(router);
    this.hold(this.serverFib(router), virtual, Reason.served);
  }

  /** To be called whenever servers have been placed. Each router picks its own, or holds the mappings if it hears of none. */
  chooseServers(): void {
    const { mappings } = this.table;
    const fibs = [...this.fibs, ...this.bare].filter(Boolean);
    for (const { classes } of fibs) classes.virtualPrefixes = 0;
    for (const [at, virtual] of this.virtualPrefixes.entries()) {
      const real = mappings.prefixes[virtual.start].length === virtual.prefix.length;
      for (const fib of fibs) {
        const server = this.serverFor(fib.router, virtual);
        fib.servers[at] = server;
        if (server === NONE && !real) this.hold(fib, virtual, Reason.uncovered);
        if (!real && this.follows(fib, at)) fib.classes.virtualPrefixes++;
      }
    }
  }

  /** The server that a member sends a virtual prefix's packets to, unless it holds all that is inside. */
  serverOf(router: number, piece: number): number | undefined {
    return this.follows(this.fibs[router], piece) ? this.fibs[router].servers[piece] : undefined;
  }

  keep(router: number, mapping: number): void {
    this.hold(this.fibs[router], { start: mapping, end: mapping + 1 }, Reason.kept);
  }

  isKept(router: number, mapping: number): boolean {
    return this.fibs[router].reasons[mapping] === Reason.kept;
  }

  /** Undoes `keep`. */
  drop(router: number, mapping: number): void {
    this.fibs[router].reasons[mapping] = Reason.none;
    this.fibs[router].classes.perfInduced--;
  }

  kept(router: number): number[] {
    const { reasons } = this.fibs[router];
    const kept: number[] = [];
    for (let at = reasons.indexOf(Reason.kept); at >= 0; at = reasons.indexOf(Reason.kept, at + 1)) kept.push(at);
    return kept;
  }

  /** Where traffic is split by weight, the delays are means. */
  route(from: number, mapping: number): Route {
    const { table } = this;
    const { distances, carriedMs: delaysMs } = table.backbone;
    let delayMs = 0;
    let directMs = 0;
    let direct = true;
    let leavesAs = false;
    for (const { router, share } of table.egresses(from, mapping)) directMs += share * distances.delayMs[from][router];
    for (const first of this.firstHops(from, mapping)) {
      for (const { router, share } of table.egresses(first.router, mapping)) {
        delayMs += first.share * share * (delaysMs[from][first.router] + delaysMs[first.router][router]);
        direct &&= router === first.router;
        leavesAs ||= !table.sameAs(from, first.router) || !table.sameAs(from, router);
      }
    }
    return { delayMs, directMs, direct, leavesAs };
  }

  /** Every member's route to every mapping. Those by way of one virtual prefix to the same owners are given once. */
  forEachRoute(each: (route: Route) => void): void {
    const { mappings, members } = this.table;
    const firstAlike = Int32Array.from(this.pieceOf.keys());
    for (const { start, end } of this.virtualPrefixes) {
      const firsts = new Map<object, number>();
      for (let at = start; at < end; at++) firstAlike[at] = remembered(firsts, mappings.owners[at], () => at);
    }
    const givenFor = new Int32Array(mappings.size).fill(NONE);
    for (const router of members) {
      for (let mapping = 0; mapping < firstAlike.length; mapping++) {
        if (this.longestHeld(router, mapping) === NONE) {
          if (givenFor[firstAlike[mapping]] === router) continue;
          givenFor[firstAlike[mapping]] = router;
        }
        each(this.route(router, mapping));
      }
    }
  }

  /** By the longest match. Whoever gets the packet holds the mapping: it serves it, or owns a prefix around it. */
  private firstHops(from: number, mapping: number): readonly Egress[] {
    const held = this.longestHeld(from, mapping);
    if (held !== NONE) return this.table.egresses(from, held);
    return this.table.towards(this.fibs[from].servers[this.pieceOf[mapping]]);
  }

  /** The mapping itself or one around it, or NONE if its virtual prefix is the longest match. */
  private longestHeld(from: number, mapping: number): number {
    const { table, pieceOf } = this;
    const { reasons } = this.fibs[from];
    for (let at = mapping; at !== NONE && pieceOf[at] === pieceOf[mapping]; at = table.mappings.parents[at]) {
      // Among several views, a site's route for the virtual prefix itself gives way to the server's.
      const givesWay = !table.closed && reasons[at] === Reason.uncovered && pieceOf[at] !== NONE;
      if (reasons[at] !== Reason.none && !givesWay) return at;
    }
    return NONE;
  }

  private newFib(router: number, own?: Fib['own']): Fib {
    const { mappings, members, acrossAses } = this.table;
    const { length } = this.virtualPrefixes;
    const classes = { ...sumClasses([]), tePrefixes: acrossAses ? members.length : 0, virtualPrefixes: length };
    const fib = { router, own, classes, reasons: new Uint8Array(mappings.size), servers: new Int32Array(length) };
    for (const start of this.uncovered) this.hold(fib, { start, end: start + 1 }, Reason.uncovered);
    return fib;
  }

  private serverFib(router: number): Fib {
    return this.bare[router] ?? this.fibs[router];
  }

  private follows(fib: Fib, piece: number): boolean {
    const server = fib.servers[piece];
    return server !== NONE && this.serverFib(server) !== fib && !fib.own?.covers(this.virtualPrefixes[piece].prefix);
  }

  private serverFor(router: number, { servers }: VirtualPrefix): number {
    const { backbone, acrossAses } = this.table;
    if (servers.includes(router)) return router;
    const descents = servers.map((server) =>
      acrossAses ? (backbone.descent(server, router) ?? Number.POSITIVE_INFINITY) : 0,
    );
    const least = Math.min(...descents);
    if (!Number.isFinite(least)) return NONE;
    const highest = servers.filter((_, at) => descents[at] === least);
    return nearest(backbone.distances, router, highest);
  }

  private hold({ reasons, classes }: Fib, { start, end }: Run, reason: 1 | 2 | 3 | 4): void {
    for (let at = start; at < end; at++) {
      if (reasons[at] >= reason) continue;
      const before = CLASSES[reasons[at]];
      if (before) classes[before]--;
      classes[CLASSES[reason]]++;
      reasons[at] = reason;
    }
  }
}
