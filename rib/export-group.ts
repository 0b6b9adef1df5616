/**
 * What peers are owed from one table. Peers that get the same bytes share a group: a changed prefix is marked once,
 * encoded once and written to all. A peer whose socket is full takes the marks into a set of its own, and catches up
 * from that, so it costs one bit a prefix and holds up nobody.
 */
import { Nlri, WITHDRAWN } from '../protocol/bgp/nlri.js';
import { UpdateEncoder } from '../protocol/bgp/update-encoder.js';
import { ByteWriter } from '../protocol/byte-writer.js';
import type { PathId, PrefixId } from './handles.js';
import { PrefixBits, PrefixMarks } from './prefix-marks.js';
import { REJECT } from './route-policy.js';
import type { RouteTable } from './route-table.js';

const PREFIXES_PER_FLUSH = 8192;

/** How one group's routes are chosen and written. */
export interface ExportRules {
  readonly maxMessageSize: number;
  /** Send every usable path with an id (RFC 7911). Such a group has one member. */
  readonly addPath: boolean;
  /** Chooses the path to send, in place of the best. Any change to the prefix then counts, and the group has one member. */
  select?(prefix: PrefixId): PathId;
  /** REJECT, or a number below 65536 that with the path's attributes and source settles the bytes to send. */
  outcome(path: PathId): number;
  attributes(path: PathId, outcome: number): Buffer;
  /** A route's attributes leave no room for it in a message. It is withdrawn instead (RFC 4271 section 9.2). */
  tooLarge(path: PathId): void;
}

export interface Receiver {
  readonly congested: boolean;
  /** Split horizon and RT constraint. The answer may depend on the path's attributes and source alone. */
  wants(path: PathId): boolean;
  write(bytes: Buffer, messages: number): void;
  /** Nothing is owed any more. */
  caughtUp(): void;
}

export class Member {
  /** The prefixes that the peer holds from us. */
  readonly sent = new PrefixBits();
  /** With add-path, the ids that it holds for each. */
  readonly sentIds = new Map<PrefixId, number[]>();
  readonly backlog: PrefixMarks;

  constructor(
    readonly group: ExportGroup,
    readonly receiver: Receiver,
  ) {
    this.backlog = new PrefixMarks(group.table.prefixes);
  }

  /** Sends a prefix's present state to this peer alone. */
  mark(prefix: PrefixId): void {
    if (this.backlog.add(prefix) && this.backlog.size === 1) this.group.wake();
  }

  markAll(): void {
    for (const prefix of this.group.table.walk()) this.backlog.add(prefix);
    this.group.wake();
  }
}

/** Routes that go out with the same attributes. */
interface Batch {
  readonly path: PathId;
  readonly outcome: number;
  readonly paths: PathId[];
  /** Its place in the encoded bytes: -1 until someone wants it. */
  start: number;
  end: number;
  messages: number;
}

const key = new Nlri();

export class ExportGroup {
  readonly members = new Set<Member>();
  /** Attribute sets encoded since the start. It does not grow with the number of members. */
  encodings = 0;
  private readonly changed: PrefixMarks;
  private readonly stopObserving: () => void;
  private scheduled = false;
  private lastSize = 256;

  constructor(
    readonly table: RouteTable,
    private readonly rules: ExportRules,
    /** `fresh` is true when the changes are new, and may wait for the advertisement interval. */
    private readonly schedule: (task: () => void, fresh: boolean) => void,
  ) {
    this.changed = new PrefixMarks(table.prefixes);
    const everyChange = rules.addPath || rules.select !== undefined;
    this.stopObserving = table.observe((prefix, bestChanged) => {
      if ((bestChanged || everyChange) && this.changed.add(prefix)) this.wake(true);
    });
  }

  owes(member: Member): boolean {
    return this.scheduled || member.backlog.size > 0;
  }

  /** Takes in a peer, and owes it the whole table. `from` is its place in the group that it leaves. */
  join(receiver: Receiver, from?: Member): Member {
    const member = new Member(this, receiver);
    this.members.add(member);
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
    member.backlog.clear();
    if (this.members.size > 0) return;
    this.stopObserving();
    this.changed.clear();
  }

  /** The paths that a peer holds for a prefix, once it has caught up, with the attributes that they go out with. */
  advertised(member: Member, prefix: PrefixId): [PathId, Buffer][] {
    const { table, rules } = this;
    if (!member.sent.has(prefix)) return [];
    const paths = rules.addPath ? table.usablePaths(prefix) : [rules.select?.(prefix) ?? table.best(prefix)];
    return paths
      .filter((path) => path && rules.outcome(path) !== REJECT && member.receiver.wants(path))
      .map((path) => [path, rules.attributes(path, rules.outcome(path))]);
  }

  wake(fresh = false): void {
    if (this.scheduled) return;
    this.scheduled = true;
    this.schedule(() => this.run(), fresh);
  }

  private run(): void {
    this.scheduled = false;
    this.flush(this.changed, [...this.members]);
    const canCatchUp = (member: Member): boolean => member.backlog.size > 0 && !member.receiver.congested;
    let budget = 2 * PREFIXES_PER_FLUSH;
    for (const member of [...this.members]) {
      if (budget > 0 && canCatchUp(member)) {
        budget -= this.flush(member.backlog, [member]);
        // To the back of the line, so that all that lag get their turn.
        if (this.members.delete(member)) this.members.add(member);
      }
      if (member.backlog.size === 0 && this.members.has(member)) member.receiver.caughtUp();
    }
    if (this.changed.size > 0 || [...this.members].some(canCatchUp)) this.wake();
  }

  /** Returns how many prefixes it dealt with. */
  private flush(marks: PrefixMarks, members: Member[]): number {
    if (marks.size === 0) return 0;
    const { table, rules } = this;
    const prefixes: PrefixId[] = [];
    while (marks.size > 0 && prefixes.length < PREFIXES_PER_FLUSH) prefixes.push(marks.take());
    const gone: PrefixId[] = [];
    const batches = this.sort(prefixes, gone);
    const encoder = new UpdateEncoder(new ByteWriter(this.lastSize), table.family, rules.addPath, rules.maxMessageSize);
    for (const member of members) {
      if (marks !== member.backlog && member.receiver.congested) this.postpone(member, prefixes);
      else if (rules.addPath) this.sendAllPaths(member, batches, prefixes, encoder);
      else this.send(member, batches, gone, encoder);
    }
    this.lastSize = Math.max(encoder.out.length, 256);
    for (const prefix of prefixes) table.prefixes.unpin(prefix);
    return prefixes.length;
  }

  /** Sorts the routes to announce into batches, and adds the prefixes that have none to `gone`. */
  private sort(prefixes: PrefixId[], gone: PrefixId[]): Batch[] {
    const { table, rules } = this;
    const { paths } = table.stores;
    const batches: Batch[] = [];
    const byAttributes = new Map<number, Batch[]>();
    let last: Batch | undefined;
    const add = (path: PathId): boolean => {
      const outcome = path ? rules.outcome(path) : REJECT;
      if (outcome === REJECT) return false;
      const attributes = paths.attributes(path);
      if (!last || paths.attributes(last.path) !== attributes || !this.joins(last, path, outcome)) {
        const alike = byAttributes.get(attributes);
        last = alike?.find((batch) => this.joins(batch, path, outcome));
        if (!last) {
          last = { path, outcome, paths: [], start: -1, end: -1, messages: 0 };
          batches.push(last);
          if (alike) alike.push(last);
          else byAttributes.set(attributes, [last]);
        }
      }
      last.paths.push(path);
      return true;
    };
    for (const prefix of prefixes) {
      if (rules.addPath) table.usablePaths(prefix).forEach(add);
      else if (!add(rules.select ? rules.select(prefix) : table.best(prefix))) gone.push(prefix);
    }
    return batches;
  }

  private joins(batch: Batch, path: PathId, outcome: number): boolean {
    const { paths } = this.table.stores;
    return batch.outcome === outcome && paths.sourceId(batch.path) === paths.sourceId(path);
  }

  private postpone(member: Member, prefixes: PrefixId[]): void {
    for (const prefix of prefixes) {
      if (this.table.prefixes.firstPath(prefix) || member.sent.has(prefix)) member.backlog.add(prefix);
      else member.backlog.delete(prefix);
    }
  }

  private send(member: Member, batches: Batch[], gone: PrefixId[], encoder: UpdateEncoder): void {
    const { paths } = this.table.stores;
    const { sent } = member;
    const withdrawn = gone.filter((prefix) => sent.delete(prefix));
    const accepted: Batch[] = [];
    for (const batch of batches) {
      if (member.receiver.wants(batch.path) && this.encode(batch, encoder)) {
        accepted.push(batch);
        for (const path of batch.paths) sent.add(paths.prefix(path));
      } else if (sent.size > 0) {
        for (const path of batch.paths) if (sent.delete(paths.prefix(path))) withdrawn.push(paths.prefix(path));
      }
    }
    this.write(member, accepted, encoder);
    this.withdraw(member, withdrawn);
  }

  private sendAllPaths(member: Member, batches: Batch[], prefixes: PrefixId[], encoder: UpdateEncoder): void {
    const { paths } = this.table.stores;
    const accepted = batches.filter((batch) => member.receiver.wants(batch.path) && this.encode(batch, encoder));
    const held = new Map<PrefixId, number[]>(prefixes.map((prefix) => [prefix, []]));
    for (const batch of accepted) for (const path of batch.paths) held.get(paths.prefix(path))?.push(path);
    const withdrawn: PrefixId[] = [];
    const withdrawnIds: number[] = [];
    for (const [prefix, ids] of held) {
      for (const id of member.sentIds.get(prefix) ?? []) {
        if (ids.includes(id)) continue;
        withdrawn.push(prefix);
        withdrawnIds.push(id);
      }
      if (ids.length > 0) {
        member.sent.add(prefix);
        member.sentIds.set(prefix, ids);
      } else {
        member.sent.delete(prefix);
        member.sentIds.delete(prefix);
      }
    }
    this.write(member, accepted, encoder);
    this.withdraw(member, withdrawn, withdrawnIds);
  }

  /** Encodes a batch, once. Returns false if it cannot be sent. */
  private encode(batch: Batch, encoder: UpdateEncoder): boolean {
    if (batch.start >= 0) return batch.messages > 0;
    const { table, rules } = this;
    const { paths } = table.stores;
    const set = rules.attributes(batch.path, batch.outcome);
    const before = encoder.messages;
    this.encodings++;
    batch.start = encoder.out.length;
    if (!UpdateEncoder.fits(set, rules.maxMessageSize)) {
      rules.tooLarge(batch.path);
      return false;
    }
    encoder.begin(set);
    for (const path of batch.paths) {
      table.prefixes.load(paths.prefix(path), key);
      key.label = paths.label(path);
      key.pathId = path;
      encoder.add(key);
    }
    encoder.end();
    batch.end = encoder.out.length;
    batch.messages = encoder.messages - before;
    return true;
  }

  /** Writes batches that lie side by side as one piece. */
  private write(member: Member, batches: Batch[], encoder: UpdateEncoder): void {
    for (let at = 0; at < batches.length; ) {
      const { start } = batches[at];
      let end = start;
      let messages = 0;
      for (; at < batches.length && batches[at].start === end; at++) {
        end = batches[at].end;
        messages += batches[at].messages;
      }
      member.receiver.write(encoder.out.buffer.subarray(start, end), messages);
    }
  }

  private withdraw(member: Member, prefixes: PrefixId[], ids?: number[]): void {
    if (prefixes.length === 0) return;
    const { table, rules } = this;
    const out = new ByteWriter(64 + prefixes.length * (6 + 4 * table.family.words));
    const encoder = new UpdateEncoder(out, table.family, rules.addPath, rules.maxMessageSize);
    encoder.begin();
    key.label = WITHDRAWN;
    for (let at = 0; at < prefixes.length; at++) {
      if (ids) key.pathId = ids[at];
      encoder.add(table.prefixes.load(prefixes[at], key));
    }
    encoder.end();
    member.receiver.write(out.view(), encoder.messages);
  }
}
