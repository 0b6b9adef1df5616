/** Reads UPDATE messages (RFC 4271 section 4.3, RFC 4760), with the error handling of RFC 7606. */

import { type Address, addressFromBytes, unmapped } from '../address.js';
import { AttributeScan } from './attribute-scan.js';
import { AttributeType, valueEnd, valueStart } from './attributes.js';
import { type Family, familyOf } from './families/families.js';
import type { NlriBlock } from './nlri.js';
import { BgpError } from './notification.js';

/** What the two OPENs negotiated for the UPDATEs in one direction. */
export interface UpdateFormat {
  readonly fourByteAs: boolean;
  readonly external: boolean;
  readonly addPath: readonly Family[];
}

export interface Announcement {
  readonly routes: NlriBlock;
  /** An attribute set. */
  readonly attributes: Buffer;
}

export interface Update {
  readonly withdrawn: NlriBlock[];
  readonly announced: Announcement[];
  endOfRib?: Family;
  /** What was wrong but did not end the session. Routes that it spoiled are among the withdrawn. */
  readonly faults: string[];
}

/** False for the unspecified address and for multicast, which no router can have (RFC 4271 section 6.3). */
export function isHostAddress(address: Address): boolean {
  const multicast = address.length === 1 ? address[0] >>> 28 === 0xe : address[0] >>> 24 === 0xff;
  return !multicast && address.some((word) => word !== 0);
}

/** The forms of RFC 4760, 2545, 4364, 4659 and 8950. A link-local second address counts only if the first is `::`. */
export function decodeNextHop(bytes: Buffer, start: number, size: number, family: Family): Address {
  const rd = family.hasRd ? 8 : 0;
  if (size === rd + 4 && family.version === 4) return addressFromBytes(bytes, start + rd, 4);
  if (size === rd + 16 || size === 2 * (rd + 16)) {
    const first = unmapped(addressFromBytes(bytes, start + rd, 16));
    return isHostAddress(first) ? first : unmapped(addressFromBytes(bytes, start + size - 16, 16));
  }
  throw new BgpError('optional attribute error', `a ${family.name} next hop of ${size} bytes`);
}

/** Where one family's routes lie in an UPDATE, and their next hop if a multiprotocol attribute holds it. */
export interface RouteField {
  readonly afi: number;
  readonly safi: number;
  readonly start: number;
  readonly end: number;
  readonly nextHopAt: number;
  readonly nextHopSize: number;
}

/** An UPDATE, taken apart. It has routes of any family, whether or not Bonsai speaks it. */
export interface UpdateFields {
  readonly scan: AttributeScan;
  readonly withdrawn: RouteField[];
  readonly announced: RouteField[];
  endOfRib?: RouteField;
}

/** The `nextHopAt` of routes that use the NEXT_HOP attribute, or are withdrawn. */
export const NO_NEXT_HOP = -1;

function classicField(start: number, end: number): RouteField {
  return { afi: 1, safi: 1, start, end, nextHopAt: NO_NEXT_HOP, nextHopSize: 0 };
}

function multiprotocolField(body: Buffer, at: number): RouteField {
  const reach = body[at + 1] === AttributeType.mpReach;
  const value = valueStart(body, at);
  const end = valueEnd(body, at);
  if (end - value < (reach ? 5 : 3))
    throw new BgpError('optional attribute error', 'a multiprotocol attribute is too short');
  const nextHopSize = reach ? body[value + 3] : 0;
  const start = value + (reach ? 5 : 3) + nextHopSize;
  return {
    afi: body.readUInt16BE(value),
    safi: body[value + 2],
    start,
    end,
    nextHopAt: reach ? value + 4 : NO_NEXT_HOP,
    nextHopSize,
  };
}

/** Throws BgpError if its parts cannot be told apart. */
export function splitUpdate(body: Buffer, scanAttributes: (start: number, end: number) => AttributeScan): UpdateFields {
  const withdrawnEnd = body.length < 4 ? body.length : 2 + body.readUInt16BE(0);
  const attributesEnd = withdrawnEnd + 2 + (withdrawnEnd + 2 > body.length ? 0 : body.readUInt16BE(withdrawnEnd));
  if (attributesEnd > body.length) throw new BgpError('malformed attribute list', 'its lengths exceed the message');
  const scan = scanAttributes(withdrawnEnd + 2, attributesEnd);
  const fields: UpdateFields = { scan, withdrawn: [], announced: [], endOfRib: undefined };

  if (body.length === 4) fields.endOfRib = classicField(4, 4);
  if (withdrawnEnd > 2) fields.withdrawn.push(classicField(2, withdrawnEnd));
  const unreach = scan.unreach >= 0 && multiprotocolField(body, scan.unreach);
  if (unreach && unreach.start < unreach.end) fields.withdrawn.push(unreach);
  else if (unreach && scan.count === 1) fields.endOfRib = unreach;

  const classic = attributesEnd < body.length;
  if (classic || scan.reach >= 0) scan.requireMandatory();
  if (classic && scan.nextHop < 0) scan.spoil('NEXT_HOP is missing or malformed');
  if (classic) fields.announced.push(classicField(attributesEnd, body.length));
  if (scan.reach >= 0) fields.announced.push(multiprotocolField(body, scan.reach));
  return fields;
}

export function requireNextHop({ start, end }: RouteField): void {
  if (start > end) throw new BgpError('optional attribute error', 'the next hop runs past the end');
}

function blockOf(bytes: Buffer, field: RouteField, format: UpdateFormat, withdrawn: boolean): NlriBlock | undefined {
  const { afi, safi, start, end } = field;
  const family = familyOf(afi, safi);
  if (!family) return undefined;
  const block = { family, addPath: format.addPath.includes(family), bytes, start, end };
  return family.stacks ? { ...block, withdrawn } : block;
}

/** Throws BgpError where the session must end. The routes themselves are checked as they are read. */
export function decodeUpdate(body: Buffer, format: UpdateFormat): Update {
  const { scan, withdrawn, announced, endOfRib } = splitUpdate(
    body,
    (start, end) => new AttributeScan(body, start, end, format),
  );
  // With no routes in sight, they may lie in the part that could not be read (section 5.2).
  if (announced.length === 0 && scan.spoiled && !scan.oversized)
    throw new BgpError('malformed attribute list', scan.faults.join('; '));
  const update: Update = { withdrawn: [], announced: [], faults: scan.faults };
  if (endOfRib) update.endOfRib = familyOf(endOfRib.afi, endOfRib.safi);
  for (const field of withdrawn) {
    const routes = blockOf(body, field, format, true);
    if (routes) update.withdrawn.push(routes);
  }
  for (const field of announced) {
    const routes = blockOf(body, field, format, false);
    if (!routes) continue;
    requireNextHop(field);
    let nextHop: Address | undefined;
    if (field.nextHopAt !== NO_NEXT_HOP)
      nextHop = decodeNextHop(body, field.nextHopAt, field.nextHopSize, routes.family);
    else if (!scan.spoiled) nextHop = addressFromBytes(body, valueStart(body, scan.nextHop), 4);
    const leadsNowhere = nextHop && routes.family.usesNextHop && !isHostAddress(nextHop);
    if (leadsNowhere) scan.faults.push('the next hop is not the address of a host');
    if (scan.spoiled || leadsNowhere) update.withdrawn.push(routes);
    else update.announced.push({ routes, attributes: scan.toSet(nextHop) });
  }
  return update;
}
