/** Route keys on the wire: RFC 4271 section 4.3, labels (RFC 8277), memberships (RFC 4684), path ids (RFC 7911). */

import { type Prefix, wordMask } from '../address.js';
import type { ByteWriter } from '../byte-writer.js';
import { IMPLICIT_NULL } from '../mpls.js';
import { type RouteDistinguisher, type RouteTarget, targetToWords } from '../vpn-identifiers.js';
import type { TypedRoutes } from './families/descriptor.js';
import type { Family } from './families/families.js';
import { RD_BITS } from './families/l3vpn.js';
import { BgpError } from './notification.js';

export const LABEL_BITS = 24;
export const MAX_LABEL = 0xfffff;
/** Given to `write` as the label of a withdrawal. */
export const WITHDRAWN = -1;
export const MEMBERSHIP_BITS = 96;
/** Stands for the prefix of a typed route that names no address. No prefix contains it. */
const NO_ADDRESSES: Prefix = { address: [], length: 0 };

const bytesOf = (text: string): Buffer => Buffer.from(text, 'latin1');

/** One route's key, label and path id. It is filled again and again, so that bulk work makes no object for each route. */
export class Nlri {
  /** The route distinguisher, if the family has one, and then the address. Bits past `bits` are zero. */
  readonly words = new Uint32Array(6);
  /** The key's length, counting the route distinguisher. */
  bits = 0;
  /** The innermost, of several. It is never 0 in a route that has a `stack`. */
  label = 0;
  /** A labelled unicast route's labels, the outermost first, if they are several or IPv4's explicit null. */
  stack: readonly number[] | undefined = undefined;
  pathId = 0;
  /** Of a typed route, with a byte in each character: its key, which is empty if its type is not known, and the rest. */
  typedKey = '';
  typedRest = '';

  setPrefix(prefix: Prefix, rd?: RouteDistinguisher): this {
    let at = 0;
    this.stack = undefined;
    if (rd) for (const word of rd) this.words[at++] = word;
    for (const word of prefix.address) this.words[at++] = word;
    this.bits = prefix.length + (rd ? RD_BITS : 0);
    return this;
  }

  setMembership(originAs: number, target: RouteTarget): this {
    this.words.set([originAs, ...targetToWords(target)]);
    this.bits = MEMBERSHIP_BITS;
    return this;
  }

  prefix(family: Family): Prefix {
    if (family.typed) return family.typed.prefix(bytesOf(this.typedKey)) ?? NO_ADDRESSES;
    const { words } = this;
    const at = family.hasRd ? 2 : 0;
    const address = family.version === 4 ? [words[at]] : [words[at], words[at + 1], words[at + 2], words[at + 3]];
    return { address, length: this.bits - 32 * at };
  }

  rd(): RouteDistinguisher {
    return [this.words[0], this.words[1]];
  }

  /** The key as people write it. */
  describe(family: Family): { prefix: string; rd?: string } {
    if (!family.typed) return family.describe(this.words, this.bits);
    const { prefix, rd } = family.typed.describe(bytesOf(this.typedKey));
    return { prefix, rd };
  }

  /** A typed route as it is on the wire. */
  typedBytes({ join }: TypedRoutes): Buffer {
    const key = bytesOf(this.typedKey);
    return this.label === WITHDRAWN || this.typedRest === '' ? key : join(key, bytesOf(this.typedRest));
  }

  /** Reads the route at `at`, and returns where the next begins. Throws BgpError if it is malformed. */
  read(bytes: Uint8Array, at: number, end: number, family: Family, addPath: boolean, withdrawn = false): number {
    let next = at;
    this.stack = undefined;
    this.pathId = 0;
    this.label = 0;
    if (addPath) {
      this.pathId = (bytes[next] << 24) | (bytes[next + 1] << 16) | (bytes[next + 2] << 8) | bytes[next + 3];
      next += 4;
    }
    if (next >= end) throw new BgpError('invalid network field', `a ${family.name} route is cut short`);
    if (family.typed) return this.readTyped(bytes, next, end, family.typed, family.name);
    let bits = bytes[next++];
    if (family.stacks) {
      const depth = this.readStack(bytes, next, Math.min(bits, 8 * (end - next)), withdrawn ? 32 * family.words : 0);
      next += 3 * depth;
      bits -= LABEL_BITS * depth;
    } else if (family.labelled) {
      // Without the capability for several labels there is one, and its last four bits are ignored (RFC 8277 section 2.2).
      this.label = (bytes[next] << 12) | (bytes[next + 1] << 4) | (bytes[next + 2] >> 4);
      next += 3;
      bits -= LABEL_BITS;
    }
    const size = (bits + 7) >> 3;
    if (bits < 0 || !family.allowsLength(bits) || bits > family.words * 32 || next + size > end) {
      throw new BgpError('invalid network field', `a ${family.name} route has a length that cannot be`);
    }
    for (let word = 0, from = next; word < family.words; word++, from += 4) {
      const left = bits - 32 * word;
      if (left >= 32) {
        this.words[word] = (bytes[from] << 24) | (bytes[from + 1] << 16) | (bytes[from + 2] << 8) | bytes[from + 3];
        continue;
      }
      let value = 0;
      if (left > 0) value = bytes[from] << 24;
      if (left > 8) value |= bytes[from + 1] << 16;
      if (left > 16) value |= bytes[from + 2] << 8;
      if (left > 24) value |= bytes[from + 3];
      this.words[word] = value & wordMask(left);
    }
    this.bits = bits;
    return next + size;
  }

  size(family: Family, addPath: boolean): number {
    if (family.typed) return (addPath ? 4 : 0) + this.typedBytes(family.typed).length;
    return (addPath ? 5 : 1) + 3 * this.depth(family) + ((this.bits + 7) >> 3);
  }

  write(out: ByteWriter, family: Family, addPath: boolean): void {
    if (addPath) out.u32(this.pathId);
    if (family.typed) {
      out.bytes(this.typedBytes(family.typed));
      return;
    }
    out.reserve(64);
    const { buffer } = out;
    let at = out.length;
    const depth = this.depth(family);
    buffer[at++] = this.bits + LABEL_BITS * depth;
    for (let level = 0; level < depth; level++) {
      const label = family.stacks && this.stack ? this.stack[level] : this.label;
      const field = this.label === WITHDRAWN ? 0x800000 : (label << 4) | (level === depth - 1 ? 1 : 0);
      buffer[at++] = field >> 16;
      buffer[at++] = field >> 8;
      buffer[at++] = field;
    }
    // Whole words are quicker. What they write past the key's end is not counted.
    out.length = at + ((this.bits + 7) >> 3);
    for (let word = 0; 32 * word < this.bits; word++, at += 4) {
      const value = this.words[word];
      buffer[at] = value >>> 24;
      buffer[at + 1] = value >>> 16;
      buffer[at + 2] = value >>> 8;
      buffer[at + 3] = value;
    }
  }

  setLabels(labels: readonly number[]): void {
    this.label = labels[labels.length - 1] || IMPLICIT_NULL;
    this.stack = labels.length > 1 || labels[0] === 0 ? labels : undefined;
  }

  private depth({ labelled, stacks }: Family): number {
    return stacks && this.stack && this.label !== WITHDRAWN ? this.stack.length : Number(labelled);
  }

  /**
   * Returns the number of labels. BIRD sends stacks without the capability, so one is always read to its bottom bit. A
   * lone label may lack that bit, and a withdrawal's one field may hold anything (RFC 8277 sections 2.2 and 2.4): so a
   * withdrawal has a stack only if more than `keyBits` follow.
   */
  private readStack(bytes: Uint8Array, at: number, bits: number, keyBits: number): number {
    let depth = 1;
    if (bits - LABEL_BITS > keyBits) while (LABEL_BITS * depth <= bits && !(bytes[at + 3 * depth - 1] & 1)) depth++;
    if (LABEL_BITS * depth > bits) depth = 1;
    const labelAt = (from: number): number => (bytes[from] << 12) | (bytes[from + 1] << 4) | (bytes[from + 2] >> 4);
    this.label = labelAt(at);
    if (depth > 1 || this.label === 0)
      this.setLabels(Array.from({ length: depth }, (_, level) => labelAt(at + 3 * level)));
    return depth;
  }

  private readTyped(bytes: Uint8Array, at: number, end: number, typed: TypedRoutes, name: string): number {
    const next = at + 2 + bytes[at + 1];
    if (!(next <= end)) throw new BgpError('invalid network field', `an ${name} route is cut short`);
    this.typedKey = '';
    if (!typed.knows(bytes[at])) return next;
    const parts = typed.split(Buffer.from(bytes.subarray(at, next)));
    if (!parts) throw new BgpError('invalid network field', `an ${name} route of type ${bytes[at]} is malformed`);
    this.typedKey = parts.key.toString('latin1');
    this.typedRest = parts.rest.toString('latin1');
    return next;
  }
}

/** A run of encoded routes of one family. */
export interface NlriBlock {
  readonly family: Family;
  readonly addPath: boolean;
  readonly bytes: Uint8Array;
  readonly start: number;
  readonly end: number;
  /** It came as a withdrawal. */
  readonly withdrawn?: boolean;
}

/** Fills `nlri` with each route of the block in turn, and returns how many there were. */
export function forEachNlri(block: NlriBlock, nlri: Nlri, visit: () => void): number {
  let count = 0;
  for (let at = block.start; at < block.end; count++) {
    at = nlri.read(block.bytes, at, block.end, block.family, block.addPath, block.withdrawn);
    if (!block.family.typed || nlri.typedKey) visit();
  }
  return count;
}
