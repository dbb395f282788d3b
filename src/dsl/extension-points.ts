// The four ways in for an algorithm. The shipped ones use nothing else, and so can a user's.
// Their state is plain data, and their chance comes from a seed in it.

/**
 * For `aggregate`. The result must not depend on the order or grouping of `add` and `merge`. Both may change their
 * first argument.
 * @example orders.aggregate({ create: () => 0, add: (n) => n + 1, merge: (a, b) => a + b, result: (n) => n })
 */
export interface Aggregator<V, S, U> {
  create(): S;
  add(state: S, value: V): S;
  merge(a: S, b: S): S;
  /** Undoes `merge(a, b)` exactly. Without it, `trailing` and tables merge what is left again, which is slower. */
  subtract?(a: S, b: S): S;
  result(state: S): U;
}

/**
 * For `fit`: makes a model of a window, and scores values with it.
 * @example
 * const highest: Estimator<number, { anomaly: boolean }, number> = {
 *   format: 'highest/1',
 *   fit: (values) => Math.max(...values),
 *   predict: (most, value) => ({ anomaly: value > most }),
 *   unscored: { anomaly: false },
 * }
 */
export interface Estimator<V, R, M = unknown> {
  /** Names the layout of `M`, which is data: 'markov/1'. A published version of another layout is refused. */
  readonly format: string;
  /** The window in event-time order, read from the store on each pass. */
  fit(values: Iterable<V>): M;
  predict(model: M, value: V): R;
  /** The result where there is no model. */
  readonly unscored: R;
  /** The part of a model that its version is a hash of, if some of it has no effect on scores. By default, all of it. */
  identity?(model: M): unknown;
}

/**
 * For `detect`. `next` scores the value, and learns it by changing the state.
 * @example
 * readings.detect({ create: () => ({ most: 0 }), next: (state, x) => ({ most: (state.most = Math.max(state.most, x)) }) })
 */
export interface Detector<V, R, S = unknown> {
  create(): S;
  /** `detect` always gives `time`, the record's event time. */
  next(state: S, value: V, time?: number): R;
  /**
   * For a large state: it is stored only once in this many records of a key, and the records in between are stored and
   * replayed after a restart. `next` must then throw before it changes the state, if at all. Queries see the last snapshot.
   */
  readonly snapshotEvery?: number;
}

/**
 * For `index`. Its answers must depend only on the values that it holds: after a restart it is built again from those.
 * @example
 * const tally: Structure<string, string, number, Record<string, number>> = {
 *   create: () => ({}),
 *   add: (counts, word) => Object.assign(counts, { [word]: (counts[word] ?? 0) + 1 }),
 *   remove: (counts, word) => Object.assign(counts, { [word]: counts[word] - 1 }),
 *   answer: (counts, word) => counts[word] ?? 0,
 * }
 */
export interface Structure<V, Q, A, S = unknown> {
  create(): S;
  add(state: S, value: V): S;
  remove(state: S, value: V): S;
  answer(state: S, query: Q): A;
}
