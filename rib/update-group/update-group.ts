/**
 * Update groups. Peers that get the same bytes from one table share a group: a changed prefix is marked once,
 * encoded once and written to all. A peer whose socket is full takes the marks into a set of its own, and catches up
 * from that, so it costs one bit a prefix and holds up nobody.
 */

import { Nlri } from '../../protocol/bgp/nlri.js';
import { roomForRoutes } from '../../protocol/bgp/update-encoder.js';
import { REJECT } from '../policy/route-policy.js';
import type { PathId, PrefixId } from '../store/handles.js';
import { PrefixBits, PrefixMarks } from '../store/prefix-marks.js';
import type { RouteTable } from '../table/route-table.js';
import type { ExportRules, Receiver } from './export-rules.js';
import { allPathsToSend, pathToSend, type Recipient, UpdateRound } from './update-round.js';

const PREFIXES_PER_ROUND = 4096;
export const PREFIXES_MARKED_AT_ONCE = 65_536;

export class Member implements Recipient {
  /** The prefixes that the peer holds from us. */
  readonly sent = new PrefixBits();
  /** With add-path, the ids that it holds for each. */
  readonly sentIds = new Map<PrefixId, number[]>();
  readonly upToDate = new Set<PathId>();
  readonly backlog: PrefixMarks;
  /** The rows of the table that `markAll` has yet to reach. */
  private nextRow = 0;
  private endRow = 0;

  constructor(
    readonly group: UpdateGroup,
    readonly receiver: Receiver,
  ) {
    this.backlog = new PrefixMarks(group.table.prefixes);
  }

  get isMarking(): boolean {
    return this.nextRow < this.endRow;
  }

  /** Sends a prefix's present state to this peer alone. */
  mark(prefix: PrefixId): void {
    if (this.backlog.add(prefix) && this.backlog.size === 1) this.group.wake();
  }

  /** A large table takes several of the group's turns. */
  markAll(): void {
    this.nextRow = 1;
    this.endRow = this.group.table.prefixes.end;
    this.markMore();
    const { substitute } = this.group.rules;
    if (substitute) this.backlog.add(substitute.prefix);
    this.upToDate.clear();
    this.group.selectAll();
    this.group.wake();
  }

  markMore(): void {
    const { prefixes } = this.group.table;
    const first = this.nextRow as PrefixId;
    this.nextRow = Math.min(first + PREFIXES_MARKED_AT_ONCE, this.endRow);
    for (let prefix = first; prefix < Math.min(this.nextRow, prefixes.end); prefix++)
      if (prefixes.firstPath(prefix)) this.backlog.add(prefix);
  }
}

/** One round's worth of marks, with their pins. */
function take(marks: PrefixMarks): PrefixId[] {
  const prefixes: PrefixId[] = [];
  while (marks.size > 0 && prefixes.length < PREFIXES_PER_ROUND) prefixes.push(marks.take());
  return prefixes;
}

export class UpdateGroup {
  readonly members = new Set<Member>();
  /** Attribute sets encoded since the start. It does not grow with the number of members. */
  encodings = 0;
  private readonly changed: PrefixMarks;
  private readonly stopObserving: () => void;
  private scheduled = false;
  /** Changes wait for the MRAI (the advertisement interval). A member's own backlog, such as its first table, never does. */
  private changes: 'none' | 'waiting' | 'due' = 'none';
  private lastSize = 256;
  /** With `select`: the source, the label and the attributes of the path last chosen for each prefix. */
  private readonly selected = new Map<PrefixId, string>();

  constructor(
    readonly table: RouteTable,
    readonly rules: ExportRules,
    private readonly defer: (task: () => void) => void,
    /** Calls back when new changes may be sent, which may be at once. */
    private readonly awaitMrai: (due: () => void) => void,
  ) {
    this.changed = new PrefixMarks(table.prefixes);
    const { substitute } = rules;
    substitute?.start(() => {
      for (const member of this.members) member.mark(substitute.prefix);
      this.wake();
    });
    this.stopObserving = table.observe((prefix, bestChanged) => {
      const matters = rules.select ? this.selectAgain(prefix) : bestChanged || rules.addPath;
      if (!matters || !this.changed.add(prefix) || this.changes !== 'none') return;
      this.changes = 'waiting';
      this.awaitMrai(() => {
        this.changes = 'due';
        this.wake();
      });
    });
  }

  hasPending(member: Member): boolean {
    return this.scheduled || this.changes !== 'none' || member.backlog.size > 0 || member.isMarking;
  }

  /** Takes in a peer, and queues the whole table for it. `from` is its place in the group that it leaves. */
  join(receiver: Receiver, from?: Member): Member {
    const member = new Member(this, receiver);
    this.members.add(member);
    if (this.rules.addPath) this.table.upToDate = (this.table.upToDate ?? new Set()).add(member.upToDate);
    for (const prefix of from?.sent ?? []) {
      member.sent.add(prefix);
      member.backlog.add(prefix);
    }
    for (const [prefix, ids] of from?.sentIds ?? []) member.sentIds.set(prefix, ids);
    member.markAll();
    return member;
  }

  leave(member: Member): void {
    this.members.delete(member);
    this.table.upToDate?.delete(member.upToDate);
    member.backlog.clear();
    if (this.members.size > 0) return;
    this.stopObserving();
    this.changed.clear();
    this.rules.substitute?.stop();
  }

  /** The paths that a peer holds for a prefix, once it has caught up, with the attributes that they go out with. */
  advertised(member: Member, prefix: PrefixId): [PathId, Buffer][] {
    const { table, rules } = this;
    if (!member.sent.has(prefix)) return [];
    const paths = rules.addPath ? allPathsToSend(table, rules, prefix) : [pathToSend(table, rules, prefix)];
    return paths.flatMap((path): [PathId, Buffer][] => {
      const outcome = path ? rules.outcome(path) : REJECT;
      const set = outcome !== REJECT && member.receiver.wants(path, outcome) && rules.attributes(path, outcome);
      const { family = table.family } = rules;
      return set &&
        table.load(path, new Nlri()).size(family, rules.addPath) <= roomForRoutes(family, set, rules.maxMessageSize)
        ? [[path, set]]
        : [];
    });
  }

  wake(): void {
    if (this.scheduled) return;
    this.scheduled = true;
    this.defer(() => this.run());
  }

  /** What `select` chooses may have changed though the table has not. */
  selectAll(): void {
    if (this.rules.select) for (const prefix of this.table.walk()) this.selectAgain(prefix);
  }

  /** Returns false if the choice is sure to be what it was. */
  private selectAgain(prefix: PrefixId): boolean {
    const path = this.rules.select?.(prefix);
    const { paths, pool } = this.table.stores;
    const before = this.selected.get(prefix);
    if (path)
      this.selected.set(
        prefix,
        `${paths.source(path).name} ${paths.label(path)} ${pool.bytes(paths.attributes(path)).toString('latin1')}`,
      );
    else this.selected.delete(prefix);
    return !path || this.selected.get(prefix) !== before;
  }

  private run(): void {
    this.scheduled = false;
    if (this.rules.substitute?.known === false) return;
    for (const member of this.members) if (member.isMarking) member.markMore();
    const changed = this.changes === 'due' ? take(this.changed) : [];
    if (this.changes === 'due' && this.changed.size === 0) this.changes = 'none';
    const congested = [...this.members].filter((member) => member.receiver.congested);
    for (const member of congested) this.postpone(member, changed);
    this.send(
      changed,
      [...this.members].filter((member) => !congested.includes(member)),
    );
    let budget = 2 * PREFIXES_PER_ROUND;
    while (budget > 0 && this.lagging().length > 0) budget -= this.catchUp();
    for (const member of [...this.members]) {
      if (member.isMarking) this.wake();
      else if (member.backlog.size === 0 && this.members.has(member)) member.receiver.caughtUp();
    }
    if (this.changes === 'due' || this.lagging().length > 0) this.wake();
  }

  private lagging(): Member[] {
    return [...this.members].filter((member) => member.backlog.size > 0 && !member.receiver.congested);
  }

  /** Serves the next member that lags, and with it all that lack the same. Returns the number of prefixes. */
  private catchUp(): number {
    const [first, ...others] = this.lagging();
    const prefixes = take(first.backlog);
    const alike = others.filter(({ backlog }) => prefixes.every((prefix) => backlog.has(prefix)));
    for (const { backlog } of alike) for (const prefix of prefixes) backlog.delete(prefix);
    this.send(prefixes, [first, ...alike]);
    // To the back of the line, so that all that lag get their turn.
    for (const member of [first, ...alike]) if (this.members.delete(member)) this.members.add(member);
    return prefixes.length;
  }

  /** Takes over the prefixes' pins. */
  private send(prefixes: PrefixId[], members: Member[]): void {
    if (prefixes.length > 0 && members.length > 0) {
      const round = new UpdateRound(this.table, this.rules, prefixes, Math.min(this.lastSize, 256 * prefixes.length));
      for (const member of members) round.sendTo(member);
      this.encodings += round.encodings;
      this.lastSize = Math.ceil(round.encodedBytes * 1.1) + 256;
    }
    for (const prefix of prefixes) this.table.prefixes.unpin(prefix);
  }

  private postpone(member: Member, prefixes: PrefixId[]): void {
    for (const prefix of prefixes) {
      const exists = this.table.prefixes.firstPath(prefix) || prefix === this.rules.substitute?.prefix;
      if (exists || member.sent.has(prefix)) member.backlog.add(prefix);
      else member.backlog.delete(prefix);
    }
  }
}
