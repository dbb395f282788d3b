// What the engine relies on in every estimator and every detector. Call one of the two functions in a `describe`.
import { deserialize, serialize } from 'node:v8';
import { expect, it } from 'vitest';
import { ThalwegError } from '../../src/base/errors.ts';
import type { Detector, Estimator } from '../../src/dsl/extension-points.ts';

const stored = <T>(value: T): T => deserialize(serialize(value));
const PLAIN = [Object.prototype, Array.prototype, Map.prototype, Set.prototype, Date.prototype, null];

function partsOf(value: object): unknown[] {
  if (value instanceof Map) return [...value.keys(), ...value.values()];
  return value instanceof Set ? [...value] : Object.values(value);
}

/** Whatever a store would not give back as it was. */
function impurities(value: unknown): unknown[] {
  if (typeof value === 'function' || typeof value === 'symbol') return [value];
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return [];
  return PLAIN.includes(Object.getPrototypeOf(value)) ? partsOf(value).flatMap(impurities) : [value];
}

/** Whatever JSON would write as a false null. */
function unwritable(value: unknown): unknown[] {
  if (typeof value === 'number') return Number.isFinite(value) ? [] : [value];
  return typeof value === 'object' && value !== null ? partsOf(value).flatMap(unwritable) : [];
}

/** Does to a value what a careless later step may do. */
function spoil(value: unknown): void {
  if (typeof value !== 'object' || value === null || Object.isFrozen(value)) return;
  for (const [name, part] of Object.entries(value)) {
    spoil(part);
    (value as Record<string, unknown>)[name] = -1;
  }
}

/** A window as the engine gives it: no array, and new copies on each pass. */
export const windowOf = <V>(values: readonly V[]): Iterable<V> => ({
  *[Symbol.iterator]() {
    for (const value of values) yield structuredClone(value);
  },
});

function expectSoundOrRefused(results: () => unknown): void {
  let faults: unknown[];
  try {
    faults = unwritable(results());
  } catch (error) {
    if (error instanceof ThalwegError) return;
    throw error;
  }
  expect(faults).toEqual([]);
}

export interface EstimatorCase<V> {
  /** A new estimator, with the same options at each call. */
  create: () => Estimator<V, unknown, any>;
  history: readonly V[];
  /** What to score: ordinary and strange ones. */
  values: readonly V[];
  /** More histories, by name. Each must give sound results for itself and for `values`, or a ThalwegError. */
  awkward?: Record<string, readonly V[]>;
}

export function conformsAsEstimator<V>({ create, history, values, awkward }: EstimatorCase<V>): void {
  const fitted = (rows = history) => create().fit(windowOf(rows));
  const predictions = (model: unknown, estimator = create()) => values.map((value) => estimator.predict(model, value));

  it('names its format with a version', () => expect(create().format).toMatch(/^[a-z][a-z0-9-]*\/\d+$/));

  it('fits a model that is plain data, and predicts the same once that was stored', () => {
    const model = fitted();
    expect(impurities(model)).toEqual([]);
    expect(predictions(stored(model))).toEqual(predictions(model));
  });

  it('fits the same model from an array, from a stored window, and after other fits', () => {
    const estimator = create();
    estimator.fit(windowOf(history.slice(history.length >> 1)));
    expect(estimator.fit(history)).toEqual(fitted());
  });

  it('predicts without a trace: in any order, between other models, and with the model unchanged', () => {
    const [estimator, model, other] = [create(), fitted(), fitted(history.slice(history.length >> 1))];
    const backwards = values.toReversed().map((value) => {
      estimator.predict(other, value);
      return estimator.predict(model, value);
    });
    expect(model).toEqual(fitted());
    expect(backwards.toReversed()).toEqual(predictions(fitted()));
  });

  it('neither changes nor shares its inputs and results', () => {
    const [estimator, rows, probes] = [create(), stored(history), stored(values)];
    const model = estimator.fit(rows);
    expect(rows).toEqual(history);
    spoil(rows);
    const results = probes.map((value) => estimator.predict(model, value));
    expect(probes).toEqual(values);
    spoil(results);
    expect(predictions(model, estimator)).toEqual(predictions(fitted()));
  });

  it('gives finite results that differ, with no field that `unscored` lacks', () => {
    const results = predictions(fitted());
    expect(unwritable(results)).toEqual([]);
    expect(new Set(results.map((result) => JSON.stringify(result))).size).toBeGreaterThan(1);
    expect(Object.keys(create().unscored as object)).toEqual(expect.arrayContaining(Object.keys(results[0] as object)));
  });

  const histories = {
    'an empty history': [],
    'a single row': [history[0]],
    'all-equal rows': Array<V>(300).fill(history[0]),
    ...awkward,
  };
  it.each(Object.entries(histories))('gives sound results or a clear error on %s', (_, rows) => {
    expectSoundOrRefused(() => {
      const [estimator, model] = [create(), fitted(rows)];
      return [...rows, ...values].map((value) => estimator.predict(model, value));
    });
  });
}

export interface DetectorCase<V> {
  /** A new detector, with the same options at each call. */
  create: () => Detector<V, unknown, any>;
  /** A stream that is long enough to fill the detector's memory. */
  values: readonly V[];
  /** More streams, by name. Each must give sound results or a ThalwegError. */
  awkward?: Record<string, readonly V[]>;
}

export function conformsAsDetector<V>({ create, values, awkward }: DetectorCase<V>): void {
  function run(stream = values) {
    const detector = create();
    const state = detector.create();
    return { results: stream.map((value) => detector.next(state, value)), state };
  }

  it('keeps a state that is plain data', () => {
    expect(impurities([create().create(), run().state])).toEqual([]);
  });

  it('gives finite results that differ', () => {
    const { results } = run();
    expect(unwritable(results)).toEqual([]);
    expect(new Set(results.map((result) => JSON.stringify(result))).size).toBeGreaterThan(1);
  });

  it.each([1, 37])('gives the same results when it restarts from its stored state every %i values', (every) => {
    let detector = create();
    let state = detector.create();
    const results = values.map((value, i) => {
      if (i % every === 0) [detector, state] = [create(), stored(state)];
      return detector.next(state, value);
    });
    expect(results).toEqual(run().results);
  });

  it('keeps the keys apart', () => {
    const detector = create();
    const [state, other] = [detector.create(), detector.create()];
    const results = values.map((value, i) => {
      detector.next(other, values[values.length - 1 - i]);
      return detector.next(state, value);
    });
    expect(results).toEqual(run().results);
  });

  it('neither changes nor shares its inputs and results', () => {
    const detector = create();
    const state = detector.create();
    const steps = values.map((original) => {
      const value = stored(original);
      const result = detector.next(state, value);
      const seen = stored({ value, result });
      spoil([value, result]);
      return seen;
    });
    expect(steps).toEqual(run().results.map((result, i) => ({ value: values[i], result })));
  });

  it('keeps its state bounded as the stream goes on', () => {
    const bytesAfter = (rounds: number) => serialize(run(Array(rounds).fill(values).flat(1)).state).length;
    expect(bytesAfter(6)).toBeLessThan(1.5 * bytesAfter(2));
  });

  const streams = { 'a single value': [values[0]], 'all-equal values': values.map(() => values[0]), ...awkward };
  it.each(Object.entries(streams))('gives sound results or a clear error on %s', (_, stream) => {
    expectSoundOrRefused(() => run([...stream, ...values]).results);
  });
}
