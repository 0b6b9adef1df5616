/** A file's bytes in pieces, unpacked if it is gzip or bzip2. Its first bytes decide that, and never its name. */
import { createReadStream } from 'node:fs';
import type { Duplex } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { fileError } from '../../daemon/config/text-file.js';
import { InputError, messageOf } from '../../protocol/errors.js';

export const MAX_UNPACKED_BYTES = 16 * 2 ** 30;
/** Enough to tell any format that is read here. */
const HEAD_BYTES = 12;
/** The bzip2 library unpacks all that it holds in one go, a megabyte at most. Real dumps grow about 15-fold. */
const MAX_STEP_BYTES = 128 * 2 ** 20;

/** The packed data ends early, or is damaged. All before that has been given. */
export class BrokenArchive extends Error {}

/** The same bytes, with the first piece long enough to tell the format, unless the whole is shorter. */
async function* withHead(pieces: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let head: Buffer | undefined = Buffer.alloc(0);
  for await (const piece of pieces) {
    const next: Buffer = head ? Buffer.concat([head, piece]) : piece;
    head = head && next.length < HEAD_BYTES ? next : undefined;
    if (!head) yield next;
  }
  if (head?.length) yield head;
}

/** `-` is standard input. */
async function* filePieces(file: string): AsyncGenerator<Buffer> {
  try {
    yield* file === '-' ? process.stdin : createReadStream(file);
  } catch (error) {
    throw fileError(file, 'read', error);
  }
}

/** Feeds the unpacker by hand, because a pipe would drop the bytes that it holds when the archive breaks off. */
class Unpacker {
  private ready: Buffer[] = [];
  private readyBytes = 0;
  private failure: Error | undefined;
  private ended = false;
  private wake = (): void => {};

  constructor(
    private readonly format: 'gzip' | 'bzip2',
    private readonly stream: Duplex,
  ) {
    stream.on('data', (piece: Buffer) => {
      this.ready.push(piece);
      this.readyBytes += piece.length;
      if (this.readyBytes > MAX_STEP_BYTES) throw new InputError('it is packed too tightly to unpack within memory');
    });
    stream.on('error', (error) => {
      this.failure ??= error;
      this.wake();
    });
    stream.on('end', () => {
      this.ended = true;
      this.wake();
    });
  }

  /** Without a piece, the input has ended. */
  async *feed(piece?: Buffer): AsyncGenerator<Buffer> {
    if (this.ended) return;
    await new Promise<void>((resolve) => {
      this.wake = resolve;
      if (piece) this.stream.write(piece, () => setImmediate(resolve));
      else this.stream.end();
      // That library works at once, and calls nobody back.
      if (this.format === 'bzip2') resolve();
    });
    if (this.failure instanceof InputError) throw this.failure;
    this.readyBytes = 0;
    yield* this.ready.splice(0);
    if (!this.failure) return;
    const detail = this.format === 'gzip' ? ` (${messageOf(this.failure)})` : '';
    throw new BrokenArchive(`its ${this.format} data ${piece ? 'is damaged' : 'is cut short or damaged'}${detail}`);
  }
}

async function unpackerFor(head: Buffer): Promise<Unpacker | undefined> {
  if (head[0] === 0x1f && head[1] === 0x8b && head[2] === 8) return new Unpacker('gzip', createGunzip());
  // An MRT file of April 2005 may begin with BZh too, but not with a block's mark after it.
  if (!/^BZh[1-9](1AY&SY|.rE8P)/.test(head.toString('latin1', 0, 10))) return undefined;
  return new Unpacker('bzip2', (await import('unbzip2-stream')).default() as unknown as Duplex);
}

async function* unpacked(pieces: AsyncIterable<Buffer>, maxBytes: number): AsyncGenerator<Buffer> {
  let unpacker: Unpacker | undefined;
  let first = true;
  let total = 0;
  async function* counted(from: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    for await (const piece of from) {
      total += piece.length;
      if (total > maxBytes)
        throw new InputError(`it unpacks to more than ${maxBytes / 2 ** 30} GiB: unpack it yourself`);
      yield piece;
    }
  }
  for await (const piece of pieces) {
    if (first) unpacker = await unpackerFor(piece);
    first = false;
    if (unpacker) yield* counted(unpacker.feed(piece));
    else yield piece;
  }
  if (unpacker) yield* counted(unpacker.feed());
}

/** Throws InputError, or BrokenArchive after the last bytes that could be unpacked. */
export function readUnpacked(file: string, maxBytes = MAX_UNPACKED_BYTES): AsyncGenerator<Buffer> {
  return withHead(unpacked(withHead(filePieces(file)), maxBytes));
}
