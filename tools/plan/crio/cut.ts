/** Cuts a table's address space into virtual prefixes. No two of them overlap. */
import TinyQueue from 'tinyqueue';
import { type IpVersion, type Prefix, prefixOf, versionOf } from '../../../protocol/address.js';
import type { Mappings, Run } from './mappings.js';

/** A virtual prefix, and the mappings that equal it or lie inside it. */
export interface Piece extends Run {
  readonly prefix: Prefix;
}

export type Lengths = Readonly<Record<IpVersion, number>>;

export function sizeOf({ start, end }: Run): number {
  return end - start;
}

/** A mapping that is shorter than the length falls in no piece, and every router holds it. */
function piecesOf(mappings: Mappings, { start, end }: Run, lengths: Lengths): Piece[] {
  const pieces: Piece[] = [];
  for (let at = start; at < end; at++) {
    const { address, length } = mappings.prefixes[at];
    if (length < lengths[versionOf(address)]) continue;
    const prefix = prefixOf(address, lengths[versionOf(address)]);
    const run = mappings.inside(prefix);
    pieces.push({ prefix, ...run });
    at = run.end - 1;
  }
  return pieces;
}

/** The paper's: every prefix of one length that holds a mapping. */
export function cutAt(mappings: Mappings, lengths: Lengths): Piece[] {
  return piecesOf(mappings, { start: 0, end: mappings.size }, lengths);
}

/** The length at which a piece's mappings part. None of them covers the rest. */
function forkOf({ prefixes }: Mappings, { start, end }: Run): number {
  const [first, last] = [prefixes[start], prefixes[end - 1]];
  const word = first.address.findIndex((bits, at) => bits !== last.address[at]);
  return 32 * word + Math.clz32(first.address[word] ^ last.address[word]);
}

/** Anything shorter would draw much unrelated traffic from a site that hears it. */
const SHORTEST = 8;

/** Halves the fullest piece until there are `count`. A version with a fixed length is left at that. */
export function cutEvenly(mappings: Mappings, count: number, fixed: Partial<Lengths>): Piece[] {
  const whole = cutAt(mappings, { 4: fixed[4] ?? SHORTEST, 6: fixed[6] ?? SHORTEST });
  const isFixed = ({ prefix }: Piece): boolean => fixed[versionOf(prefix.address)] !== undefined;
  const done = whole.filter(isFixed);
  const queue = new TinyQueue(
    whole.filter((piece) => !isFixed(piece)),
    (a, b) => sizeOf(b) - sizeOf(a) || a.start - b.start,
  );
  for (let fullest = queue.pop(); fullest; fullest = queue.pop()) {
    // Pieces inside a mapping would draw its own traffic too, and its owner holds all that is in it anyway.
    const covered = mappings.ends[fullest.start] >= fullest.end;
    if (covered || done.length + queue.length + 1 >= count || sizeOf(fullest) < 4) {
      done.push(fullest);
      continue;
    }
    const length = forkOf(mappings, fullest) + 1;
    for (const half of piecesOf(mappings, fullest, { 4: length, 6: length })) queue.push(half);
  }
  // One that stands for a single mapping saves nothing.
  return done.filter((piece) => sizeOf(piece) > 1).sort((a, b) => a.start - b.start);
}
