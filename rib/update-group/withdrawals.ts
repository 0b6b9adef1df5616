import { Nlri, WITHDRAWN } from '../../protocol/bgp/nlri.js';
import { UpdateEncoder } from '../../protocol/bgp/update-encoder.js';
import { ByteWriter } from '../../protocol/byte-writer.js';
import type { PrefixId } from '../store/handles.js';
import type { RouteTable } from '../table/route-table.js';
import type { ExportRules, Receiver } from './export-rules.js';

/** All the keys, as UPDATEs. Message `n` has the keys from `firstKeys[n]` on, and begins at `starts[n]`. Both lists end with the end. */
interface Messages {
  readonly bytes: Buffer;
  readonly firstKeys: number[];
  readonly starts: number[];
}

const key = new Nlri();

export function createEncoder({ family }: RouteTable, rules: ExportRules, bytes: number): UpdateEncoder {
  return new UpdateEncoder(new ByteWriter(bytes), rules.family ?? family, rules.addPath, rules.maxMessageSize);
}

/** `runs` holds pairs: the first of a run, and one past its last. */
function total(runs: readonly number[], placeOf: (edge: number) => number): number {
  return runs.reduce((sum, edge, at) => sum + (at % 2 ? placeOf(edge) : -placeOf(edge)), 0);
}

/**
 * Prefixes to withdraw. A peer is told only of those that it holds, which mostly lie in long runs. Peers share the
 * messages that lie wholly within their runs, and the rest is encoded once for all that hold the same.
 */
export class Withdrawals {
  /** Key `n` lies in `keys` from `offsets[n]` up to `offsets[n + 1]`. */
  private readonly offsets = [0];
  private whole: Messages | undefined;
  private readonly rests = new Map<string, UpdateEncoder>();

  /** `keys` is room to work in, which it empties. `ids` are for add-path. */
  constructor(
    private readonly table: RouteTable,
    private readonly rules: ExportRules,
    private readonly keys: ByteWriter,
    prefixes: readonly PrefixId[],
    ids?: readonly number[],
  ) {
    const { family = table.family, addPath } = rules;
    keys.length = 0;
    key.label = WITHDRAWN;
    for (let at = 0; at < prefixes.length; at++) {
      if (ids) key.pathId = ids[at];
      table.prefixes.load(prefixes[at], key).write(keys, family, addPath);
      this.offsets.push(keys.length);
    }
  }

  sendTo(receiver: Receiver, runs = [0, this.offsets.length - 1]): void {
    const rest = this.keys.length > this.rules.maxMessageSize ? this.sendWholeMessages(receiver, runs) : runs;
    if (rest.length === 0) return;
    const name = rest.join();
    const updates = this.rests.get(name) ?? this.encodeRuns(rest);
    this.rests.set(name, updates);
    receiver.write(
      updates.out.view(),
      updates.messages,
      total(rest, (edge) => edge),
    );
  }

  /** Returns the runs that are left. */
  private sendWholeMessages(receiver: Receiver, runs: readonly number[]): number[] {
    this.whole ??= this.encodeWhole();
    const { bytes, firstKeys, starts } = this.whole;
    const rest: number[] = [];
    for (let at = 0, from = 0; at < runs.length; at += 2) {
      const first = runs[at];
      const end = runs[at + 1];
      while (firstKeys[from] < first) from++;
      let to = from;
      while (to + 1 < firstKeys.length && firstKeys[to + 1] <= end) to++;
      if (to === from) {
        rest.push(first, end);
        continue;
      }
      receiver.write(bytes.subarray(starts[from], starts[to]), to - from, firstKeys[to] - firstKeys[from]);
      if (first < firstKeys[from]) rest.push(first, firstKeys[from]);
      if (firstKeys[to] < end) rest.push(firstKeys[to], end);
    }
    return rest;
  }

  private encodeWhole(): Messages {
    const encoder = this.begin(this.keys.length);
    const firstKeys = [0];
    const starts = [0];
    for (let next = 0; next < this.offsets.length - 1; ) {
      next = encoder.addEncoded(this.keys.buffer, this.offsets, next, this.offsets.length - 1);
      encoder.end();
      firstKeys.push(next);
      starts.push(encoder.out.length);
    }
    return { bytes: encoder.out.buffer, firstKeys, starts };
  }

  private encodeRuns(runs: readonly number[]): UpdateEncoder {
    const { keys, offsets } = this;
    const encoder = this.begin(total(runs, (edge) => offsets[edge]));
    for (let at = 0; at < runs.length; at += 2)
      for (let next = runs[at]; next < runs[at + 1]; )
        next = encoder.addEncoded(keys.buffer, offsets, next, runs[at + 1]);
    encoder.end();
    return encoder;
  }

  private begin(keyBytes: number): UpdateEncoder {
    const encoder = createEncoder(this.table, this.rules, 64 + Math.ceil(keyBytes * 1.02));
    encoder.begin();
    return encoder;
  }
}
