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
