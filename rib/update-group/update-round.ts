/** One round of an update group: some changed prefixes, encoded at most once however many members are sent them. */

import { Nlri } from '../../protocol/bgp/nlri.js';
import type { UpdateEncoder } from '../../protocol/bgp/update-encoder.js';
import { ByteWriter } from '../../protocol/byte-writer.js';
import { REJECT } from '../policy/route-policy.js';
import { NO_PATH, type PathId, type PrefixId } from '../store/handles.js';
import { PackedPrefixes, type PrefixBits } from '../store/prefix-marks.js';
import type { RouteTable } from '../table/route-table.js';
import type { ExportRules, Receiver } from './export-rules.js';
import { createEncoder, Withdrawals } from './withdrawals.js';

/** Routes that go out with the same attributes: a chain through the round's lists. */
interface Batch {
  readonly path: PathId;
  readonly outcome: number;
  readonly first: number;
  last: number;
  /** An earlier batch with the same attribute set. */
  readonly alike: Batch | undefined;
  /** Its place in the encoded bytes: -1 until someone wants it. */
  start: number;
  end: number;
  messages: number;
  routes: number;
  /** Its place in `encoded`. */
  firstPair: number;
  endPair: number;
  /** Some of its routes fit no message. */
  unfit: boolean;
}

/** A peer, with what it has been sent so far. */
export interface Recipient {
  readonly receiver: Receiver;
  readonly sent: PrefixBits;
  readonly sentIds: Map<PrefixId, number[]>;
  /** With add-path, the paths that it holds as they now are. They are not sent again when their prefix changes. */
  readonly upToDate: Set<PathId>;
}

const key = new Nlri();
/** A round runs to its end before the next begins, so all can work in these. */
const goneKeys = new ByteWriter();
const refusedKeys = new ByteWriter();
const END = -1;

export function pathToSend(table: RouteTable, { substitute, select }: ExportRules, prefix: PrefixId): PathId {
  if (substitute?.prefix === prefix && substitute.path) return substitute.path;
  return select ? select(prefix) : table.best(prefix);
}

/** With add-path. */
export function allPathsToSend(table: RouteTable, { substitute }: ExportRules, prefix: PrefixId): PathId[] {
  return substitute?.prefix === prefix && substitute.path ? [substitute.path] : table.usablePaths(prefix);
}

export class UpdateRound {
  encodings = 0;
  private readonly encoder: UpdateEncoder;
  private readonly batches: Batch[] = [];
  private readonly byAttributes = new Map<number, Batch>();
  /** The routes to announce, and for each the next in its batch. One that fits no message becomes NO_PATH. */
  private readonly paths: PathId[] = [];
  private readonly announced: PrefixId[] = [];
  private readonly next: number[] = [];
  /** The prefixes of the routes that have been encoded. */
  private readonly encoded = new PackedPrefixes();
  private latest: Batch | undefined;
  /** The prefixes with nothing to announce. */
  private readonly gone: PrefixId[] = [];
  private readonly gonePacked = new PackedPrefixes();
  private withdrawals: Withdrawals | undefined;

  constructor(
    private readonly table: RouteTable,
    private readonly rules: ExportRules,
    private readonly prefixes: readonly PrefixId[],
    expectedBytes: number,
  ) {
    this.encoder = createEncoder(table, rules, expectedBytes);
    for (const prefix of prefixes) {
      if (rules.addPath) for (const path of allPathsToSend(table, rules, prefix)) this.add(prefix, path);
      else if (!this.add(prefix, pathToSend(table, rules, prefix))) this.gone.push(prefix);
    }
    for (const prefix of this.gone) this.gonePacked.push(prefix);
  }

  get encodedBytes(): number {
    return this.encoder.out.length;
  }

  sendTo(member: Recipient): void {
    if (this.rules.addPath) this.sendAllPaths(member);
    else this.sendBest(member);
  }

  /** Returns false if there is no path, or it may not go out. */
  private add(prefix: PrefixId, path: PathId): boolean {
    let outcome = REJECT;
    try {
      if (path) outcome = this.rules.outcome(path);
    } catch (error) {
      this.table.stores.fault(error);
    }
    if (outcome === REJECT) return false;
    const { paths } = this.table.stores;
    const attributes = paths.attributes(path);
    const source = paths.sourceId(path);
    const at = this.paths.length;
    // Routes come in runs, so the last batch is the likeliest.
    let batch = this.latest;
    if (
      !batch ||
      paths.attributes(batch.path) !== attributes ||
      batch.outcome !== outcome ||
      paths.sourceId(batch.path) !== source
    ) {
      const alike = this.byAttributes.get(attributes);
      batch = alike;
      while (batch && (batch.outcome !== outcome || paths.sourceId(batch.path) !== source)) batch = batch.alike;
      if (!batch) {
        batch = {
          path,
          outcome,
          first: at,
          last: at,
          alike,
          start: -1,
          end: -1,
          messages: 0,
          routes: 0,
          firstPair: 0,
          endPair: 0,
          unfit: false,
        };
        this.batches.push(batch);
        this.byAttributes.set(attributes, batch);
      }
    }
    this.paths.push(path);
    this.announced.push(prefix);
    this.next.push(END);
    if (batch.last !== at) this.next[batch.last] = at;
    batch.last = at;
    this.latest = batch;
    return true;
  }

  private sendBest(member: Recipient): void {
    const { announced, next, paths } = this;
    const { sent, receiver } = member;
    const refused: PrefixId[] = [];
    const accepted: Batch[] = [];
    for (const batch of this.batches) {
      const sends = receiver.wants(batch.path, batch.outcome) && this.encode(batch);
      if (sends) {
        accepted.push(batch);
        sent.addPacked(this.encoded, batch.firstPair, batch.endPair);
      }
      if (sent.size === 0 || (sends && !batch.unfit)) continue;
      for (let at = batch.first; at !== END; at = next[at])
        if (!(sends && paths[at]) && sent.delete(announced[at])) refused.push(announced[at]);
    }
    this.announce(member, accepted);
    this.withdraw(member, refused);
    this.withdrawGone(member);
  }

  private sendAllPaths(member: Recipient): void {
    const { paths, next } = this;
    const { upToDate, receiver } = member;
    const accepted: Batch[] = [];
    const held = new Map<PrefixId, number[]>(this.prefixes.map((prefix) => [prefix, []]));
    for (const batch of this.batches) {
      if (!receiver.wants(batch.path, batch.outcome)) continue;
      let changed = batch.first;
      while (changed !== END && upToDate.has(paths[changed])) changed = next[changed];
      const sends = changed !== END && this.encode(batch, upToDate);
      if (sends) accepted.push(batch);
      for (let at = batch.first; at !== END; at = next[at]) {
        if (sends && paths[at]) upToDate.add(paths[at]);
        if (upToDate.has(paths[at])) held.get(this.announced[at])?.push(paths[at]);
      }
    }
    const withdrawn: PrefixId[] = [];
    const withdrawnIds: number[] = [];
    for (const [prefix, ids] of held) {
      const kept = new Set(ids);
      for (const id of member.sentIds.get(prefix) ?? []) {
        if (kept.has(id)) continue;
        upToDate.delete(id as PathId);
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
    this.announce(member, accepted);
    this.withdraw(member, withdrawn, withdrawnIds);
  }

  /** Encodes a batch, once. Returns false if it cannot be sent. */
  private encode(batch: Batch, skipped?: ReadonlySet<PathId>): boolean {
    if (batch.start >= 0) return batch.messages > 0;
    const { table, encoder } = this;
    const set = this.attributesOf(batch);
    const before = encoder.messages;
    this.encodings++;
    batch.start = encoder.out.length;
    if (!set) return false;
    encoder.begin(set);
    batch.firstPair = this.encoded.seal();
    let unfit = NO_PATH;
    for (let at = batch.first; at !== END; at = this.next[at]) {
      if (skipped?.has(this.paths[at])) continue;
      table.load(this.paths[at], key, this.announced[at]).pathId = this.paths[at];
      this.rules.relabel?.(this.paths[at], key);
      if (encoder.add(key)) {
        batch.routes++;
        this.encoded.push(this.announced[at]);
      } else {
        unfit = this.paths[at];
        this.paths[at] = NO_PATH;
      }
    }
    encoder.end();
    if (unfit) this.rules.tooLarge(unfit);
    batch.unfit = unfit !== NO_PATH;
    batch.endPair = this.encoded.seal();
    batch.end = encoder.out.length;
    batch.messages = encoder.messages - before;
    return batch.messages > 0;
  }

  private attributesOf({ path, outcome }: Batch): Buffer | undefined {
    const { table, rules } = this;
    try {
      const set = rules.attributes(path, outcome);
      if (set) return set;
      rules.tooLarge(path);
    } catch (error) {
      table.stores.fault(error);
    }
    return undefined;
  }

  /** Writes batches that lie side by side as one piece. */
  private announce(member: Recipient, batches: readonly Batch[]): void {
    for (let at = 0; at < batches.length; ) {
      const { start } = batches[at];
      let end = start;
      let messages = 0;
      let routes = 0;
      for (; at < batches.length && batches[at].start === end; at++) {
        end = batches[at].end;
        messages += batches[at].messages;
        routes += batches[at].routes;
      }
      member.receiver.write(this.encoder.out.buffer.subarray(start, end), messages, routes);
    }
  }

  private withdraw(member: Recipient, prefixes: readonly PrefixId[], ids?: readonly number[]): void {
    if (prefixes.length > 0)
      new Withdrawals(this.table, this.rules, refusedKeys, prefixes, ids).sendTo(member.receiver);
  }

  private withdrawGone(member: Recipient): void {
    const runs = member.sent.deleteRuns(this.gonePacked);
    if (runs.length === 0) return;
    this.withdrawals ??= new Withdrawals(this.table, this.rules, goneKeys, this.gone);
    this.withdrawals.sendTo(member.receiver, runs);
  }
}
