/** Reading and writing people's files. */
import { closeSync, openSync, readSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { InputError, messageOf } from '../../protocol/errors.js';

export const MAX_TEXT_FILE_BYTES = 256 * 2 ** 20;

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file or folder',
  EACCES: 'permission is denied',
  EISDIR: 'it is a folder',
  ENOTDIR: 'part of its path is not a folder',
  ENOSPC: 'the disk is full',
};

export function fileError(file: string, verb: 'read' | 'written', error: unknown): InputError {
  const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
  return new InputError(`${file} cannot be ${verb}: ${cause}`);
}

/** UTF-8 or UTF-16, with a byte-order mark or without; anything else is read as Windows-1252. Lines end in \n. */
export function decodeText(bytes: Buffer): string {
  let encoding = 'utf-8';
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] > 0 && bytes[1] === 0)) encoding = 'utf-16le';
  if ((bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] > 0)) encoding = 'utf-16be';
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    text = new TextDecoder('windows-1252').decode(bytes);
  }
  return text.replace(/\r\n?/g, '\n');
}

/** Reads in pieces, so that the limit also holds for a pipe or a device, whose size is not known. */
export function readBytes(file: string, maxBytes = MAX_TEXT_FILE_BYTES): Buffer {
  const chunks: Buffer[] = [];
  let descriptor: number | undefined;
  try {
    descriptor = openSync(file, 'r');
    for (let total = 0; total <= maxBytes && statSync(file).size <= maxBytes; ) {
      const chunk = Buffer.allocUnsafe(2 ** 20);
      const size = readSync(descriptor, chunk);
      if (size === 0) return Buffer.concat(chunks);
      chunks.push(size < chunk.length ? Buffer.from(chunk.subarray(0, size)) : chunk);
      total += size;
    }
    throw new Error(`it is larger than ${maxBytes / 2 ** 20} MiB`);
  } catch (error) {
    throw fileError(file, 'read', error);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

export function readText(file: string): string {
  return decodeText(readBytes(file));
}

/** Writes the file whole or not at all. */
export function writeWhole(file: string, contents: string | Uint8Array): void {
  const draft = `${file}.${process.pid}.part`;
  try {
    // A device or a pipe, such as /dev/stdout, cannot be replaced.
    const old = statSync(file, { throwIfNoEntry: false });
    if (old && !old.isFile()) writeFileSync(file, contents);
    else {
      writeFileSync(draft, contents, { mode: old?.mode });
      renameSync(draft, file);
    }
  } catch (error) {
    rmSync(draft, { force: true });
    throw fileError(file, 'written', error);
  }
}
