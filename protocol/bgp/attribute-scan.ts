import type { Address } from '../address.js';
import { ByteWriter } from '../byte-writer.js';
import { hasConfederation } from './as-path.js';
import {
  AttributeType,
  DESCRIPTORS,
  MAX_ATTRIBUTES_SIZE,
  OPTIONAL,
  PARTIAL,
  sizeOfAttributes,
  splitAttributes,
  TRANSITIVE,
  valueEnd,
  valueStart,
  writeAttributeHeader,
} from './attributes.js';
import { BgpError } from './notification.js';
import { fromTwoByteAs, widenAttributes } from './two-byte-as.js';

/** A receiver removes repeats (RFC 8092 section 3). */
function distinctLargeCommunities(bytes: Buffer, start: number, end: number): Buffer {
  const values = new Set<string>();
  for (let at = start; at < end; at += 12) values.add(bytes.toString('latin1', at, at + 12));
  return Buffer.from([...values].join(''), 'latin1');
}

/** A run of attributes as a peer sent them, checked by the rules of RFC 7606. */
export class AttributeScan {
  readonly faults: string[] = [];
  /** The routes that came with these attributes are to be treated as withdrawn. */
  spoiled = false;
  /** They are spoiled though every attribute could be read. */
  oversized = false;
  /** Where these attributes begin, or -1. */
  reach = -1;
  unreach = -1;
  nextHop = -1;
  /** Of distinct types. */
  count = 0;
  /** A bit for each type below 32 that has come. The few others are listed. */
  private seenBits = 0;
  private seenOthers: number[] | undefined;
  /** Where each attribute that belongs in the set begins. */
  private readonly kept: number[] = [];

  constructor(
    private readonly bytes: Buffer,
    start: number,
    end: number,
    private readonly format: { readonly fourByteAs: boolean; readonly external: boolean },
  ) {
    for (let at = start; at < end; ) {
      const value = valueStart(bytes, at);
      const next = valueEnd(bytes, at);
      if (value > end || next > end) {
        this.overrun(at + 1 < end ? bytes[at + 1] : 0);
        break;
      }
      this.check(at, value, next);
      at = next;
    }
    // Widening its AS numbers at most doubles a path.
    if (2 * (end - start) > MAX_ATTRIBUTES_SIZE) this.checkSize();
  }

  spoil(fault: string): void {
    this.spoiled = true;
    this.faults.push(fault);
  }

  /** Spoils the routes if an attribute that every route needs is missing. */
  requireMandatory(): void {
    if (!this.has(AttributeType.origin)) this.spoil('ORIGIN is missing');
    if (!this.has(AttributeType.asPath)) this.spoil('AS_PATH is missing');
  }

  toSet(nextHop: Address | undefined): Buffer {
    const set = this.asReceived(nextHop);
    return this.format.fourByteAs ? set : fromTwoByteAs(set);
  }

  private has(type: number): boolean {
    return type < 32 ? (this.seenBits & (1 << type)) !== 0 : !!this.seenOthers?.includes(type);
  }

  private checkSize(): void {
    const list = splitAttributes(this.asReceived(undefined));
    if (sizeOfAttributes(this.format.fourByteAs ? list : widenAttributes(list)) <= MAX_ATTRIBUTES_SIZE) return;
    this.oversized = !this.spoiled;
    this.spoil(`with 4-byte AS numbers the attributes exceed ${MAX_ATTRIBUTES_SIZE} bytes`);
    this.kept.length = 0;
  }

  /** The set, with AS numbers as wide as they came. */
  private asReceived(nextHop: Address | undefined): Buffer {
    const { bytes, kept } = this;
    if (kept.some((at, index) => index > 0 && bytes[at + 1] < bytes[kept[index - 1] + 1])) {
      kept.sort((a, b) => bytes[a + 1] - bytes[b + 1]);
    }
    const nextHopSize = 4 * (nextHop?.length ?? 0);
    let size = 1 + nextHopSize;
    for (const at of kept) size += valueEnd(bytes, at) - at;
    const out = new ByteWriter(size).u8(nextHopSize);
    if (nextHop) for (const word of nextHop) out.u32(word);
    for (const at of kept) {
      const type = bytes[at + 1];
      const flags = DESCRIPTORS[type]?.flags ?? OPTIONAL | TRANSITIVE | PARTIAL;
      const partial = flags === (OPTIONAL | TRANSITIVE) ? bytes[at] & PARTIAL : 0;
      const start = valueStart(bytes, at);
      const end = valueEnd(bytes, at);
      if (type === AttributeType.largeCommunities) {
        const value = distinctLargeCommunities(bytes, start, end);
        writeAttributeHeader(out, flags | partial, type, value.length).bytes(value);
      } else writeAttributeHeader(out, flags | partial, type, end - start).bytes(bytes, start, end);
    }
    return out.view();
  }

  private overrun(type: number): void {
    // The routes inside a cut multiprotocol attribute cannot be found, so they cannot be withdrawn (section 3 j).
    if (type === AttributeType.mpReach || type === AttributeType.mpUnreach) {
      throw new BgpError('optional attribute error', 'a multiprotocol attribute runs past the end');
    }
    this.spoil('an attribute runs past the end');
  }

  /** `start` and `end` are its value's. */
  private check(at: number, start: number, end: number): void {
    const { bytes, format } = this;
    const flags = bytes[at];
    const type = bytes[at + 1];
    const multiprotocol = type === AttributeType.mpReach || type === AttributeType.mpUnreach;
    const descriptor = DESCRIPTORS[type];
    if (this.has(type)) {
      if (multiprotocol) throw new BgpError('malformed attribute list', `${descriptor?.name} appears twice`);
      this.faults.push(`attribute ${type} appears twice`);
      return;
    }
    this.count++;
    if (type < 32) this.seenBits |= 1 << type;
    else this.seenOthers = [...(this.seenOthers ?? []), type];
    if (!descriptor) {
      if (!(flags & OPTIONAL)) {
        throw new BgpError('unrecognized well-known attribute', `type ${type}`, bytes.subarray(at, end));
      }
      if (flags & TRANSITIVE) this.kept.push(at);
      return;
    }
    if (type === AttributeType.mpReach) this.reach = at;
    if (type === AttributeType.mpUnreach) this.unreach = at;
    if (descriptor.internal && format.external) return;
    if (format.fourByteAs && (type === AttributeType.as4Path || type === AttributeType.as4Aggregator)) return;
    const width = format.fourByteAs ? 4 : 2;
    const wellFormed =
      (flags & (OPTIONAL | TRANSITIVE)) === descriptor.flags &&
      descriptor.valid(bytes, start, end, width) &&
      // Confederation segments never leave their confederation (RFC 5065 section 5).
      !(type === AttributeType.asPath && format.external && hasConfederation(bytes, start, end, width));
    // A bad NEXT_HOP matters only if there are routes that use it (RFC 4760 section 3).
    if (type === AttributeType.nextHop) this.nextHop = wellFormed ? at : -1;
    else if (!wellFormed && descriptor.onFault === 'withdraw') this.spoil(`${descriptor.name} is malformed`);
    else if (!wellFormed) this.faults.push(`${descriptor.name} is malformed, and was discarded`);
    else if (!multiprotocol) this.kept.push(at);
  }
}
