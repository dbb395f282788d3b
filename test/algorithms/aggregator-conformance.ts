// What the engine relies on in every aggregator. Call the function in a `describe`.
import { deserialize, serialize } from 'node:v8';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { below, type Random, seeded } from '../../src/base/random.ts';
import type { Aggregator } from '../../src/dsl/extension-points.ts';

const stored = <T>(value: T): T => deserialize(serialize(value));

function stateOf<V, S>(aggregator: Aggregator<V, S, unknown>, values: readonly V[]): S {
  return values.reduce((state, value) => aggregator.add(state, value), aggregator.create());
}

export const aggregated = <V, S, U>(aggregator: Aggregator<V, S, U>, values: readonly V[]): U =>
  aggregator.result(stateOf(aggregator, values));

/** Deals the values to a few states, which are merged, stored and added to in a random order. */
function scattered<V, S>(aggregator: Aggregator<V, S, unknown>, values: readonly V[], random: Random): S {
  const states = Array.from({ length: 1 + below(random, 6) }, () => aggregator.create());
  const take = <T>(from: T[]) => from.splice(below(random, from.length), 1)[0];
  const mergeTwo = () => states.push(aggregator.merge(stored(take(states)), take(states)));
  for (const rest = [...values]; rest.length > 0; ) {
    states.push(aggregator.add(take(states), take(rest)));
    if (states.length > 1 && below(random, values.length) < 2) mergeTwo();
  }
  while (states.length > 1) mergeTwo();
  return states[0];
}

function spoil(value: unknown): void {
  if (typeof value !== 'object' || value === null) return;
  for (const [name, part] of Object.entries(value)) {
    spoil(part);
    (value as Record<string, unknown>)[name] = -1;
  }
}

export function conformsAsAggregator<V>(subject: {
  create: () => Aggregator<V, any, unknown>;
  values: fc.Arbitrary<V>;
}) {
  const aggregator = subject.create();
  const lists = fc.array(subject.values, { maxLength: 60, size: 'max' }).map(stored);
  const forAll = (check: (a: V[], b: V[], seed: number) => void, numRuns = 20) =>
    fc.assert(fc.property(lists, lists, fc.nat(), check), { seed: 1, numRuns });

  it('gives the very same result in any order and grouping, and across a store', () => {
    forAll((values, _, seed) => {
      const state = scattered(subject.create(), values, seeded(seed));
      expect(aggregator.result(state)).toEqual(aggregated(aggregator, values));
    }, 60);
  });

  it.runIf(aggregator.subtract)('subtracts what it has merged, to the last bit', () => {
    forAll((a, b) => {
      const rest = aggregator.subtract?.(stateOf(aggregator, [...b, ...a]), stateOf(aggregator, b));
      expect(aggregator.result(rest)).toEqual(aggregated(aggregator, a));
    });
  });

  it('keeps a state that is plain data', () => {
    forAll((values) => {
      const state = stateOf(aggregator, values);
      expect(stored(state)).toStrictEqual(state);
    });
  });

  it('leaves the second state of a merge as it was, whatever happens to the first', () => {
    forAll((a, b) => {
      const second = stateOf(aggregator, b);
      let merged = aggregator.merge(aggregator.create(), second);
      merged = aggregator.merge(merged, stateOf(aggregator, a));
      for (const value of a) merged = aggregator.add(merged, value);
      expect(second).toEqual(stateOf(aggregator, b));
    });
  });

  it('shares nothing with its values or its results', () => {
    forAll((values) => {
      const given = stored(values);
      const state = stateOf(aggregator, given);
      expect(given).toEqual(values);
      spoil(given);
      spoil(aggregator.result(state));
      expect(aggregator.result(state)).toEqual(aggregated(aggregator, values));
    });
  });

  it('never gives NaN or an infinity, even of no values', () => {
    const finite = (_: string, part: unknown) => {
      if (typeof part === 'number') expect(Number.isFinite(part)).toBe(true);
      return part;
    };
    JSON.stringify(aggregated(aggregator, []), finite);
    forAll((values) => void JSON.stringify(aggregated(aggregator, values), finite));
  });
}
