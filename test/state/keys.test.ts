import fc from 'fast-check';
import { expect, it } from 'vitest';
import { compareKeys, keyAt, keyText, laneOf } from '../../src/state/keys.ts';

const text = fc.string({
  unit: fc.constantFrom('a', 'b', '\0', '\x01', '\x02', 'é', '\ud7ff', '\ud800', '\udc00', '\ue000'),
});
const scalar = fc.oneof(
  text,
  fc.boolean(),
  fc.double({ noNaN: true }).map((number) => number + 0),
  fc.integer({ min: -3, max: 3 }),
  fc.bigInt({ min: -300n, max: 300n }),
  fc.bigInt(),
);
const key = fc.oneof(scalar, fc.array(scalar, { maxLength: 3 }), fc.constant(undefined));
const seeded = { seed: 1, numRuns: 2000 };

it('reads a key back from its text, also through UTF-8 and with more text behind it', () => {
  const property = fc.property(key, (each) => {
    const stored = Buffer.from(`${keyText(each)}0123`).toString();
    expect(keyAt(stored)).toEqual({ key: each, end: stored.length - 4 });
  });
  fc.assert(property, seeded);
});

it('sorts texts as it sorts keys', () => {
  const property = fc.property(key, key, (a, b) => {
    const [first, second] = [keyText(a), keyText(b)];
    expect(Math.sign(compareKeys(a, b))).toBe(first < second ? -1 : first > second ? 1 : 0);
  });
  fc.assert(property, seeded);
});

it('orders keys by kind, and then by value', () => {
  const sorted = [undefined, false, true, -2, 1, 10, -2n, 1n, '', '10', '9', 'a', [], [1], [1, 'a'], ['a']];
  expect(
    sorted
      .toReversed()
      .map((each) => [each])
      .sort(([a], [b]) => compareKeys(a, b))
      .map(([each]) => each),
  ).toEqual(sorted);
});

it('keeps the lanes of keys, on which stored state depends', () => {
  expect([0, 1, 2, 3, 4].map((part) => laneOf(part, 4))).toEqual([0, 1, 2, 3, 0]);
  expect(
    ['a', 'b', 'ünï', 1000, 0.5, ['a', 1], true, undefined].map((each) => laneOf(each, 64)),
  ).toMatchInlineSnapshot(`
    [
      34,
      43,
      54,
      46,
      50,
      4,
      46,
      0,
    ]
  `);
});
