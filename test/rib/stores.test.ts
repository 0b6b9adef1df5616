/** The hashed stores against a Map, through growth, churn and emptying. */
import { expect, onTestFinished, test, vi } from 'vitest';
import { encodeAttributes } from '../../protocol/bgp/attributes.js';
import { Nlri } from '../../protocol/bgp/nlri.js';
import { MOST_WORDS_COPIED } from '../../protocol/words.js';
import { AttributePool } from '../../rib/store/attribute-pool.js';
import { PackedPrefixes, PrefixBits } from '../../rib/store/prefix-marks.js';
import { PrefixStore } from '../../rib/store/prefix-store.js';
import { Random } from '../../tools/base/random.js';

test.for([1, 256, 1024, 32_768])('100,000 host routes that lie %i apart are found, in short chains', (stride) => {
  const store = new PrefixStore(3);
  const keyOf = (at) => new Nlri().setPrefix({ address: [at * stride], length: 32 }, [65000, 1]);
  const ids = Array.from({ length: 100_000 }, (_, at) => store.intern(keyOf(at)));
  for (const id of ids) store.pin(id);
  expect(store.count).toBe(100_000);
  const chain = (row) => (row ? 1 + chain(store.cells[row * store.width]) : 0);
  expect(store.buckets.cells.reduce((longest, row) => Math.max(longest, chain(row)), 0)).toBeLessThan(12);
  for (const [at, id] of ids.entries()) if (at % 3 === 0) store.unpin(id);
  expect(ids.filter((id, at) => store.find(keyOf(at)) !== (at % 3 === 0 ? 0 : id))).toEqual([]);
});

test('attribute sets keep their bytes as the pool is packed, and churn does not grow it', () => {
  const random = new Random(1);
  const pool = new AttributePool();
  const held = [];
  const release = () => {
    const [[id, set]] = held.splice(random.below(held.length), 1);
    expect(pool.bytes(id).equals(set)).toBe(true);
    pool.release(id);
  };
  for (let med = 0; med < 20_000; med++) {
    const communities = Array.from({ length: 1 + random.below(5) }, () => random.below(1000));
    const set = encodeAttributes({ nextHop: [1], origin: 0, asPath: [], med, communities });
    held.push([pool.intern(set), set]);
    if (held.length > 2000) release();
  }
  expect(pool.arena.heldBytes).toBeLessThan(2.5 * held.reduce((sum, [, set]) => sum + set.length, 0));
  while (held.length > 0) release();
  expect(pool.count).toBe(0);
});

test('no insertion rehashes or copies more than a fixed amount, and an emptied store fills again', () => {
  const step = { rehashed: 0, copied: 0 };
  const most = { ...step };
  class Counted extends PrefixStore {
    override hashOf(row) {
      step.rehashed++;
      return super.hashOf(row);
    }
  }
  const store = new Counted(1);
  const key = new Nlri();
  const keyOf = (at) => key.setPrefix({ address: [Math.imul(at, 2_654_435_761) >>> 0], length: 32 });
  // An array has grown in place if a write to the new one shows in the old.
  const copiedWords = (old, grown) => {
    if (old === grown) return 0;
    grown[0] ^= 1;
    const shared = old[0] === grown[0];
    grown[0] ^= 1;
    return shared ? 0 : old.length;
  };
  for (let round = 0; round < 2; round++) {
    const ids = Array.from({ length: 300_000 }, (_, at) => {
      const [rows, buckets] = [store.cells, store.buckets.cells];
      step.rehashed = 0;
      const id = store.intern(keyOf(at + round));
      store.pin(id);
      most.rehashed = Math.max(most.rehashed, step.rehashed);
      most.copied = Math.max(most.copied, copiedWords(rows, store.cells), copiedWords(buckets, store.buckets.cells));
      return id;
    });
    expect(ids.every((id, at) => store.find(keyOf(at + round)) === id && !store.firstPath(id))).toBe(true);
    for (const id of ids) store.unpin(id);
    expect([store.count, store.cells.length]).toEqual([0, 16]);
  }
  // 256 buckets are split at once, and hold a row each on average.
  expect(most.rehashed).toBeLessThan(400);
  expect(most.copied).toBeLessThanOrEqual(MOST_WORDS_COPIED);
});

test('no release moves more than a few attribute sets, and the pages that are left are well used', () => {
  const pool = new AttributePool();
  const setOf = (med) => encodeAttributes({ nextHop: [1], origin: 0, asPath: [], med });
  const ids = Array.from({ length: 40_000 }, (_, med) => pool.intern(setOf(med)));
  const moves = vi.spyOn(pool.arena, 'add');
  onTestFinished(() => moves.mockRestore());
  let most = 0;
  // Every page keeps one set in fifty.
  for (let rest = 1; rest < 50; rest++) {
    for (let at = rest; at < ids.length; at += 50) {
      const before = moves.mock.calls.length;
      pool.release(ids[at]);
      most = Math.max(most, moves.mock.calls.length - before);
    }
  }
  expect(most).toBeGreaterThan(0);
  expect(most).toBeLessThanOrEqual(8);
  expect(pool.arena.heldBytes).toBeLessThan(16 * pool.arena.liveBytes);
  expect(ids.every((id, med) => med % 50 > 0 || pool.bytes(id).equals(setOf(med)))).toBe(true);
});

test('a packed list is added and deleted as its prefixes would be one by one', () => {
  const random = new Random(2);
  const bits = new PrefixBits();
  const model = new Set();
  for (let round = 0; round < 400; round++) {
    let prefix = 0;
    const list = [
      ...new Set(Array.from({ length: 40 }, () => (prefix = random.below(8) ? prefix + 1 : 1 + random.below(200)))),
    ];
    const packed = new PackedPrefixes();
    for (const one of list) packed.push(one);
    if (round % 2) {
      const held = [false, ...list.map((one) => model.delete(one)), false];
      expect(bits.deleteRuns(packed)).toEqual([...list.keys(), list.length].filter((at) => held[at] !== held[at + 1]));
    } else {
      bits.addPacked(packed, 0, packed.seal());
      for (const one of list) model.add(one);
    }
    expect([bits.size, ...bits]).toEqual([model.size, ...[...model].sort((a, b) => a - b)]);
  }
});
