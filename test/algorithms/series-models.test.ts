// Models and states as version 1 of their formats stored them. They must keep their meaning.
import { benignClusters, distinctCount, markovChain, sax } from 'thalweg/algorithms';
import { expect, it } from 'vitest';

it('reads benign-clusters/1', () => {
  const model = { clusters: [{ counts: [10, 30], tally: 2 }] };
  expect(benignClusters().format).toBe('benign-clusters/1');
  expect(benignClusters().predict(model, [10, 0])).toMatchObject({ score: 18.75, anomaly: true });
});

it('reads markov/1', () => {
  const model = { order: 2, contexts: new Map([['["a","b"]', { total: 4, next: new Map([['c', 3]]) }]]) };
  expect(markovChain().format).toBe('markov/1');
  expect(markovChain().predict(model, ['a', 'b', 'c']).score).toBe(0.25);
});

it('reads sax/1', () => {
  expect(sax().format).toBe('sax/1');
  expect(sax().predict({ mean: 10, deviation: 2, cuts: [-0.43, 0.43] }, 11)).toEqual({ level: 3, letter: 'c' });
});

it('hashes values as stored sketches of distinctCount did', () => {
  const sketch = distinctCount();
  expect(['thalweg', 42].reduce(sketch.add, sketch.create())).toMatchInlineSnapshot(`
    Set {
      1727398870677004,
      697560577799862,
    }
  `);
});
