// The types that a pipeline is written against. The classes behind them are in stream-builder.ts.
import type { Duration } from '../base/duration.ts';
import type { Context, Key, Span } from '../base/values.ts';
import type { Aggregator, Detector, Estimator, Structure } from './extension-points.ts';
import type { Format } from './format.ts';
import type { Windows } from './windows.ts';

declare const output: unique symbol;

/** What `flow` may return under a name. Every stream is one. */
export interface Output<V = unknown> {
  readonly [output]: true;
  readonly writes?: V;
}

/** A stateful step's `name` identifies its state across edits of the file. */
export interface Named {
  name?: string;
}

export interface Calls {
  timeout?: Duration;
  retries?: number;
}

/** How far from the left record a partner may be. One duration reaches both ways. */
export interface Within {
  within: Duration | { before: Duration; after: Duration };
}

type ValuesOf<S> = { [N in keyof S]: S[N] extends Output<infer X> ? readonly X[] : never };

/** `K` is the key's type (`undefined` before `keyBy`); `W` is `Span` after `window`. */
export interface Stream<out V, out K = Key | undefined, out W = undefined> extends Output<V> {
  map<U>(fn: (value: V, context: Context<K, W>) => U): Stream<U, K, W>;
  flatMap<U>(fn: (value: V, context: Context<K, W>) => Iterable<U>): Stream<U, K, W>;
  filter<U extends V>(fn: (value: V, context: Context<K, W>) => value is U): Stream<U, K, W>;
  filter(fn: (value: V, context: Context<K, W>) => boolean): Stream<V, K, W>;
  /**
   * Shows each record to `fn`, for logging, and passes it on unchanged. A crash or a replay shows records again.
   * @example
   * orders.peek((order, { time }) => console.error(time, order));
   */
  peek(fn: (value: V, context: Context<K, W>) => void): Stream<V, K, W>;
  /** Reads from another system; keeps order. The call is repeated after a crash and in a replay: write with `sink`. */
  mapAsync<U>(
    fn: (value: V, context: Context<K, W> & { signal: AbortSignal }) => Promise<U>,
    options?: Calls & { concurrency?: number },
  ): Stream<U, K, W>;
  merge<U = V>(...others: Stream<U, K, W>[]): Stream<V | U, K, W>;
  /** Each record goes to the first branch that accepts it. */
  branch<B extends string>(tests: Record<B, (value: V) => boolean>): Record<B | 'rest', Stream<V, K, W>>;

  /** Chance is a hash of the seed, the step's place among the steps of chance and the record's position. */
  sample(fraction: number, options?: { seed?: number }): Stream<V, K, W>;
  /** The first stream gets about `fraction` of the records, and the second all the others. */
  randomSplit(fraction: number, options?: { seed?: number }): [Stream<V, K, W>, Stream<V, K, W>];
  /** Deals the records about evenly over the keys 0 to `parts` - 1. */
  spread(parts: number, options?: { seed?: number }): Stream<V, number, W>;

  keyBy<K2 extends Key>(fn: (value: V, context: Context<K, W>) => K2): Stream<V, K2, W>;
  /** Forgets the key, so that the next stateful step sees all records together. */
  global(): Stream<V, undefined, W>;
  /** The window stays with the records through later steps, until `window` or `unwindow`. */
  window(windows: Windows, options?: Named & { emit?: 'final' | 'updates' }): Stream<V, K, Span>;
  unwindow(): Stream<V, K>;

  /**
   * Per key, and per window if there is one; without a window, a running result that replaces the one before it.
   * `fn` is associative and commutative, so it can also run before the shuffle.
   */
  reduceByKey(fn: (a: V, b: V) => V, options?: Named): Stream<V, K, W>;
  aggregate<S, U>(aggregator: Aggregator<V, S, U>, options?: Named): Stream<U, K, W>;
  count(options?: Named): Stream<number, K, W>;
  /** Holds one key's closed window in memory, in order, beside every record of the same window of each `with` stream. */
  process<U, S extends Record<string, Stream<unknown, unknown, Span>> = Record<never, never>>(
    this: Stream<V, K, Span>,
    fn: (values: readonly V[], context: Context<K, Span> & ValuesOf<S>) => Iterable<U>,
    options?: Named & { with?: S },
  ): Stream<U, K, Span>;

  /** The last `length` values of the key, once there are that many, at every new value. */
  lastN(length: number, options?: Named & { ttl?: Duration }): Stream<V[], K, W>;
  /** The first record of each key with a given `by`. On a windowed stream, each window is by itself. */
  distinct(by?: (value: V) => Key, options?: Named & { within?: Duration }): Stream<V, K, W>;
  /** The general stateful step: one value of state per key, and event-time timers. It emits what it returns or yields. */
  stateful<S, U>(logic: StatefulLogic<V, K, S, U>, options?: Named & { ttl?: Duration }): Stream<U, K>;
  /**
   * The latest value of each key; `null` deletes. No change is late: it takes effect at its partition's watermark.
   * Like a model, a table from `all()` or from an input without time is waited for, and valid at all times.
   */
  toTable(options?: Named): Table<NonNullable<V>, K>;
  /** Against a table: its row as of the record's time. */
  join<R, U>(other: Table<R, K>, fn: (left: V, right: R) => U, options?: Named): Stream<U, K, W>;
  /** Against a stream: every partner `within` reach. */
  join<R, U>(other: Stream<R, K>, fn: (left: V, right: R) => U, options: Named & Within): Stream<U, K>;
  leftJoin<R, U>(other: Table<R, K>, fn: (left: V, right: R | undefined) => U, options?: Named): Stream<U, K, W>;
  /** A record without a partner comes out when its reach has passed. */
  leftJoin<R, U>(other: Stream<R, K>, fn: (left: V, right: R | undefined) => U, options: Named & Within): Stream<U, K>;
  outerJoin<R, U>(
    other: Stream<R, K>,
    fn: (left: V | undefined, right: R | undefined) => U,
    options: Named & Within,
  ): Stream<U, K>;
  /** Against a table that every task holds whole, by any key: no shuffle. */
  lookup<R, K2 extends Key, U>(
    table: Table<R, K2>,
    key: (value: V) => NoInfer<K2>,
    fn: (left: V, right: R | undefined) => U,
    options?: Named,
  ): Stream<U, K, W>;

  /** One model version per window: from all records, or one for each key. */
  fit<X, K2, R, M, PerKey extends boolean = false>(
    this: Stream<X, K2, Span>,
    estimator: Estimator<X, R, M>,
    options?: Named & { perKey?: PerKey },
  ): Model<X, R, PerKey extends true ? K2 : unknown>;
  /** `version` is null where there is no model yet, or none for the key. `input` picks what the model sees. */
  apply<R>(model: Model<V, R, K>): Stream<{ value: V; version: string | null } & R, K, W>;
  apply<X, R>(model: Model<X, R, K>, input: (value: V) => X): Stream<{ value: V; version: string | null } & R, K, W>;
  /** A detector that learns as it goes, one for each key: it scores a value, then learns it. */
  detect<R, S>(detector: Detector<V, R, S>, options?: Named): Stream<{ value: V } & R, K, W>;
  /** A searchable structure for each key, over the records of the last `keep`. A commit stores only the change. */
  index<Q, A, S>(structure: Structure<V, Q, A, S>, options?: Named & { keep?: Duration }): Index<Q, A, K>;

  /** How records are written. By default a message has the record's key, headers and time; `null` is a tombstone. */
  to<X>(
    this: Stream<X, K, W>,
    options: {
      format?: Format<NoInfer<NonNullable<X>>>;
      /** Fills `{route}` in the binding: `--out kafka:events.{route}`, `--out out/{route}.csv`. Unbound, it is the topic. */
      route?: (value: V, context: Context<K, W>) => string;
      key?: (value: V, context: Context<K, W>) => Key | null;
      headers?: (value: V, context: Context<K, W>) => Record<string, string>;
      /** The line that a terminal shows for a record, in place of a table's row. Files, pipes and topics ignore it. */
      display?: (value: V) => string;
    },
  ): Output<V>;
  /** Writes to another system, at least once. Always computed; never opened by `check`, a replay, or when bound with `--out`. */
  sink(open: () => Sink<V, K, W> | Promise<Sink<V, K, W>>, options?: Calls): Output<V>;
}

export interface StatefulLogic<V, K, S, U> {
  initial: () => S;
  // biome-ignore lint/suspicious/noConfusingVoidType: a handler may return nothing
  onRecord: (value: V, step: Step<S, K>) => Iterable<U> | void;
  // biome-ignore lint/suspicious/noConfusingVoidType: a handler may return nothing
  onTimer?: (step: Step<S, K>) => Iterable<U> | void;
}

export interface Sink<V, K = unknown, W = unknown> {
  /** One batch, in order; the commit waits for it. A record that is written again has the same `id`. */
  write(records: readonly (Context<K, W> & { value: V; id: string })[], signal: AbortSignal): Promise<unknown>;
  close?(): Promise<unknown>;
}

/** A key has a timer for each time that was set. `clear` drops its state and its timers. */
export interface Step<S, K> extends Readonly<Context<K, undefined>> {
  state: S;
  setTimer(time: number): void;
  clear(): void;
}

export interface Table<out V, out K> {
  join<R, U>(other: Table<R, K>, fn: (left: V, right: R) => U, options?: Named): Table<U, K>;
  leftJoin<R, U>(other: Table<R, K>, fn: (left: V, right: R | undefined) => U, options?: Named): Table<U, K>;
  toStream(): Stream<V | null, K>;
  /** Each change with the row it replaced: subtract `before` and add `after`, and an aggregate can go down. */
  changes(): Stream<{ before: V | null; after: V | null }, K>;
}

export interface Index<Q, A, K> {
  /** Every key's structure answers every query, as of the query's time. A query comes out once, with all the answers. */
  ask<K2, W>(queries: Stream<Q, K2, W>): Stream<{ query: Q; answers: { key: K; answer: A }[] }, K2, W>;
}

/** `K` is the key that a model fitted `perKey` needs. */
export interface Model<V, R, K = unknown> {
  readonly predicts: (value: V, key: K) => R;
}
