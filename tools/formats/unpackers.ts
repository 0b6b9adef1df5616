/** gzip and bzip2 as streams whose memory stays small, however tightly the data is packed. */
import { createRequire } from 'node:module';
import { createGunzip } from 'node:zlib';
import { ByteWriter } from '../../protocol/byte-writer.js';

/** The packed data ends early, or is damaged. All before that has been given. */
export class BrokenArchive extends Error {}

/** Given each piece of the packed data in turn, and then nothing. Throws BrokenArchive. */
export type Unpack = (piece?: Buffer) => AsyncIterable<Buffer> | Iterable<Buffer>;

/** Fed by hand, because a pipe would drop the bytes that it holds when the archive breaks off. */
function gunzip(): Unpack {
  const ready: Buffer[] = [];
  let failure: Error | undefined;
  let wake = (): void => {};
  const stream = createGunzip()
    .on('data', (piece: Buffer) => ready.push(piece))
    .on('end', () => wake())
    .on('error', (error) => {
      failure = error;
      wake();
    });
  return async function* (piece) {
    if (stream.readableEnded) return;
    await new Promise<void>((resolve) => {
      wake = resolve;
      if (piece) stream.write(piece, () => setImmediate(resolve));
      else stream.end();
    });
    yield* ready.splice(0);
    if (failure) throw new BrokenArchive(`its gzip data is cut short or damaged (${failure.message})`);
  };
}

type Bits = ((count: number) => number) & { readonly bytesRead: number };

interface Bzip2 {
  /** Returns the size of the stream's blocks, in units of 100 kB. */
  header(bits: Bits): number;
  /** Unpacks one block, and returns the stream's checksum so far, or null at the stream's end. */
  decompress(bits: Bits, out: (byte: number) => void, room: Int32Array, size: number, checksum: number): number | null;
}

/** The library's own stream unpacks every block that it holds at once, into arrays of numbers. So this takes one at a time. */
export function bunzip2(): (piece?: Buffer) => Iterable<Buffer> {
  const load = createRequire(import.meta.url);
  const bzip2: Bzip2 = load('unbzip2-stream/lib/bzip2.js');
  const bitsOf: (next: () => Buffer | undefined) => Bits = load('unbzip2-stream/lib/bit_iterator.js');
  const broken = new BrokenArchive('its bzip2 data is cut short or damaged');
  const pieces: Buffer[] = [];
  let received = 0;
  let bits: Bits | undefined;
  let blockBytes = 0;
  /** Null between two streams. */
  let checksum: number | null = null;

  function step(from: Bits): Buffer {
    const out = new ByteWriter(blockBytes);
    try {
      if (checksum === null) [blockBytes, checksum] = [100_000 * bzip2.header(from), 0];
      else checksum = bzip2.decompress(from, (byte) => out.u8(byte), new Int32Array(blockBytes), blockBytes, checksum);
    } catch {
      throw broken;
    }
    return out.view();
  }

  return function* (piece) {
    if (piece) pieces.push(piece);
    received += piece?.length ?? 0;
    bits ??= bitsOf(() => pieces.shift());
    // A block cannot be left half read, so it waits until the largest that it could be has come.
    while (received - bits.bytesRead > (piece ? blockBytes + 25_000 : 0)) yield step(bits);
    if (!piece && checksum !== null) throw broken;
  };
}

export function isGzip(head: Buffer): boolean {
  return head[0] === 0x1f && head[1] === 0x8b && head[2] === 8;
}

/** An MRT file of April 2005 may begin with BZh too, but not with a block's mark after it. */
export function isBzip2(head: Buffer): boolean {
  return /^BZh[1-9](1AY&SY|.rE8P)/.test(head.toString('latin1', 0, 10));
}

/** For a file that begins with these bytes, if it is packed. */
export function unpackerFor(head: Buffer): Unpack | undefined {
  if (isGzip(head)) return gunzip();
  return isBzip2(head) ? bunzip2() : undefined;
}
