import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { clone } from '../../src/base/clone.ts';
import { decodeValue, encodeValue } from '../../src/state/encoding.ts';
import { fingerprint } from '../../src/state/fingerprint.ts';

const cycle: any = { name: 'loop' };
cycle.self = cycle;

const VALUES = {
  json: { a: [1, 'two', null, { b: true }] },
  gaps: { missing: undefined, numbers: [Number.NaN, -0, Infinity] },
  collections: { map: new Map([[1, new Set(['a'])]]), date: new Date(5), big: 2n ** 70n },
  arrays: [Float64Array.of(1.5), Uint8Array.of(1, 2, 3), Buffer.from('bytes')],
  'a field called __proto__': JSON.parse('{"__proto__": {"a": 1}}'),
  'an object without a prototype': Object.assign(Object.create(null), { a: 1 }),
  'half a surrogate pair': '\ud800',
  cycle,
};

describe.each([
  ['a store', (value) => decodeValue(encodeValue(value, 'step'))],
  ['a copy', clone],
])('%s', (_, again) => {
  it.each(Object.entries(VALUES))('gives back %s as it was', (_, value) => {
    expect(again(value)).toEqual(value);
    expect(Object.getPrototypeOf(again(value))).toBe(Object.getPrototypeOf(value));
  });

  it.each([
    ['an object', () => ({ total: 0 })],
    ['an array', () => []],
    ['a Map', () => new Map()],
    ['a Date', () => new Date(5)],
    ['a typed array', () => Float64Array.of(1)],
    ['a Buffer', () => Buffer.from('bytes')],
  ])('gives back %s that is held twice as one, and equal ones as two', (_, make) => {
    for (const between of [0, 40]) {
      const shared = make();
      const copy = again({ open: shared, all: [...Array.from({ length: between }, make), make(), shared] });
      expect(copy.open).toEqual(shared);
      expect(copy.open).not.toBe(shared);
      expect(copy.all.indexOf(copy.open)).toBe(between + 1);
    }
  });

  it('keeps one object that is a field, a key and a member', () => {
    const item = { id: 1 };
    const copy = again({ item, counts: new Map([[item, 2]]), chosen: new Set([item]) });
    expect([copy.counts.get(copy.item), copy.chosen.has(copy.item)]).toEqual([2, true]);
  });

  it('keeps typed arrays that overlap on one buffer', () => {
    const whole = Uint8Array.of(1, 2, 3, 4);
    const copy = again({ whole, tail: whole.subarray(2), text: Buffer.from(whole.buffer, 1, 2) });
    copy.tail[0] = 9;
    expect(copy).toEqual({ whole: Uint8Array.of(1, 2, 9, 4), tail: Uint8Array.of(9, 4), text: Buffer.of(2, 9) });
    expect(whole[2]).toBe(3);
  });
});

it('writes JSON for a list of values that share only with each other', () => {
  const headers = { trace: 'a' };
  expect(String(encodeValue([headers, headers], 'step', 1))).toBe('[{"trace":"a"},{"trace":"a"}]');
  const [inner] = decodeValue(encodeValue([[headers, headers]], 'step', 1)) as object[][];
  expect(inner[0]).toBe(inner[1]);
});

it('writes the bytes of JSON.stringify, and never changes those that it gave before', () => {
  const text = fc.string({ unit: 'binary', size: 'medium' });
  const extra = [
    fc.maxSafeInteger(),
    fc.integer({ min: -999, max: 999 }),
    fc.constantFrom(1e8, 9_007_199_199_999_999, 1e21, 2 ** 53),
  ];
  const values = fc.sample(fc.array(fc.oneof(fc.jsonValue(), text, ...extra)), { seed: 1, numRuns: 1000 });
  const texts = [...values, 'long\n'.repeat(50_000), values].map((value) => JSON.stringify(value));
  const written = texts.map((json) => encodeValue(JSON.parse(json), 'step'));
  expect(written.map(String)).toEqual(texts);
});

it('shares no memory between the bytes and what is decoded from them', () => {
  const bytes = encodeValue(Uint8Array.of(1, 2, 3), 'step');
  (decodeValue(bytes) as Uint8Array).fill(0);
  expect(decodeValue(bytes)).toEqual(Uint8Array.of(1, 2, 3));
});

it('names the step that holds what would not come back', () => {
  class Basket {}
  expect(() => encodeValue({ deep: [new Map([[1, new Basket()]])] }, 'carts')).toThrow(
    /step carts .* instance of Basket/,
  );
  expect(() => encodeValue({ call() {} }, 'carts')).toThrow(/step carts .* a function/);
});

it('gives equal data one fingerprint, and other data another', () => {
  expect(fingerprint({ a: 1, b: [2.0] })).toBe(fingerprint({ b: [2], a: 1 }));
  const others = [
    ...Object.values(VALUES),
    1,
    '1',
    1n,
    [1],
    [[1]],
    [1, 1],
    [11],
    new Set([1]),
    Int8Array.of(1),
    Uint8Array.of(1),
  ];
  expect(new Set(others.map(fingerprint)).size).toBe(others.length);
});
