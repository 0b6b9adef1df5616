/** IP addresses and prefixes as 32-bit words, and their text. */
import { Address4, Address6 } from 'ip-address';
import { InputError } from './errors.js';

/** One unsigned word for IPv4, four for IPv6, most significant first. */
export type Address = readonly number[];

export interface Prefix {
  readonly address: Address;
  readonly length: number;
}

export type IpVersion = 4 | 6;
export const IP_VERSIONS: readonly IpVersion[] = [4, 6];

export const DEFAULT_ROUTE: Readonly<Record<IpVersion, Prefix>> = {
  4: { address: [0], length: 0 },
  6: { address: [0, 0, 0, 0], length: 0 },
};

export function versionOf(address: Address): IpVersion {
  return address.length === 1 ? 4 : 6;
}

const OCTET = '(25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]?\\d)';
const OCTETS = `${OCTET}\\.${OCTET}\\.${OCTET}\\.${OCTET}`;
const PLAIN_IPV4 = new RegExp(`^${OCTETS}$`);
const PLAIN_IPV4_PREFIX = new RegExp(`^${OCTETS}/(3[0-2]|[12]?\\d)$`);

const wordOf = (octets: RegExpExecArray): number =>
  ((+octets[1] * 256 + +octets[2]) * 256 + +octets[3]) * 256 + +octets[4];

export function parseAddress(text: string): Address {
  // Whole tables come through here, and the library is much slower for this commonest form.
  const octets = PLAIN_IPV4.exec(text);
  if (octets) return [wordOf(octets)];
  try {
    if (/[/%]/.test(text)) throw new InputError('a length or a zone');
    if (!text.includes(':')) return [new Address4(text).toArray().reduce((word, byte) => word * 256 + byte, 0)];
    const groups = new Address6(text).parsedAddress.map((group) => Number.parseInt(group, 16));
    return [0, 2, 4, 6].map((at) => groups[at] * 0x10000 + groups[at + 1]);
  } catch {
    throw new InputError(`"${text}" is not an IP address`);
  }
}

export function formatIpv4(word: number): string {
  return `${word >>> 24}.${(word >>> 16) & 255}.${(word >>> 8) & 255}.${word & 255}`;
}

export function formatAddress(address: Address): string {
  if (address.length === 1) return formatIpv4(address[0]);
  const groups = address.flatMap((word) => [(word >>> 16).toString(16), (word & 0xffff).toString(16)]);
  return new Address6(groups.join(':')).correctForm();
}

/** The mask of one word that has `bits` bits left to cover; `bits` may lie outside 0 to 32. */
export function wordMask(bits: number): number {
  if (bits <= 0) return 0;
  return bits >= 32 ? -1 : -1 << (32 - bits);
}

/** The prefix of the given length that holds the address. */
export function prefixOf(address: Address, length: number): Prefix {
  return { address: address.map((word, at) => (word & wordMask(length - 32 * at)) >>> 0), length };
}

export function parsePrefix(text: string): Prefix {
  const plain = PLAIN_IPV4_PREFIX.exec(text);
  const common = plain && { address: [wordOf(plain)], length: +plain[5] };
  if (common && (common.address[0] & ~wordMask(common.length)) === 0) return common;
  const parts = /^([^/]+)\/(\d{1,3})$/.exec(text);
  if (!parts) throw new InputError(`"${text}" is not a prefix: write an address and a length, such as 10.1.0.0/24`);
  const address = parseAddress(parts[1]);
  const length = Number(parts[2]);
  const longest = address.length * 32;
  if (length > longest) throw new InputError(`"${text}" is not a prefix: the length must be at most ${longest}`);
  const prefix = prefixOf(address, length);
  if (compareAddresses(prefix.address, address) !== 0) {
    throw new InputError(`"${text}" has bits set beyond its length: did you mean ${formatPrefix(prefix)}?`);
  }
  return prefix;
}

export function formatPrefix(prefix: Prefix): string {
  return `${formatAddress(prefix.address)}/${prefix.length}`;
}

/** IPv4 sorts before IPv6. */
export function compareAddresses(a: Address, b: Address): number {
  if (a.length !== b.length) return a.length - b.length;
  for (let at = 0; at < a.length; at++) if (a[at] !== b[at]) return a[at] - b[at];
  return 0;
}

export function comparePrefixes(a: Prefix, b: Prefix): number {
  return compareAddresses(a.address, b.address) || a.length - b.length;
}

/** True if `inner` equals `outer` or lies inside it. */
export function contains(outer: Prefix, inner: Prefix): boolean {
  if (outer.address.length !== inner.address.length || outer.length > inner.length) return false;
  for (let at = 0; 32 * at < outer.length; at++)
    if ((outer.address[at] ^ inner.address[at]) & wordMask(outer.length - 32 * at)) return false;
  return true;
}

/** The first address after the prefix, or undefined at the end of the address space. */
export function addressAfter(prefix: Prefix): Address | undefined {
  const words = prefix.address.map((word, at) => (word | ~wordMask(prefix.length - 32 * at)) >>> 0);
  for (let at = words.length - 1; at >= 0; at--) {
    words[at] = (words[at] + 1) >>> 0;
    if (words[at] !== 0) return words;
  }
  return undefined;
}

export function addressToBytes(address: Address): Buffer {
  const bytes = Buffer.alloc(address.length * 4);
  for (const [at, word] of address.entries()) bytes.writeUInt32BE(word, at * 4);
  return bytes;
}

export function addressFromBytes(bytes: Buffer, start = 0, size = bytes.length - start): Address {
  if (size === 4) return [bytes.readUInt32BE(start)];
  return [0, 4, 8, 12].map((at) => bytes.readUInt32BE(start + at));
}

/** Turns ::ffff:a.b.c.d into a.b.c.d, and leaves any other address alone. */
export function unmapped(address: Address): Address {
  return address.length === 4 && address[0] === 0 && address[1] === 0 && address[2] === 0xffff ? [address[3]] : address;
}

/** IPv6's fe80::/10, which means something only on one link. */
export function isLinkLocal(address: Address): boolean {
  return address.length === 4 && address[0] >>> 22 === 0x3fa;
}

/** The prefix that holds this address alone. */
export function hostPrefix(address: Address): Prefix {
  return { address, length: 32 * address.length };
}

export function isLoopback(address: Address): boolean {
  return address.length === 1 ? address[0] >>> 24 === 127 : compareAddresses(address, [0, 0, 0, 1]) === 0;
}
