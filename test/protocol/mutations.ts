import fc from 'fast-check';

/** One of the samples with a few bytes changed, dropped or added, and perhaps cut short. */
export function mutated(samples: Buffer[]) {
  const byte = fc.oneof(fc.constantFrom(0, 1, 0x7f, 0x80, 0xff), fc.nat(255));
  const edit = fc.record({
    at: fc.nat(),
    drop: fc.constantFrom(1, 1, 1, 0, 4),
    add: fc.array(byte, { maxLength: 1, minLength: 1 }),
  });
  return fc
    .tuple(
      fc.constantFrom(...samples),
      fc.array(edit, { minLength: 1, maxLength: 4 }),
      fc.option(fc.nat(), { freq: 2 }),
    )
    .map(([sample, edits, cut]) => {
      const bytes = [...sample];
      for (const { at, drop, add } of edits) bytes.splice(at % bytes.length, drop, ...add);
      return Buffer.from(cut === null ? bytes : bytes.slice(0, cut % bytes.length));
    });
}
