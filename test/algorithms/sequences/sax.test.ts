import { sax } from 'thalweg/algorithms';
import { describe, expect, it } from 'vitest';
import { normal, seeded } from '../../../src/base/random.ts';
import { saxWord } from '../../oracles/sequences.ts';
import { conformsAsEstimator } from '../conformance.ts';

const random = seeded(1);
const series = Array.from({ length: 500 }, () => 40 + 7 * normal(random));

function spell(history: number[], values: (number | null)[], alphabet = 5) {
  const estimator = sax({ alphabet });
  const scale = estimator.fit(history);
  return values.map((value) => estimator.predict(scale, value).letter);
}

describe('as an estimator', () => {
  conformsAsEstimator<number | null>({
    create: sax,
    history: series,
    values: [20, 40, 60],
    awkward: { blanks: [null] },
  });
});

it('equals the naive SAX', () => {
  expect(spell(series.slice(0, 50), series)).toEqual(saxWord(series.slice(0, 50), series, 1));
});

it("divides by the population's deviation", () => {
  // Of -1 and 1 it is 1, so 0.9 is past the cut at 0.84. By the sample's, 1.41, it would not be.
  expect(spell([-1, 1], [0.9, 0.8])).toEqual(['e', 'd']);
});

it('gives a value on a cut the higher letter', () => expect(spell([1, 3], [2, 1.999], 4)).toEqual(['c', 'b']));

it('only centres a flat series', () => {
  expect(spell([0.1, 0.1, 0.1], [0.1, 0.11, 0.5, 1, -1])).toEqual([...'ccdea']);
});

it('has no letter for a missing value, or without a history', () => {
  expect([...spell([1, 2], [null]), ...spell([], [1])]).toEqual([null, null]);
});
