/** The FIB's tries on a table of prefixes, beside a flat array and a package from npm. */
import { createRequire } from 'node:module';
import { gunzipSync } from 'node:zlib';
import { decodeText, readBytes } from '../../daemon/document/text-file.js';
import { Ipv4Trie, Ipv6Trie } from '../../fib/index.js';
import { formatIpv4, formatPrefix, type Prefix, parsePrefix, wordMask } from '../../protocol/address.js';
import { InputError, messageOf } from '../../protocol/errors.js';
import { LabError } from '../base/errors.js';
import { Random } from '../base/random.js';
import { median } from '../base/statistics.js';
import type { Figures } from './load/figures.js';

const LOOKUPS = 2_000_000;
const PASSES = 9;
const SMALL_TRIES = 100_000;

/** One prefix a line, plain or gzipped. */
export function readPrefixes(file: string): Prefix[] {
  const bytes = readBytes(file);
  const lines = decodeText(bytes[0] === 0x1f ? gunzipSync(bytes, { maxOutputLength: 2 ** 28 }) : bytes).split('\n');
  return lines.flatMap((line, at) => {
    try {
      return line.trim() === '' ? [] : parsePrefix(line.trim());
    } catch (error) {
      throw new InputError(`${file}:${at + 1} ${messageOf(error)}`);
    }
  });
}

function nanosecondsEach(count: number, work: () => unknown): number {
  const startMs = performance.now();
  work();
  return (1e6 * (performance.now() - startMs)) / count;
}

/** The first passes are slower, until the code is compiled and the memory touched. */
function steadyLookupNs(lookUp: () => void): number {
  return median(Array.from({ length: PASSES }, () => nanosecondsEach(LOOKUPS, lookUp)));
}

/** Inside random prefixes of the table. */
function addressesIn(prefixes: readonly Prefix[], count: number): number[][] {
  const random = new Random(1);
  return Array.from({ length: count }, () => {
    const { address, length } = random.pick(prefixes);
    return address.map((word, at) => (word | (random.below(2 ** 32) & ~wordMask(length - 32 * at))) >>> 0);
  });
}

const ofVersion = (prefixes: readonly Prefix[], words: number): Prefix[] =>
  prefixes.filter(({ address }) => address.length === words);

export function ipv4Trie(all: readonly Prefix[]): Figures {
  const prefixes = ofVersion(all, 1);
  const addresses = Uint32Array.from(addressesIn(prefixes, LOOKUPS), ([word]) => word);
  const trie = new Ipv4Trie();
  const insertNs = nanosecondsEach(prefixes.length, () => {
    for (const [at, { address, length }] of prefixes.entries()) trie.insert(address[0], length, at + 1);
  });
  const bytesPerPrefix = trie.byteLength / trie.size;
  const found = new Uint32Array(LOOKUPS);
  const lookUp = (): void => {
    for (let at = 0; at < addresses.length; at++) found[at] = trie.lookup(addresses[at]);
  };
  const lookupNs = steadyLookupNs(lookUp);
  if (found.includes(0)) throw new LabError('the trie missed an address');
  const removeNs = nanosecondsEach(prefixes.length, () => {
    for (const { address, length } of prefixes) trie.remove(address[0], length);
  });
  return { lookupNs, insertNs, removeNs, bytesPerPrefix };
}

/** Fills a trie with generated routes, scattered over all addresses, and empties it. Short prefixes come and go at its fullest. */
export function longestUpdate(routes: number): Figures {
  const trie = new Ipv4Trie();
  const length = routes <= 2 ** 24 ? 24 : 32;
  // An odd factor gives each number an address of its own.
  const addressOf = (route: number): number => Math.imul(route, 0x9e3779b1) << (32 - length);
  let longestUpdateMs = 0;
  const timeEach = (count: number, update: (at: number) => void): void => {
    for (let at = 0, lastMs = performance.now(); at < count; at++) {
      update(at);
      const nowMs = performance.now();
      longestUpdateMs = Math.max(longestUpdateMs, nowMs - lastMs);
      lastMs = nowMs;
    }
  };
  timeEach(routes, (route) => trie.insert(addressOf(route), length, route + 1));
  const bytesPerPrefix = trie.byteLength / trie.size;
  timeEach(length, (shorter) => trie.insert(0, shorter, shorter + 1));
  timeEach(length, (shorter) => trie.remove(0, shorter));
  timeEach(routes, (route) => trie.remove(addressOf(route), length));
  return { bytesPerPrefix, longestUpdateMs };
}

/** One read for each lookup, and no prefix beyond /24: the floor for any lookup in main memory. */
export function flatArray(all: readonly Prefix[]): Figures {
  const prefixes = ofVersion(all, 1);
  const addresses = Uint32Array.from(addressesIn(prefixes, LOOKUPS), ([word]) => word);
  const array = new Uint32Array(2 ** 24);
  for (const [at, { address, length }] of prefixes.toSorted((a, b) => a.length - b.length).entries()) {
    array.fill(at + 1, address[0] >>> 8, (address[0] >>> 8) + 2 ** Math.max(24 - length, 0));
  }
  const found = new Uint32Array(LOOKUPS);
  const lookUp = (): void => {
    for (let at = 0; at < addresses.length; at++) found[at] = array[addresses[at] >>> 8];
  };
  return { lookupNs: steadyLookupNs(lookUp), bytesPerPrefix: array.byteLength / prefixes.length };
}

/** Undefined if the package is not installed. It takes text, which is made before the clock starts. */
export function npmPackage(): ((all: readonly Prefix[]) => Figures) | undefined {
  let Matcher: new () => { addPrefix(prefix: string, value: object): void; getMatch(prefix: string): object[] };
  try {
    Matcher = createRequire(import.meta.url)('longest-prefix-match');
  } catch {
    return undefined;
  }
  return (all) => {
    const prefixes = ofVersion(all, 1);
    const texts = addressesIn(prefixes, LOOKUPS / 20).map(([word]) => `${formatIpv4(word)}/32`);
    const matcher = new Matcher();
    for (const prefix of prefixes) matcher.addPrefix(formatPrefix(prefix), prefix);
    return { lookupNs: nanosecondsEach(texts.length, () => texts.map((text) => matcher.getMatch(text).length)) };
  };
}

export function ipv6Trie(all: readonly Prefix[]): Figures {
  const prefixes = ofVersion(all, 4);
  const addresses = addressesIn(prefixes, LOOKUPS / 4);
  const trie = new Ipv6Trie();
  const insertNs = nanosecondsEach(prefixes.length, () => {
    for (const [at, { address, length }] of prefixes.entries()) trie.insert(address, length, at + 1);
  });
  const lookUp = (): void => {
    if (addresses.some((address) => trie.lookup(address) === 0)) throw new LabError('the trie missed an address');
  };
  lookUp();
  return { lookupNs: nanosecondsEach(addresses.length, lookUp), insertNs, bytesPerPrefix: trie.byteLength / trie.size };
}

/** Many tries of five routes. The memory counts the objects around the arrays too. */
export function smallTries(all: readonly Prefix[]): Figures {
  const prefixes = ofVersion(all, 1);
  const random = new Random(1);
  const used = (): number => {
    globalThis.gc?.();
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    return heapUsed + arrayBuffers;
  };
  const before = used();
  const tries = Array.from({ length: SMALL_TRIES }, () => {
    const trie = new Ipv4Trie();
    for (let hop = 1; hop <= 5; hop++) {
      const { address, length } = random.pick(prefixes);
      trie.insert(address[0], length, hop);
    }
    return trie;
  });
  return {
    bytesPerTrie: (used() - before) / tries.length,
    largestArrayBytes: tries.reduce((most, trie) => Math.max(most, trie.byteLength), 0),
  };
}
