import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { Blocks } from '../../fib/blocks.js';
import { Ipv4Trie, Ipv6Trie, NextHopGroups } from '../../fib/index.js';
import { parsePrefix } from '../../protocol/address.js';
import { Random } from '../../tools/base/random.js';
import { needData } from '../support/needs.js';

/** A map for each length, and a lookup that tries every length. A next hop of 0 is no route. */
class NaiveTable {
  byLength = [];

  /** The first bits: a number if they fit a word, or else text. */
  static keyOf(words, length) {
    let key = length && words[0] >> Math.max(0, 32 - length);
    for (let at = 1; 32 * at < length; at++) key += ` ${words[at] >> Math.max(0, 32 * (at + 1) - length)}`;
    return key;
  }

  get size() {
    return this.byLength.reduce((sum, routes) => sum + routes.size, 0);
  }

  /** Returns the next hop that it replaces. */
  set(words, length, hop) {
    this.byLength[length] ??= new Map();
    const [routes, key] = [this.byLength[length], NaiveTable.keyOf(words, length)];
    const old = routes.get(key) ?? 0;
    if (hop) routes.set(key, hop);
    else routes.delete(key);
    return old;
  }

  lookup(words) {
    for (let length = this.byLength.length - 1; length >= 0; length--) {
      const hop = this.byLength[length]?.get(NaiveTable.keyOf(words, length));
      if (hop) return hop;
    }
    return 0;
  }
}

/** The words of the trie's arrays that `work` reads and writes. It must not make them grow. */
function countWords(trie, work) {
  const counts = { reads: 0, writes: 0 };
  const counter = {
    get(array, key) {
      if (key !== 'length') counts.reads++;
      return array[key];
    },
    set(array, key, value) {
      counts.writes++;
      return Reflect.set(array, key, value);
    },
  };
  const arrays = Object.values(trie).flatMap((part) =>
    Object.entries(part ?? {}).flatMap(([key, array]) => (array instanceof Int32Array ? { part, key, array } : [])),
  );
  for (const { part, key, array } of arrays) part[key] = new Proxy(array, counter);
  work();
  for (const { part, key, array } of arrays) part[key] = array;
  return counts;
}

const versions = [
  { name: 'IPv4', words: 1, create: () => new Ipv4Trie(), key: (words) => words[0] },
  { name: 'IPv6', words: 4, create: () => new Ipv6Trie(), key: (words) => words },
];

test.for(versions)('the $name trie agrees with a naive table under random inserts and removals', (version) => {
  for (const seed of [1, 2, 3]) {
    const random = new Random(seed);
    const trie = version.create();
    const naive = new NaiveTable();
    // Few distinct words, each with a bit flipped, so that prefixes nest and collide.
    const stems = [0, 0xffffffff, random.below(2 ** 32), random.below(2 ** 32)];
    const address = () =>
      Array.from({ length: version.words }, () => (random.pick(stems) ^ (1 << random.below(32))) >>> 0);
    const added = [];
    for (let step = 0; step < 6000; step++) {
      const growing = step % 3000 < 1500;
      if (added.length === 0 || random.next() < (growing ? 0.8 : 0.2)) {
        const [words, length, hop] = [address(), random.below(32 * version.words + 1), 1 + random.below(1000)];
        expect(trie.insert(version.key(words), length, hop)).toBe(naive.set(words, length, hop));
        added.push([words, length]);
      } else {
        const [[words, length]] = added.splice(random.below(added.length), 1);
        expect(trie.remove(version.key(words), length)).toBe(naive.set(words, length, 0));
      }
      const probe = address();
      expect(trie.lookup(version.key(probe))).toBe(naive.lookup(probe));
    }
    expect(trie.size).toBe(naive.size);
    for (const [words, length, hop] of trie.entries()) expect(naive.set([words].flat(), length, 0)).toBe(hop);
    expect(naive.size).toBe(0);
  }
});

test.for(versions)('the $name trie agrees with a naive table on the real full table', (version, context) => {
  const text = gunzipSync(readFileSync(needData(context, 'tables', 'full-table-prefixes.txt.gz'))).toString();
  const lines = text.split('\n').filter((line) => line && line.includes(':') === (version.words === 4));
  const prefixes = lines.map((line) => parsePrefix(line.trim()));
  const trie = version.create();
  const naive = new NaiveTable();
  for (const [at, { address, length }] of prefixes.entries()) {
    trie.insert(version.key(address), length, at + 1);
    naive.set(address, length, at + 1);
  }
  expect(trie.size).toBe(version.words === 1 ? 901_899 : 160_147);
  if (version.words === 1) {
    expect(trie.byteLength / trie.size).toBeLessThan(20);
    // A slot, and a leaf's bitmap and one of its answers. One prefix in a thousand is longer than /24.
    const some = prefixes.filter((_, at) => at % 100 === 0);
    const { reads } = countWords(trie, () => some.map(({ address }) => trie.lookup(address[0])));
    expect(reads / some.length).toBeLessThan(3.05);
  }
  const random = new Random(7);
  const disagreements = () =>
    Array.from({ length: 30_000 }, () => {
      const { address, length } = random.pick(prefixes);
      // Inside the prefix, or just beside it.
      const free = (at) => Math.min(Math.max(32 * (at + 1) - length + 1, 0), 32);
      return address.map((word, at) => (word ^ random.below(2 ** free(at))) >>> 0);
    }).filter((probe) => trie.lookup(version.key(probe)) !== naive.lookup(probe));
  expect(disagreements()).toEqual([]);
  for (const { address, length } of prefixes.filter(() => random.next() < 0.5)) {
    trie.remove(version.key(address), length);
    naive.set(address, length, 0);
  }
  expect(disagreements()).toEqual([]);
});

test.for(versions)('a large $name trie agrees with a naive table while it grows, churns and empties', (version) => {
  const random = new Random(4);
  const trie = version.create();
  const naive = new NaiveTable();
  const address = () => Array.from({ length: version.words }, () => random.below(2 ** 32));
  const added = [];
  const wrong = [];
  // Well past the size at which a trie gains its shortcuts, with lengths on both sides of where they lead.
  for (const [steps, adding] of [
    [50_000, 1],
    [30_000, 0.5],
    [55_000, 0],
  ]) {
    for (let step = 0; step < steps; step++) {
      const adds = added.length === 0 || random.next() < adding;
      const [words, length] = adds ? [address(), 12 + random.below(14)] : added.pop();
      if (adds) {
        trie.insert(version.key(words), length, 1 + step);
        naive.set(words, length, 1 + step);
        added.push([words, length]);
      } else {
        trie.remove(version.key(words), length);
        naive.set(words, length, 0);
      }
      // The second lies under a sibling of the node that changed.
      for (const probe of [words, words.with(0, (words[0] ^ (random.below(32) << 17)) >>> 0)]) {
        if (step % 4 === 0 && trie.lookup(version.key(probe)) !== naive.lookup(probe)) wrong.push(probe);
      }
    }
  }
  expect(wrong).toEqual([]);
});

test('an IPv4 trie agrees with a naive table while it gains its index, churns, and loses it', () => {
  const random = new Random(5);
  const trie = new Ipv4Trie();
  const naive = new NaiveTable();
  const added = [];
  const wrong = [];
  // Dense in the first, the last and two middle /8s, and sparse elsewhere. Neighbours often share a next hop.
  const anyAddress = () => random.below(2 ** 32);
  const address = () =>
    random.below(4) ? random.pick([0, 127, 128, 255]) * 2 ** 24 + random.below(2 ** 24) : anyAddress();
  const length = () => (random.below(200) ? random.pick([19, 20, 22, 23, 24, 24, 24, 24, 25, 32]) : random.below(33));
  const step = (adding, checked) => {
    const adds = random.next() < adding;
    if (adds) added.push([address(), length()]);
    const at = adds ? added.length - 1 : random.below(added.length);
    const [base, bits] = added[at];
    const hop = adds ? random.pick([1, 2, 2 ** 31 - 1, added.length]) : 0;
    if (!adds) added.copyWithin(at, -1).pop();
    const old = adds ? trie.insert(base, bits, hop) : trie.remove(base, bits);
    if (old !== naive.set([base], bits, hop)) wrong.push([base, bits]);
    if (random.next() >= checked) return;
    // The route, its surroundings, and anywhere.
    for (const probe of [base, base ^ random.below(2 ** (33 - bits)), base ^ random.below(2 ** 14), anyAddress()])
      if (trie.lookup(probe) !== naive.lookup([probe])) wrong.push(probe);
  };
  const isIndexed = () => trie.index !== undefined;
  while (!isIndexed()) step(1, 0.001);
  // The index is built during the first half of these.
  for (let count = 0; count < 16_000; count++) step(0.5, 0.5);
  while (isIndexed()) step(0, 0.02);
  for (let count = 0; count < 1000; count++) step(0.5, 1);
  expect(wrong).toEqual([]);
});

test('a large IPv4 trie reads three words a lookup, and no update rewrites much of it', () => {
  const trie = new Ipv4Trie();
  // Generated: the /24s from 16.0.0.0 up, each with a next hop of its own.
  const add = (route) => trie.insert(2 ** 28 + 256 * route, 24, route + 1);
  while (trie.size < 2 ** 18 - 1) add(trie.size);
  // Of the index's 524,288 slots, the step that makes it builds a few.
  expect(countWords(trie, () => add(trie.size)).reads).toBeLessThan(10_000);
  while (trie.size < 400_000) add(trie.size);
  expect(trie.byteLength / trie.size).toBeLessThan(20);
  for (const length of [0, 4, 9, 10, 16]) {
    // At most the 512 slots under a /10, each with a leaf of 33 words and its place in a list of free blocks.
    expect(countWords(trie, () => trie.insert(2 ** 28, length, 7)).writes).toBeLessThan(512 * 36);
  }
  for (const [address, hop] of [
    [2 ** 28 + 256 * 12_345, 12_346],
    [2 ** 32 - 1, 7],
  ]) {
    expect(countWords(trie, () => expect(trie.lookup(address)).toBe(hop)).reads).toBeLessThanOrEqual(3);
  }
});

test('a large array grows without being copied', () => {
  const blocks = new Blocks();
  const first = blocks.allocate(2 ** 22);
  const before = blocks.cells;
  const last = blocks.allocate(2 ** 22) + 2 ** 22 - 1;
  before[first] = 7;
  expect([blocks.cells[first], blocks.cells[last]]).toEqual([7, 0]);
});

test('a VRF of 40 routes stays under 1 KiB, however they come and go', () => {
  const random = new Random(6);
  const trie = new Ipv4Trie();
  for (let step = 0; step < 2000; step++) {
    const address = 10 * 2 ** 24 + 256 * 3 * random.below(40);
    if (random.below(4)) trie.insert(address, 24, 1);
    else trie.remove(address, 24);
  }
  expect(trie.byteLength).toBeLessThan(1024);
});

test('a trie of five routes takes under 1 KiB, and refuses values that it cannot hold', () => {
  const trie = new Ipv4Trie();
  for (const first of [10, 100, 172, 192, 203]) trie.insert(first * 2 ** 24 + 0x010200, 24, first);
  expect(trie.byteLength).toBeLessThan(1024);
  expect(() => trie.insert(0, 33, 1)).toThrow(RangeError);
  expect(() => trie.insert(0, 8, 0)).toThrow(RangeError);
});

test('weights of 0.7 and 0.3 share the hashes in that proportion, and an unused group is forgotten', () => {
  const groups = new NextHopGroups();
  const hop = (address, weight) => ({ kind: 'tunnel', address, label: 1000, weight });
  const group = groups.acquire([hop('10.0.0.1', 0.7), hop('10.0.0.2', 0.3)]);
  const picks = Array.from({ length: 1000 }, (_, at) => groups.pick(group, ((at + 0.5) / 1000) * 2 ** 32).address);
  expect(picks.filter((address) => address === '10.0.0.1')).toHaveLength(700);
  groups.release(group);
  expect(groups.size).toBe(0);
});
