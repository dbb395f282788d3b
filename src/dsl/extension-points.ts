// The four ways in for an algorithm. The shipped ones use nothing else, and so can a user's.
// Their state is plain data, and their chance comes from a seed in it.

/** The result must not depend on the order or grouping of `add` and `merge`. Both may change their first argument. */
export interface Aggregator<V, S, U> {
  create(): S;
  add(state: S, value: V): S;
  merge(a: S, b: S): S;
  result(state: S): U;
}

export interface Estimator<V, R, M = unknown> {
  /** Names the layout of `M`, which is data: 'markov/1'. A published version of another layout is refused. */
  readonly format: string;
  /** The window in event-time order, read from the store on each pass. */
  fit(values: Iterable<V>): M;
  predict(model: M, value: V): R;
  /** The result where there is no model. */
  readonly unscored: R;
}

/** `next` scores the value, and learns it by changing the state. */
export interface Detector<V, R, S = unknown> {
  create(): S;
  next(state: S, value: V): R;
}

/** Its answers must depend only on the values that it holds: after a restart it is built again from those. */
export interface Structure<V, Q, A, S = unknown> {
  create(): S;
  add(state: S, value: V): S;
  remove(state: S, value: V): S;
  answer(state: S, query: Q): A;
}
