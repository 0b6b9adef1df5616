/** What captures and MRT files both come down to. */
import type { Address } from '../../protocol/address.js';
import type { Expectation, TableEntry } from '../../protocol/bgp/observed-update.js';
import type { RecordSplitter } from '../../protocol/record-splitter.js';
import type { Frame } from '../../protocol/two-step/frames.js';

export interface Party {
  readonly address: Address;
  readonly port?: number;
  readonly as?: number;
  readonly routerId?: number;
}

interface Common {
  /** Seconds since 1970. */
  readonly time: number;
  readonly from?: Party;
  readonly to?: Party;
}

export type Recorded = Common &
  (
    | { readonly kind: 'message'; readonly type: number; readonly body: Buffer; readonly expected: Expectation }
    | { readonly kind: 'entry'; readonly learned: number; readonly entry: TableEntry }
    | { readonly kind: 'frame'; readonly frame: Frame; readonly locator?: string }
    | { readonly kind: 'state'; readonly states: readonly [before: number, after: number] }
    | { readonly kind: 'malformed'; readonly fault: string }
  );

/** Counts something that was passed over, such as `packets of link type 127`. */
export type Skip = (what: string, count: number) => void;

export interface RecordingReader {
  readonly records: RecordSplitter;
  /** Throws InputError where the file is too damaged to go on. */
  push(piece: Buffer): Iterable<Recorded>;
  end(): Iterable<Recorded>;
}
