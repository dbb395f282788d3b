import fc from 'fast-check';
import { markovChain } from 'thalweg/algorithms';
import { describe, expect, it } from 'vitest';
import { missScore, slices } from '../../oracles/sequences.ts';
import { conformsAsEstimator } from '../conformance.ts';

function judge(history: string[], run: string, options = {}) {
  const chain = markovChain(options);
  return chain.predict(chain.fit(history.map((states) => [...states])), [...run]);
}

describe('as an estimator', () => {
  conformsAsEstimator<(string | null)[]>({
    create: markovChain,
    history: slices([...'abcabcabacbbca'], 2),
    values: [[...'abcab'], [...'ccxaa']],
    awkward: {
      'missing states': [
        [null, 'a'],
        ['a', null],
      ],
    },
  });
});

it('equals the naive score, at any order and whatever the states are called', () => {
  const state = fc.constantFrom('a', 'b', 'a,b', '', '__proto__', '","');
  const sequences = (minLength: number) => fc.array(state, { minLength, maxLength: 40, size: 'max' });
  const check = (history: string[][], run: string[], order: number) => {
    const chain = markovChain({ order });
    const model = chain.fit(history.flatMap((sequence) => slices(sequence, order + 1)));
    expect(chain.predict(model, run).score).toBeCloseTo(missScore(history, run, order), 12);
  };
  const histories = fc.array(sequences(4), { minLength: 1 });
  fc.assert(fc.property(histories, sequences(4), fc.integer({ min: 1, max: 3 }), check), { seed: 1 });
});

it('averages the miss probabilities, and names the rarest transitions', () => {
  // a → b misses by 1/4, b → a by 1 (b only ever led to c), a → x by 1, and x is no known context.
  expect(judge(['abc', 'ab', 'ab', 'ac'], 'abaxa')).toEqual({
    score: 3.25 / 4,
    anomaly: true,
    because: ['a → x: 0 of 4 times', 'b → a: 0 of 1 times'],
  });
  expect(judge(['ab'], 'xy').because).toEqual(['x → y: from a context never seen']);
});

it('flags a score that equals the threshold, whatever rounding does to the sum', () => {
  // In floating point, (0.8 + 0.8 + … + 0.8) / 6 is below 0.8.
  expect(judge(['aa', 'ab', 'ab', 'ab', 'ab'], 'aaaaaaa')).toMatchObject({ score: 0.8, anomaly: true });
});

it('leaves a run unscored if the history had no transition, or one of its states is missing', () => {
  const chain = markovChain();
  expect(judge(['a'], 'ab')).toEqual(chain.unscored);
  expect(chain.predict(chain.fit([['a', 'b']]), ['a', null])).toEqual(chain.unscored);
});

it('refuses runs that are too short for the order', () => {
  expect(() => markovChain({ length: 2, order: 2 })).toThrow('Set length to at least 3');
  expect(() => judge(['abc'], 'ab', { order: 2 })).toThrow('no transition of order 2');
});
