import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fragmentOf, joinRecord, splitRecord } from '../../../protocol/two-step/fragments.js';
import { delimit, FRAME, FrameReader } from '../../../protocol/two-step/frames.js';
import { decodeProfile, encodeProfile, listsTarget } from '../../../protocol/two-step/profile.js';
import { codecOf, TwoStepError } from '../../../protocol/two-step/schema.js';
import { hex } from '../../support/routers.js';

const EMPTY = {
  routerId: 0,
  endpoint: '',
  imports: [],
  since: [],
  narrowings: [],
  exports: [],
  gatewaySince: 0,
  departed: false,
};

test('frames are read whatever pieces they arrive in, and their tags are skipped', () => {
  // A keepalive, an Ack of 300 that wants a snapshot, and a tagged Synced, put together from the protobuf encoding rules.
  const stream = hex(`00000000 00000007 4205 08ac02 1001 00000014 2a00 7a10 ${'ff'.repeat(16)}`);
  for (let size = 1; size <= stream.length; size++) {
    const reader = new FrameReader();
    const frames = [];
    for (let start = 0; start < stream.length; start += size)
      frames.push(...reader.push(stream.subarray(start, start + size)));
    expect(frames).toEqual([{}, { ack: { sequence: 300, wantsSnapshot: true } }, { synced: {} }]);
  }
  expect(delimit(FRAME.encode({ ack: { sequence: 300, wantsSnapshot: true } }))).toEqual(stream.subarray(4, 15));
});

test('targets are written as distances', () => {
  expect(decodeProfile(hex('1a04 e807 01 05 2203 010102'))).toEqual({
    ...EMPTY,
    imports: [1000, 1001, 1006],
    since: [1, 1, 2],
  });
  expect(() => decodeProfile(hex('1a02 0500 2202 0101'))).toThrow('a malformed target');
});

test('any targets come back from a profile, and are found in it', () => {
  const targets = fc.uniqueArray(fc.bigInt(0n, 3n * 2n ** 48n - 1n).map(Number), { minLength: 1 });
  const roundTrip = fc.property(targets, ([absent, ...present]) => {
    const imports = present.sort((a, b) => a - b);
    const profile = { ...EMPTY, imports, since: imports.map(() => 1), exports: imports };
    expect(decodeProfile(encodeProfile(profile))).toEqual(profile);
    expect([absent, ...imports].filter((target) => listsTarget(imports, target))).toEqual(imports);
  });
  fc.assert(roundTrip, { seed: 1 });
});

test('random bytes are read or refused, and never crash a reader', () => {
  const readers = [
    (bytes) => [...new FrameReader().push(delimit(bytes))],
    decodeProfile,
    (piece) => joinRecord([{ piece }], []),
  ];
  const small = fc.array(fc.oneof(fc.nat(70), fc.nat(255)), { maxLength: 24 });
  const survives = fc.property(small, fc.constantFrom(...readers), (bytes, read) => {
    try {
      read(Buffer.from(bytes));
    } catch (error) {
      expect(error).toBeInstanceOf(TwoStepError);
    }
  });
  fc.assert(survives, { seed: 1, numRuns: 3000 });
});

test("a frame is read as protobufjs's own code reads it, with unknown fields, several bodies, or a cut", () => {
  const generated = codecOf('Frame');
  const outcome = (codec, bytes) => {
    try {
      return codec.decode(bytes);
    } catch (error) {
      return error.name;
    }
  };
  // A Hello, a Record, Synced and an Ack; then field 9, field 3 as a number, a tag, and the field 0 that cannot be.
  const fields = ['1203 0a0161', '1a05 1005 320101', '2a00', '4202 0807', '4a01 00', '1805', '7a02 ffff', '0200'];
  const agrees = fc.property(fc.shuffledSubarray(fields), fc.nat(2), (some, cut) => {
    const whole = hex(some.join(''));
    const bytes = whole.subarray(0, Math.max(whole.length - cut, 0));
    expect(outcome(FRAME, bytes)).toEqual(outcome(generated, bytes));
  });
  fc.assert(agrees, { seed: 1, numRuns: 300 });
});

test('a record takes one BGP route while it fits, and each of more fits a message of 4,096 bytes', () => {
  const record = (size) => ({
    locator: '10.0.0.1',
    epoch: 5,
    sequence: 2,
    remainingMs: 0,
    version: 1,
    profile: Buffer.alloc(size, 1),
  });
  expect(splitRecord(record(3400), [])).toHaveLength(1);
  const sets = splitRecord(record(80_000), []);
  expect(Math.max(...sets.map((set) => set.length))).toBeLessThan(4096 - 500);
  expect(joinRecord(sets.map(fragmentOf), [])).toEqual(record(80_000));
});
