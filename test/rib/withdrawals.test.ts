import { expect, test } from 'vitest';
import { FAMILIES } from '../../protocol/bgp/families/families.js';
import { MAX_MESSAGE_SIZE, MessageFramer } from '../../protocol/bgp/message.js';
import { forEachNlri, Nlri } from '../../protocol/bgp/nlri.js';
import { decodeUpdate } from '../../protocol/bgp/update-decoder.js';
import { ByteWriter } from '../../protocol/byte-writer.js';
import { PrefixStore } from '../../rib/store/prefix-store.js';
import { Withdrawals } from '../../rib/update-group/withdrawals.js';
import { Random } from '../../tools/base/random.js';

test.for([100, 3000])('each peer is told of just its own runs among %i prefixes', (count) => {
  const random = new Random(count);
  const table = { family: FAMILIES.vpnv4, prefixes: new PrefixStore(3) };
  const key = new Nlri();
  const ids = Array.from({ length: count }, (_, at) =>
    table.prefixes.intern(key.setPrefix({ address: [at << 8], length: 24 + (at % 2) }, [1, 1])),
  );
  const withdrawals = new Withdrawals(
    table,
    { addPath: false, maxMessageSize: MAX_MESSAGE_SIZE },
    new ByteWriter(),
    ids,
  );
  for (let peer = 0; peer < 30; peer++) {
    const held = ids.map(() => peer % 2 === 0);
    for (let flip = 0; flip < peer; flip++) held.fill(random.below(2) === 0, random.below(count));
    const runs = [...held.keys(), count].filter((at) => !held[at] !== !held[at - 1]);
    const told = [];
    const write = (bytes, messages, routes) => {
      const counted = { messages: 0, routes: 0 };
      const framer = new MessageFramer();
      const read = (_, body) => {
        const [block] = decodeUpdate(body, { fourByteAs: true, external: false, addPath: [] }).withdrawn;
        counted.routes += forEachNlri(block, key, () => told.push(key.words[2] >> 8));
        return ++counted.messages > 0;
      };
      for (let at = 0, size = 0; at < bytes.length; at += size) {
        size = 1 + random.below(random.below(2) ? 30 : 6000);
        framer.push(bytes.subarray(at, at + size), read);
      }
      expect(counted).toEqual({ messages, routes });
    };
    withdrawals.sendTo({ write }, runs);
    expect(told.sort((a, b) => a - b)).toEqual([...held.keys()].filter((at) => held[at]));
  }
});
