/** Route distinguishers (RFC 4364 section 4.2) and route targets (RFC 4360, RFC 5668), which share one notation. */
import { formatIpv4, parseAddress } from './address.js';
import { InputError } from './errors.js';

/** The eight bytes as two unsigned words. */
export type RouteDistinguisher = readonly [number, number];

/** The type (0 to 2) times 2^48, plus the six value bytes. A double holds that exactly, so it can key a Map. */
export type RouteTarget = number;

const TWO_BYTE_AS = 0;
const IPV4 = 1;
const FOUR_BYTE_AS = 2;
const WORD = 2 ** 32;
const VALUE_RANGE = 2 ** 48;

export const ROUTE_TARGET_SUBTYPE = 2;
export const SITE_OF_ORIGIN_SUBTYPE = 3;

/** Reads `AS:N`, `A.B.C.D:N`, or a 4-byte AS as `HIGH.LOW:N` or `ASL:N`. `what` names the thing in errors. */
export function parseIdentifier(text: string, what: string): number {
  const refuse = (why: string): InputError => new InputError(`"${text}" is not a ${what}: ${why}`);
  const parts = /^(?:(\d+\.\d+\.\d+\.\d+)|(\d+)\.(\d+)|(\d+)(L?)):(\d+)$/.exec(text);
  if (!parts) throw refuse('write AS:NUMBER or ADDRESS:NUMBER, such as 65000:100');
  const [, address, high, low, plain, long, assigned] = parts;
  const number = Number(assigned);
  if (Number(high) > 0xffff || Number(low) > 0xffff) throw refuse('each half of a dotted AS must be below 65536');
  const admin = address ? parseAddress(address)[0] : Number(plain ?? Number(high) * 0x10000 + Number(low));
  if (admin >= WORD) throw refuse('the AS must be below 4294967296');
  if (plain !== undefined && !long && admin <= 0xffff) {
    if (number >= WORD) throw refuse('the number must be below 4294967296');
    return admin * WORD + number;
  }
  if (number > 0xffff) throw refuse(`after ${address ? 'an address' : 'a 4-byte AS'}, the number must be below 65536`);
  return (address ? IPV4 : FOUR_BYTE_AS) * VALUE_RANGE + admin * 0x10000 + number;
}

export function parseRouteTarget(text: string): RouteTarget {
  return parseIdentifier(text, 'route target');
}

export function formatRouteTarget(target: RouteTarget): string {
  const type = Math.floor(target / VALUE_RANGE);
  const value = target % VALUE_RANGE;
  if (type === TWO_BYTE_AS) return `${Math.floor(value / WORD)}:${value % WORD}`;
  const admin = Math.floor(value / 0x10000);
  if (type === IPV4) return `${formatIpv4(admin)}:${value % 0x10000}`;
  // A small AS in the 4-byte type is dotted, or it would read back as the 2-byte type.
  return `${admin > 0xffff ? admin : `0.${admin}`}:${value % 0x10000}`;
}

export function parseRouteDistinguisher(text: string): RouteDistinguisher {
  const value = parseIdentifier(text, 'route distinguisher');
  return [Math.floor(value / WORD), value % WORD];
}

export function formatRouteDistinguisher([high, low]: RouteDistinguisher): string {
  if (high >>> 16 <= FOUR_BYTE_AS) return formatRouteTarget(high * WORD + low);
  return `0x${high.toString(16).padStart(8, '0')}${low.toString(16).padStart(8, '0')}`;
}

/** The route target in an extended community's two words, or undefined if it is another kind. */
export function targetFromWords(high: number, low: number, subtype = ROUTE_TARGET_SUBTYPE): RouteTarget | undefined {
  const type = high >>> 24;
  if (type > FOUR_BYTE_AS || ((high >>> 16) & 255) !== subtype) return undefined;
  return type * VALUE_RANGE + (high & 0xffff) * WORD + low;
}

export function targetToWords(target: RouteTarget, subtype = ROUTE_TARGET_SUBTYPE): [number, number] {
  const high = Math.floor(target / WORD);
  return [((high >>> 16) << 24) | (subtype << 16) | (high & 0xffff), target % WORD];
}
