import { expect, test } from 'vitest';
import { NextHopGroups } from '../../fib/next-hop-groups.js';
import { Random } from '../../tools/base/random.js';

test('equal lists share a number and others never do, as groups come and go', () => {
  const random = new Random(1);
  const groups = new NextHopGroups();
  const held = [];
  for (let step = 0; step < 5000; step++) {
    if (held.length > random.below(40)) groups.release(held.splice(random.below(held.length), 1)[0].number);
    else {
      // Kinds and risks are not hashed, so many of these groups share a hash.
      const hops = [{ kind: random.pick(['tunnel', 'local']), address: '10.0.0.1', label: random.below(3), weight: 1 }];
      const protection = random.pick([undefined, { backup: [], risks: [[`risk ${random.below(4)}`]] }]);
      held.push({ number: groups.acquire(hops, protection), text: JSON.stringify([hops, protection]) });
    }
    const textOf = ({ primary, protection }) => JSON.stringify([primary, protection]);
    expect(held.every(({ number, text }) => textOf(groups.get(number)) === text)).toBe(true);
    expect(groups.size).toBe(new Set(held.map(({ text }) => text)).size);
  }
});
