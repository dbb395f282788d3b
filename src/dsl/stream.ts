// The types that a pipeline is written against. The classes behind them are in stream-builder.ts.

import type { Duration } from '../base/duration.ts';
import type { Context, Key, Span } from '../base/values.ts';
import type { OpenSink } from './connectors.ts';
import type { Aggregator, Detector, Estimator, Structure } from './extension-points.ts';
import type { Format } from './format.ts';
import type { Matches, PatternStart } from './pattern.ts';
import type { Sessions, Windows } from './windows.ts';

declare const output: unique symbol;

/** What `flow` may return under a name. Every stream is one. */
export interface Output<V = unknown> {
  readonly [output]: true;
  readonly writes?: V;
}

/** A stateful step's `name` identifies its state across edits of the file. */
export interface Named {
  /**
   * Identifies a stateful step's state across edits of the file, and in queries.
   * @example orders.count({ name: 'orders-per-customer' })
   */
  name?: string;
  /**
   * The name or id that the step had, whose state it takes over. It can be removed once a run has started with it.
   * @example orders.count({ name: 'orders-per-customer', renamedFrom: 'count-1' })
   */
  renamedFrom?: string;
}

/** The options of a step whose state `S` may change its shape from one version of the file to the next. */
export interface Versioned<S> extends Named {
  /**
   * Raise it when the state's shape changes. The default is 1.
   * @example orders.toTable({ name: 'orders', version: 2, migrate: (order: Order) => ({ ...order, amount: 0 }) })
   */
  version?: number;
  /**
   * Makes the state of today of one that was stored at an earlier `version`. It is called for all of it at the start.
   * @example readings.reduceByKey(Math.max, { version: 2, migrate: (celsius: number) => celsius + 273.15 })
   */
  migrate?(state: unknown, version: number): S;
}

export interface Calls {
  /** The longest that one call may take. The default is 30 s. @example orders.mapAsync(enrich, { timeout: '5s' }) */
  timeout?: Duration;
  /** How often a failed call is made again. The default is 0. @example orders.mapAsync(enrich, { retries: 3 }) */
  retries?: number;
}

/** How far from the left record a partner may be. One duration reaches both ways. */
export interface Within {
  /** @example orders.join(payments, pair, { within: { before: 0, after: '1h' } }) */
  within: Duration | { before: Duration; after: Duration };
}

export interface MatchOptions extends Named {
  /** The most time from a match's first record to its last. @example logins.match(burst, { within: '5m' }) */
  within: Duration;
  /**
   * How many attempts a key may have under way. Past that, the oldest is given up, with a warning. The default is 256.
   * @example logins.match(burst, { within: '5m', limit: 1000 })
   */
  limit?: number;
}

export interface TableOptions<V = unknown> extends Versioned<V> {
  /** Deletes a row this long after its last change, in event time. @example orders.toTable({ ttl: '30d' }) */
  ttl?: Duration;
  /**
   * A record meets the row as of its own `'event'` time, which is the default. With `'always'` it meets the latest row,
   * also one that was written later: the table is read first, and on a live topic its changes then apply as they come.
   * @example from('countries', { key: z.string() }).toTable({ asOf: 'always' })
   */
  asOf?: 'event' | 'always';
}

export interface ForeignKey<V, K, K2> extends Named {
  /**
   * The key of the right row that a left row refers to, or null if it refers to none.
   * @example customers.join(countries, pair, { on: (customer) => customer.country })
   */
  on: (row: V, context: Context<K, undefined>) => K2 | null | undefined;
}

type ValuesOf<S> = { [N in keyof S]: S[N] extends Output<infer X> ? readonly X[] : never };

type TrailingFields<V> = Record<string, readonly [length: Duration, aggregator: Aggregator<V, unknown, unknown>]>;

/** `K` is the key's type (`undefined` before `keyBy`); `W` is `Span` after `window`. */
export interface Stream<out V, out K = Key | undefined, out W = undefined> extends Output<V> {
  /** One result for each record, at once. @example orders.map((order) => order.amount) */
  map<U>(fn: (value: V, context: Context<K, W>) => U): Stream<U, K, W>;
  /** Any number of results for each record, at once and in order. @example orders.flatMap((order) => order.items) */
  flatMap<U>(fn: (value: V, context: Context<K, W>) => Iterable<U>): Stream<U, K, W>;
  /** The records that `fn` accepts. @example orders.filter((order) => order.amount > 100) */
  filter<U extends V>(fn: (value: V, context: Context<K, W>) => value is U): Stream<U, K, W>;
  filter(fn: (value: V, context: Context<K, W>) => boolean): Stream<V, K, W>;
  /**
   * Shows each record to `fn`, for logging, and passes it on unchanged. A crash or a replay shows records again.
   * @example orders.peek((order, { time }) => console.error(time, order))
   */
  peek(fn: (value: V, context: Context<K, W>) => void): Stream<V, K, W>;
  /**
   * Reads from another system; keeps order. The call is repeated after a crash and in a replay: write with `sink`.
   * `concurrency` calls (16) are under way at once.
   * @example orders.mapAsync(async ({ id }, { signal }) => (await fetch(`http://crm/${id}`, { signal })).json())
   */
  mapAsync<U>(
    fn: (value: V, context: Context<K, W> & { signal: AbortSignal }) => Promise<U>,
    options?: Calls & { concurrency?: number },
  ): Stream<U, K, W>;
  /** The records of all these streams. They must be in the same windows, or in none. @example orders.merge(payments) */
  merge<U = V>(...others: Stream<U, K, W>[]): Stream<V | U, K, W>;
  /**
   * Each record goes to the first branch that accepts it, or else to `rest`.
   * @example const { large, rest } = orders.branch({ large: (order) => order.amount > 1000 })
   */
  branch<B extends string>(tests: Record<B, (value: V) => boolean>): Record<B | 'rest', Stream<V, K, W>>;

  /**
   * About `fraction` of the records, the same in every run. Chance is a hash of the seed, the step's place among the
   * steps of chance and the record's position.
   * @example orders.sample(0.01, { seed: 7 })
   */
  sample(fraction: number, options?: { seed?: number }): Stream<V, K, W>;
  /**
   * The first stream gets about `fraction` of the records, and the second all the others.
   * @example const [training, test] = orders.randomSplit(0.8)
   */
  randomSplit(fraction: number, options?: { seed?: number }): [Stream<V, K, W>, Stream<V, K, W>];
  /** Deals the records about evenly over the keys 0 to `parts` - 1. @example orders.spread(8).count() */
  spread(parts: number, options?: { seed?: number }): Stream<V, number, W>;

  /**
   * Gives each record the key by which later steps group, join and keep state.
   * @example orders.keyBy((order) => [order.country, order.customer])
   */
  keyBy<K2 extends Key>(fn: (value: V, context: Context<K, W>) => K2): Stream<V, K2, W>;
  /** Forgets the key, so that the next stateful step sees all records together. @example orders.global().count() */
  global(): Stream<V, undefined, W>;
  /** Sessions whose results come as they grow. @example orders.window(session('30m'), { emit: 'updates' }).count() */
  window(windows: Sessions, options: Named & { emit: 'updates' }): GrowingSessions<V, K>;
  /**
   * Puts each record in its windows. Their results come when they close, or with `emit: 'updates'` at each record. The
   * window stays with the records through later steps, until `window` or `unwindow`.
   * @example orders.window(tumbling('1h'), { emit: 'updates' }).count()
   */
  window(windows: Windows, options?: Named & { emit?: 'final' | 'updates' }): Stream<V, K, Span>;
  /**
   * Takes the records out of their windows. They keep their times.
   * @example orders.window(tumbling('1h')).count().unwindow().lastN(24)
   */
  unwindow(): Stream<V, K>;

  /**
   * Per key, and per window if there is one; without a window, a running result that replaces the one before it. `fn`
   * is associative and commutative, so it can also run before the shuffle.
   * @example orders.map((order) => order.amount).reduceByKey((a, b) => a + b)
   */
  reduceByKey(fn: (a: V, b: V) => V, options?: Versioned<V>): Stream<V, K, W>;
  /**
   * Folds each key's records: one result when a window closes, or without a window a running result.
   * @example orders.window(tumbling('1d')).aggregate(sum((order) => order.amount))
   */
  aggregate<S, U>(aggregator: Aggregator<V, S, U>, options?: Versioned<NoInfer<S>>): Stream<U, K, W>;
  /**
   * How many records each key has: when a window closes, or without a window as a running result.
   * @example orders.window(tumbling('1m')).count()
   */
  count(options?: Named): Stream<number, K, W>;
  /**
   * Holds one key's closed window in memory, in order, beside every record of the same window of each `with` stream.
   * @example orders.window(session('30m')).process((visit) => [visit.map((order) => order.id)])
   */
  process<U, S extends Record<string, Stream<unknown, unknown, Span>> = Record<never, never>>(
    this: Stream<V, K, Span>,
    fn: (values: readonly V[], context: Context<K, Span> & ValuesOf<S>) => Iterable<U>,
    options?: Named & { with?: S },
  ): Stream<U, K, Span>;

  /**
   * At every record, each field's aggregate of the key's records in (time − length, time], up to and including that one.
   * @example payments.trailing({ n: ['10m', count()], spent: ['24h', sum((p) => p.amount)] }).filter(({ n }) => n > 5)
   */
  trailing<Fields extends TrailingFields<V>>(
    fields: Fields & TrailingFields<V>,
    options?: Named,
  ): Stream<{ value: V } & { [Name in keyof Fields]: ReturnType<Fields[Name][1]['result']> }, K, W>;
  /**
   * The last `length` values of the key, once there are that many, at every new value. `ttl` forgets a silent key.
   * @example readings.lastN(5, { ttl: '1d' })
   */
  lastN(length: number, options?: Named & { ttl?: Duration }): Stream<V[], K, W>;
  /**
   * The first record of each key with a given `by`, and again once `within` has passed. Each window is by itself.
   * @example orders.distinct((order) => order.id, { within: '1h' })
   */
  distinct(by?: (value: V) => Key, options?: Named & { within?: Duration }): Stream<V, K, W>;
  /**
   * The general stateful step: one value of state per key, and event-time timers. It emits what it returns or yields.
   * @example orders.stateful({ initial: () => 0, onRecord: (order, step) => [(step.state += order.amount)] })
   */
  stateful<S, U>(logic: StatefulLogic<V, K, S, U>, options?: Versioned<NoInfer<S>> & { ttl?: Duration }): Stream<U, K>;
  /**
   * Finds a pattern among each key's records, and emits each match when it is complete. No record is in two matches.
   * @example
   * logins.match(
   *   (pattern) => pattern.begin('failures', ({ ok }) => !ok, { times: 3 }).followedBy('success', ({ ok }) => ok),
   *   { within: '5m' },
   * )
   */
  match<M>(build: (pattern: PatternStart<V>) => Matches<M>, options: MatchOptions): Stream<M, K>;
  /**
   * The latest value of each key; `null` deletes. No change is late: it takes effect at its partition's watermark. Like
   * a model, a table from `all()` or from an input without time is waited for, and valid at all times.
   * @example orders.keyBy((order) => order.id).toTable()
   */
  toTable(options?: TableOptions<NonNullable<V>>): Table<NonNullable<V>, K>;
  /**
   * Against a table: its row as of the record's time. A record without a row is dropped.
   * @example orders.join(customers, (order, { name }) => ({ ...order, name }))
   */
  join<R, U>(other: Table<R, K>, fn: (left: V, right: R) => U, options?: Named): Stream<U, K, W>;
  /**
   * Against a stream: every partner `within` reach, as soon as both are there.
   * @example orders.join(payments, (order, payment) => payment.ts - order.ts, { within: '1h' })
   */
  join<R, U>(other: Stream<R, K>, fn: (left: V, right: R) => U, options: Named & Within): Stream<U, K>;
  /**
   * Like `join`, but a record without a row gets `undefined`.
   * @example orders.leftJoin(customers, (order, customer) => ({ ...order, name: customer?.name }))
   */
  leftJoin<R, U>(other: Table<R, K>, fn: (left: V, right: R | undefined) => U, options?: Named): Stream<U, K, W>;
  /**
   * A record without a partner comes out when its reach has passed.
   * @example orders.leftJoin(payments, ({ id }, payment) => ({ id, paid: !!payment }), { within: '1h' })
   */
  leftJoin<R, U>(other: Stream<R, K>, fn: (left: V, right: R | undefined) => U, options: Named & Within): Stream<U, K>;
  /**
   * Like `leftJoin` of two streams, for the records of both.
   * @example orders.outerJoin(payments, (order, payment) => ({ order, payment }), { within: '1h' })
   */
  outerJoin<R, U>(
    other: Stream<R, K>,
    fn: (left: V | undefined, right: R | undefined) => U,
    options: Named & Within,
  ): Stream<U, K>;
  /**
   * Joins each record with the row under `key`, as of its time. Every lane holds the whole table, so nothing is
   * shuffled.
   * @example payments.lookup(customers, (payment) => payment.payee, (payment, payee) => ({ ...payment, payee }))
   */
  lookup<R, K2 extends Key, U>(
    table: Table<R, K2>,
    key: (value: V) => NoInfer<K2>,
    fn: (left: V, right: R | undefined) => U,
    options?: Named,
  ): Stream<U, K, W>;

  /**
   * One model version when each window closes: from all records, or with `perKey` one for each key.
   * @example points.window(tumbling('1d')).fit(isolationForest())
   */
  fit<X, K2, R, M, PerKey extends boolean = false>(
    this: Stream<X, K2, Span>,
    estimator: Estimator<X, R, M>,
    options?: Named & { perKey?: PerKey },
  ): Model<X, R, PerKey extends true ? K2 : unknown>;
  /**
   * Scores each record with the model's latest version as of its time. `version` is null where there is no model yet,
   * or none for the key. `input` picks what the model sees.
   * @example points.apply(history.window(all()).fit(isolationForest()))
   */
  apply<R>(model: Model<V, R, K>): Stream<{ value: V; version: string | null } & R, K, W>;
  apply<X, R>(model: Model<X, R, K>, input: (value: V) => X): Stream<{ value: V; version: string | null } & R, K, W>;
  /**
   * A detector that learns as it goes, one for each key: it scores a value, then learns it.
   * @example readings.detect(randomCutForest({ shingle: 4 }))
   */
  detect<R, S>(detector: Detector<V, R, S>, options?: Versioned<NoInfer<S>>): Stream<{ value: V } & R, K, W>;
  /**
   * A searchable structure for each key, over the records of the last `keep`. A commit stores only the change.
   * @example orders.map((order) => order.items).index(itemsetTree(), { keep: '30d' })
   */
  index<Q, A, S>(structure: Structure<V, Q, A, S>, options?: Named & { keep?: Duration }): Index<Q, A, K>;

  /**
   * How records are written. By default a message has the record's key, headers and time; `null` is a tombstone.
   * @example orders.to({ key: (order) => order.id, route: (order) => order.country })
   */
  to<X>(
    this: Stream<X, K, W>,
    options: {
      format?: Format<NoInfer<NonNullable<X>>>;
      /** How a message's key is written. The default is text, or JSON. @example orders.to({ keyFormat: serdes.uuid() }) */
      keyFormat?: Format<unknown>;
      /**
       * From a topic to a topic, writes the key, value and headers that came in, byte for byte. Only steps that filter
       * or route may come before it.
       * @example orders.filter((order) => order.amount > 100).to({ unchanged: true })
       */
      unchanged?: boolean;
      /** Fills `{route}` in the binding: `--out kafka:events.{route}`, `--out out/{route}.csv`. Unbound, it is the topic. */
      route?: (value: V, context: Context<K, W>) => string;
      key?: (value: V, context: Context<K, W>) => Key | null;
      headers?: (value: V, context: Context<K, W>) => Record<string, string>;
      /** The line that a terminal shows for a record, in place of a table's row. Files, pipes and topics ignore it. */
      display?: (value: V) => string;
    },
  ): Output<V>;
  /**
   * Writes to another system, at least or exactly once. Always computed; never opened by `check`, a replay, or when bound with
   * `--out`.
   * @example orders.sink(() => ({ write: async (records) => console.log(records.length) }), { retries: 5 })
   */
  sink(open: OpenSink<V, K, W>, options?: Calls): Output<V>;
}

/**
 * `initial` makes a key's state. `onRecord` gets its records in order, and `onTimer` its timers.
 * @example
 * orders.stateful({
 *   initial: () => 0,
 *   onRecord: (_, step) => step.setTimer((step.state = step.time + 60_000)),
 *   onTimer: (step) => (step.time === step.state ? [`${step.key} has been silent for a minute`] : []),
 * })
 */
export interface StatefulLogic<V, K, S, U> {
  initial: () => S;
  // biome-ignore lint/suspicious/noConfusingVoidType: a handler may return nothing
  onRecord: (value: V, step: Step<S, K>) => Iterable<U> | void;
  // biome-ignore lint/suspicious/noConfusingVoidType: a handler may return nothing
  onTimer?: (step: Step<S, K>) => Iterable<U> | void;
}

/** A key has a timer for each time that was set. `clear` drops its state and its timers. */
export interface Step<S, K> extends Readonly<Context<K, undefined>> {
  state: S;
  /** Has `onTimer` called when the watermark passes this time. @example step.setTimer(step.time + 60_000) */
  setTimer(time: number): void;
  /** Takes back the key's timer of this time, if it has one. @example step.cancelTimer(step.state) */
  cancelTimer(time: number): void;
  /** Drops the key's state and its timers. @example step.clear() */
  clear(): void;
}

/** The latest row of each key. Each of these steps gives a table that follows it, through updates and deletes. */
export interface Table<out V, out K> {
  /** Each row as `fn` makes it, where `null` leaves it out. @example customers.map((customer) => customer.name) */
  map<U>(fn: (row: V, context: Context<K, undefined>) => U, options?: Named): Table<NonNullable<U>, K>;
  /** The rows that `fn` accepts. One that no longer passes is deleted. @example balances.filter((sum) => sum < 0) */
  filter<U extends V>(fn: (row: V, context: Context<K, undefined>) => row is U, options?: Named): Table<U, K>;
  filter(fn: (row: V, context: Context<K, undefined>) => boolean, options?: Named): Table<V, K>;
  /** Puts each row in a group, to be aggregated. @example customers.groupBy((customer) => customer.country).count() */
  groupBy<G extends Key>(fn: (row: V, context: Context<K, undefined>) => G): GroupedTable<V, G>;
  /**
   * By a foreign key: each row with the row of `other` that it refers to, under its own key. It changes when either does.
   * @example customers.join(countries, ({ name }, { currency }) => ({ name, currency }), { on: (row) => row.country })
   */
  join<R, K2, U>(
    other: Table<R, K2>,
    fn: (left: V, right: R) => U,
    options: ForeignKey<V, K, NoInfer<K2>>,
  ): Table<U, K>;
  /**
   * A row for each key that both tables have. It changes whenever either does.
   * @example customers.join(balances, (customer, balance) => ({ ...customer, balance }))
   */
  join<R, U>(other: Table<R, K>, fn: (left: V, right: R) => U, options?: Named): Table<U, K>;
  /**
   * By a foreign key, with a row for each of this table's.
   * @example customers.leftJoin(countries, pair, { on: (customer) => customer.country })
   */
  leftJoin<R, K2, U>(
    other: Table<R, K2>,
    fn: (left: V, right: R | undefined) => U,
    options: ForeignKey<V, K, NoInfer<K2>>,
  ): Table<U, K>;
  /**
   * Like `join`, with a row for each of this table's.
   * @example customers.leftJoin(balances, (customer, balance = 0) => ({ ...customer, balance }))
   */
  leftJoin<R, U>(other: Table<R, K>, fn: (left: V, right: R | undefined) => U, options?: Named): Table<U, K>;
  /** Each new row, and `null` for a deleted one. @example customers.toStream() */
  toStream(): Stream<V | null, K>;
  /**
   * Each change, with the row that it replaced.
   * @example balances.changes().map(({ before, after }) => (after ?? 0) - (before ?? 0))
   */
  changes(): Stream<{ before: V | null; after: V | null }, K>;
}

/**
 * Each step gives a table with a row for each group. A row that changes or is deleted is retracted from its old group,
 * and an empty group is deleted.
 */
export interface GroupedTable<out V, out G> {
  /** How many rows each group has. @example customers.groupBy((customer) => customer.country).count() */
  count(options?: Named): Table<number, G>;
  /** The aggregate of each group's present rows. @example balances.groupBy(() => 'all').aggregate(max()) */
  aggregate<S, U>(aggregator: Aggregator<V, S, U>, options?: Versioned<NoInfer<S>>): Table<NonNullable<U>, G>;
  /**
   * Each group's `n` rows with the greatest `by`, greatest first. Ties go to the row that sorts first, field by field.
   * @example balances.map((sum, { key }) => ({ key, sum })).groupBy(() => 'all').top(10, (row) => row.sum)
   */
  top(n: number, by: (row: V) => number | null | undefined, options?: Named): Table<V[], G>;
}

/** Each step gives a session's result at every record. One that extends the session first gives `null` for the old span. */
export interface GrowingSessions<V, K> {
  /** How many records it has so far. @example orders.window(session('30m'), { emit: 'updates' }).count() */
  count(options?: Named): Stream<number | null, K, Span>;
  /** Its records so far, reduced. @example readings.window(session('1m'), { emit: 'updates' }).reduceByKey(Math.max) */
  reduceByKey(fn: (a: V, b: V) => V, options?: Versioned<V>): Stream<V | null, K, Span>;
  /** Their aggregate. @example readings.window(session('1m'), { emit: 'updates' }).aggregate(mean()) */
  aggregate<S, U>(aggregator: Aggregator<V, S, U>, options?: Versioned<NoInfer<S>>): Stream<U | null, K, Span>;
}

export interface Index<Q, A, K> {
  /**
   * Every key's structure answers every query, as of the query's time. A query comes out once, with all the answers.
   * @example orders.map((order) => order.items).index(itemsetTree()).ask(from('queries'))
   */
  ask<K2, W>(queries: Stream<Q, K2, W>): Stream<{ query: Q; answers: { key: K; answer: A }[] }, K2, W>;
}

/** `K` is the key that a model fitted `perKey` needs. */
export interface Model<V, R, K = unknown> {
  readonly predicts: (value: V, key: K) => R;
}
