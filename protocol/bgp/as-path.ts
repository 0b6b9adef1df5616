/** AS paths: RFC 4271 section 4.3, with the confederation segments of RFC 5065. */
import { ByteWriter, wordAt } from '../byte-writer.js';

export const SegmentType = { set: 1, sequence: 2, confederationSequence: 3, confederationSet: 4 } as const;

export interface Segment {
  readonly type: number;
  readonly numbers: readonly number[];
}
export type AsPath = readonly Segment[];

const MAX_SEGMENT = 255;

function asAt(bytes: Buffer, at: number, width: 2 | 4): number {
  return width === 4 ? wordAt(bytes, at) : (bytes[at] << 8) | bytes[at + 1];
}

/** RFC 7606 section 7.2, and RFC 7607 for AS 0. `width` is the bytes in one AS. */
export function isValidAsPath(bytes: Buffer, start: number, end: number, width: 2 | 4): boolean {
  // With 4-byte numbers, which is how it is stored, it must still fit an attribute.
  if (width === 2 && end - start > 0x7fff) return false;
  let at = start;
  while (at + 2 <= end) {
    const next = at + 2 + bytes[at + 1] * width;
    if (bytes[at] < 1 || bytes[at] > 4 || bytes[at + 1] === 0 || next > end) return false;
    for (at += 2; at < next; at += width) if (asAt(bytes, at, width) === 0) return false;
  }
  return at === end;
}

/** Of a valid path. */
export function hasConfederation(bytes: Buffer, start: number, end: number, width: 2 | 4): boolean {
  for (let at = start; at < end; at += 2 + bytes[at + 1] * width) if (bytes[at] > SegmentType.sequence) return true;
  return false;
}

export function decodeAsPath(value: Buffer, width: 2 | 4 = 4, start = 0, end = value.length): AsPath {
  const path: Segment[] = [];
  for (let at = start; at < end; at += 2 + value[at + 1] * width) {
    const numbers: number[] = [];
    for (let index = 0; index < value[at + 1]; index++) numbers.push(asAt(value, at + 2 + index * width, width));
    path.push({ type: value[at], numbers });
  }
  return path;
}

export function encodeAsPath(path: AsPath, width: 2 | 4 = 4): Buffer {
  return writeAsPath(new ByteWriter(), path, width).view();
}

export function writeAsPath(out: ByteWriter, path: AsPath, width: 2 | 4 = 4): ByteWriter {
  for (const { type, numbers } of path) {
    out.u8(type).u8(numbers.length);
    for (const as of numbers) width === 4 ? out.u32(as) : out.u16(as);
  }
  return out;
}

/** What one segment adds to a path's length (RFC 4271 section 9.1.2.2, RFC 5065 section 5.3). */
export function segmentLength(type: number, count: number): number {
  if (type === SegmentType.sequence) return count;
  return type === SegmentType.set ? 1 : 0;
}

function prependTo(type: number, path: AsPath, as: number): AsPath {
  const [first, ...rest] = path;
  if (first?.type === type && first.numbers.length < MAX_SEGMENT)
    return [{ type, numbers: [as, ...first.numbers] }, ...rest];
  return [{ type, numbers: [as] }, ...path];
}

/** Behind any confederation segments, which must stay in front. */
export function prepend(path: AsPath, as: number): AsPath {
  if (!(path[0]?.type > SegmentType.sequence)) return prependTo(SegmentType.sequence, path, as);
  return [path[0], ...prepend(path.slice(1), as)];
}

/** As a route passes to another member AS of a confederation (RFC 5065 section 4.1). */
export function prependMember(path: AsPath, as: number): AsPath {
  return prependTo(SegmentType.confederationSequence, path, as);
}

/** RFC 6996. */
export function isPrivateAs(as: number): boolean {
  return (as >= 64_512 && as <= 65_534) || (as >= 4_200_000_000 && as <= 4_294_967_294);
}

export function filterAs(path: AsPath, keep: (as: number) => boolean): AsPath {
  return path
    .map(({ type, numbers }) => ({ type, numbers: numbers.filter(keep) }))
    .filter(({ numbers }) => numbers.length > 0);
}

/** The sequence that all the paths begin with, then a set of every other AS (RFC 4271 section 9.2.2.2). */
export class AggregatedPath {
  private common: readonly number[] | undefined;
  private readonly all = new Set<number>();

  add(path: AsPath): void {
    const outer = withoutConfederations(path);
    const leading = outer[0]?.type === SegmentType.sequence ? outer[0].numbers : [];
    const common = this.common ?? leading;
    const differs = common.findIndex((as, at) => as !== leading[at]);
    this.common = differs < 0 ? common : common.slice(0, differs);
    for (const { numbers } of outer) for (const as of numbers) this.all.add(as);
  }

  get path(): AsPath {
    const { common = [] } = this;
    const others = [...this.all].filter((as) => !common.includes(as)).sort((a, b) => a - b);
    const path: Segment[] = common.length > 0 ? [{ type: SegmentType.sequence, numbers: common }] : [];
    for (let at = 0; at < others.length; at += MAX_SEGMENT)
      path.push({ type: SegmentType.set, numbers: others.slice(at, at + MAX_SEGMENT) });
    return path;
  }
}

export function withoutConfederations(path: AsPath): AsPath {
  return path.filter(({ type }) => type <= SegmentType.sequence);
}

export function replaceAs(path: AsPath, replace: (as: number) => number): AsPath {
  return path.map(({ type, numbers }) => ({ type, numbers: numbers.map(replace) }));
}

export function formatAsPath(path: AsPath): string {
  if (path.length === 1 && path[0].type === SegmentType.sequence) return path[0].numbers.join(' ');
  const texts = path.map(({ type, numbers }) => {
    if (type === SegmentType.sequence) return numbers.join(' ');
    if (type === SegmentType.confederationSequence) return `(${numbers.join(' ')})`;
    return type === SegmentType.set ? `{${numbers.join(',')}}` : `[${numbers.join(',')}]`;
  });
  return texts.join(' ');
}
