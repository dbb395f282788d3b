import { describe, expect, it } from 'vitest';
import { keyIn, withReasons, withScore } from '../../../src/algorithms/index.ts';
import { chooseFeatures, readPoints } from '../../../src/algorithms/outliers/features.ts';
import type { Row } from './rows.ts';

const table = (row: (i: number) => Row) => Array.from({ length: 21 }, (_, i) => row(i));
const rows = table((i) => ({ size: i, kind: i % 3 ? 'a' : 'b', label: 0, ts: i, uuid: `u${i}`, sequence_id: i }));

describe('features', () => {
  it('are all usable columns but the label, the time and the fields of feed', () => {
    const more = rows.map((row, i) => ({
      ...row,
      name: `n${i}`,
      day: '2026-01-01',
      empty: null,
      nested: { i },
      on: i > 3,
    }));
    expect(chooseFeatures(more, { exclude: [] }).names).toEqual(['kind', 'on', 'size']);
  });

  it("leave out a detector's own verdicts, but not a column that is only named score", () => {
    const names = (row: Row) => chooseFeatures([row], { exclude: [] }).names;
    expect(names({ size: 1, score: 0.5, anomaly: false, version: 'v' })).toEqual(['size']);
    expect(names({ size: 1, score: 0.5 })).toEqual(['score', 'size']);
  });

  it('follow features and exclude', () => {
    expect(chooseFeatures(rows, { features: ['ts', 'size', 'kind'], exclude: ['kind'] }).names).toEqual(['ts', 'size']);
  });

  it('are found under another spelling, and so is the label', () => {
    const shouting = table((i) => ({ 'Unit Price': i, Label: i % 2, 'Order ID': i, kind: 'a' }));
    const features = chooseFeatures(shouting, { exclude: ['order_id'] });
    expect(features.names).toEqual(['kind', 'Unit Price']);
    expect([...readPoints(features, [{ unit_price: 3, KIND: 'a' }])]).toEqual([0, 3]);
    expect(chooseFeatures(shouting, { features: ['unitprice'], exclude: [] }).names).toEqual(['Unit Price']);
  });

  it('name the columns when one is not there, or none is usable', () => {
    expect(() => chooseFeatures(rows, { features: ['sise'], exclude: [] })).toThrow(/"sise" is in none.*\n.*"size"/);
    expect(() => chooseFeatures(rows, { exclude: ['size', 'kind'] })).toThrow(/no column of numbers or categories/);
  });

  it('read numerals as numbers, and whatever else as the median', () => {
    const features = chooseFeatures(rows, { features: ['size'], exclude: [] });
    const cells = [3, ' 4e0 ', true, 5n, null, undefined, '', 'n/a', 'broken', Number.NaN, [7]];
    expect([
      ...readPoints(
        features,
        cells.map((size) => ({ size })),
      ),
    ]).toEqual([3, 4, 1, 5, 10, 10, 10, 10, 10, 10, 10]);
  });

  it('refuse a record of another table', () => {
    expect(() => readPoints(chooseFeatures(rows, { exclude: [] }), [{ price: 3 }])).toThrow(/has none of the features/);
  });
});

describe('a scored record', () => {
  const verdict = { score: 0.7, anomaly: true, because: ['x'] };

  it('keeps input fields of the same names', () => {
    const value = { x: 1, score: 5, input_score: 4, anomaly: null, version: 2, because: 'why' };
    expect(withReasons({ value, ...verdict, version: 'v1' })).toEqual({
      ...{ x: 1, input_score: 5, input_input_score: 4, input_anomaly: null, input_version: 2, input_because: 'why' },
      ...{ ...verdict, version: 'v1' },
    });
    expect(value.score).toBe(5);
  });

  it('has no version from a detector, and holds a bare value in a field', () => {
    expect(withScore({ value: 3, ...verdict })).toEqual({ value: 3, score: 0.7, anomaly: true });
  });

  it('keeps a field named __proto__', () => {
    const record = withScore({ value: JSON.parse('{"__proto__":{"a":1}}'), ...verdict });
    expect(JSON.stringify(record)).toBe('{"__proto__":{"a":1},"score":0.7,"anomaly":true}');
  });
});

it('keyIn reads a column as text, and refuses a record without it', () => {
  expect([keyIn('host')({ host: 7 }), keyIn(undefined)({ host: 7 })]).toEqual(['7', '']);
  expect(() => keyIn('hots')({ host: 7 })).toThrow(/has no column "hots"/);
});
