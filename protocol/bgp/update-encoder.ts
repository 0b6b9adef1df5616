/** Packs routes into UPDATE messages. The multiprotocol attribute comes first, as RFC 7606 section 5.1 asks. */

import type { Prefix } from '../address.js';
import { ByteWriter } from '../byte-writer.js';
import type { RouteDistinguisher } from '../vpn-identifiers.js';
import { AttributeType, EXTENDED_LENGTH, OPTIONAL, TRANSITIVE, valueEnd } from './attributes.js';
import { FAMILIES, type Family } from './families/families.js';
import { beginMessage, encodeMessage, endMessage, HEADER_SIZE, MAX_MESSAGE_SIZE, MessageType } from './message.js';
import { Nlri, WITHDRAWN } from './nlri.js';

function isClassic(family: Family, set: Buffer | undefined): boolean {
  return family === FAMILIES.ipv4 && (!set || set[0] === 4);
}

function nextHopSize({ version, hasRd }: Family, set: Buffer): number {
  return (hasRd ? 8 : 0) + (version === 6 && set[0] === 4 ? 16 : set[0]);
}

/** The bytes that an UPDATE with this attribute set leaves for routes. */
export function roomForRoutes(family: Family, set: Buffer, maxSize: number): number {
  const nextHopAttribute = isClassic(family, set) ? 7 : 9 + nextHopSize(family, set);
  return maxSize - HEADER_SIZE - 4 - nextHopAttribute - (set.length - set[0] - 1);
}

export function encodeEndOfRib(family: Family): Buffer {
  return encodeMessage(MessageType.update, (out) => {
    if (family === FAMILIES.ipv4) out.u32(0);
    else out.u16(0).u16(6).u8(OPTIONAL).u8(AttributeType.mpUnreach).u8(3).u16(family.afi).u8(family.safi);
  });
}

/** Call `begin`, then `add` for each route, then `end`. Messages are cut as they fill. */
export class UpdateEncoder {
  private set: Buffer | undefined;
  /** Where the open message begins, or -1. */
  private message = -1;
  /** Where its length field that covers the routes is, or -1 if none does. */
  private routesLength = -1;
  private limit = 0;
  private classic = false;
  messages = 0;

  constructor(
    readonly out: ByteWriter,
    private readonly family: Family,
    private readonly addPath: boolean,
    private readonly maxSize: number,
  ) {}

  /** Starts a run of routes that are announced with this attribute set, or withdrawn if there is none. */
  begin(set?: Buffer): void {
    this.set = set;
    this.classic = isClassic(this.family, set);
  }

  /** Returns false if the attributes leave no room for the route in any message. */
  add(nlri: Nlri): boolean {
    const size = nlri.size(this.family, this.addPath);
    if (this.message >= 0 && this.out.length + size > this.limit) this.end();
    if (this.message < 0 && this.set && size > roomForRoutes(this.family, this.set, this.maxSize)) return false;
    if (this.message < 0) this.open();
    nlri.write(this.out, this.family, this.addPath);
    return true;
  }

  /**
   * Adds routes that are encoded already, until the message is full. Returns the first that it has not added.
   * Route `n` lies from `offsets[n]` up to `offsets[n + 1]`.
   */
  addEncoded(bytes: Buffer, offsets: readonly number[], first: number, end: number): number {
    if (this.message < 0) this.open();
    const fits = offsets[first] + this.limit - this.out.length;
    let to = offsets[end] <= fits ? end : first;
    while (to < end && offsets[to + 1] <= fits) to++;
    this.out.bytes(bytes, offsets[first], offsets[to]);
    if (to < end) this.end();
    return to;
  }

  end(): void {
    const { out, set, message } = this;
    if (message < 0) return;
    if (this.routesLength >= 0) out.setU16(this.routesLength, out.length - this.routesLength - 2);
    if (!this.classic) {
      if (set) out.bytes(set, 1 + set[0]);
      out.setU16(message + 21, out.length - message - 23);
    } else if (!set) {
      out.u16(0);
    }
    endMessage(out, message);
    this.message = -1;
    this.messages++;
  }

  private open(): void {
    const { out, set, family } = this;
    this.message = beginMessage(out, MessageType.update);
    this.limit = this.message + this.maxSize;
    if (this.classic && set) {
      this.routesLength = -1;
      this.writeClassicAttributes(set);
    } else if (this.classic) {
      this.routesLength = out.length;
      this.limit -= 2;
      out.u16(0);
    } else {
      out
        .u32(0)
        .u8(OPTIONAL | EXTENDED_LENGTH)
        .u8(set ? AttributeType.mpReach : AttributeType.mpUnreach);
      this.routesLength = out.length;
      out.u16(0).u16(family.afi).u8(family.safi);
      if (set) this.writeNextHop(set);
      if (set) this.limit -= set.length - set[0] - 1;
    }
  }

  private writeClassicAttributes(set: Buffer): void {
    let split = 5;
    while (split < set.length && set[split + 1] < AttributeType.nextHop) split = valueEnd(set, split);
    this.out
      .u16(0)
      .u16(set.length + 2)
      .bytes(set, 5, split);
    this.out.u8(TRANSITIVE).u8(AttributeType.nextHop).u8(4).bytes(set, 1, 5).bytes(set, split);
  }

  private writeNextHop(set: Buffer): void {
    const { out, family } = this;
    const mapped = family.version === 6 && set[0] === 4;
    out.u8(nextHopSize(family, set));
    if (family.hasRd) out.u32(0).u32(0);
    if (mapped) out.u32(0).u32(0).u32(0xffff);
    out.bytes(set, 1, 1 + set[0]).u8(0);
  }
}

export interface Route {
  readonly prefix: Prefix;
  /** These two are for the VPN families. */
  readonly rd?: RouteDistinguisher;
  readonly label?: number;
}

/** As many UPDATEs as it takes to announce the routes with this attribute set, or to withdraw them if there is none. */
export function encodeUpdates(family: Family, routes: Iterable<Route>, set?: Buffer): Buffer {
  const encoder = new UpdateEncoder(new ByteWriter(), family, false, MAX_MESSAGE_SIZE);
  const key = new Nlri();
  encoder.begin(set);
  for (const { prefix, rd = [0, 0] as const, label = 0 } of routes) {
    key.label = set ? label : WITHDRAWN;
    if (!encoder.add(key.setPrefix(prefix, family.hasRd ? rd : undefined)))
      throw new RangeError('the attributes leave no room for a route');
  }
  encoder.end();
  return encoder.out.view();
}
