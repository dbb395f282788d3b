// What a user writes to reach a system that Thalweg does not know.
import type { Context, Headers, Key } from '../base/values.ts';

/**
 * Takes an output's records to another system, at least once. `close` is called when the run ends.
 * @example
 * const sink: Sink<Order> = { write: (records) => fetch('http://crm', { method: 'POST', body: JSON.stringify(records) }) }
 */
export interface Sink<V, K = unknown, W = unknown> {
  /** One batch, in order; the commit waits for it. A record that is written again has the same `id`. */
  write(records: readonly (Context<K, W> & { value: V; id: string })[], signal: AbortSignal): Promise<unknown>;
  close?(): Promise<unknown>;
}

/**
 * A sink that is exactly once, by two-phase commit. What `write` gets stays out of sight until `commit`, and a `write`
 * that throws has had no effect.
 * @example const sink: TransactionalSink<Order> = await postgres({ table: 'orders' })()
 */
export interface TransactionalSink<V, K = unknown, W = unknown> extends Sink<V, K, W> {
  /**
   * Makes what was written durable, and gives a name for it, which Thalweg stores in its own commit.
   * @example const prepare = (sink: TransactionalSink<Order>) => sink.prepare()
   */
  prepare(): Promise<string>;
  /**
   * Shows a prepared transaction. After a crash it is called on a new sink, perhaps for the second time.
   * @example const finish = async (sink: TransactionalSink<Order>) => sink.commit(await sink.prepare())
   */
  commit(transaction: string): Promise<unknown>;
  /**
   * Called first. `id` is `APP/OUTPUT/LANE`, which is the same after a restart. It discards all that earlier sinks with
   * this id have not committed, but for `keep`, which `commit` gets next.
   * @example const start = (sink: TransactionalSink<Order>) => sink.recover('orders/table/0', undefined)
   */
  recover(id: string, keep: string | undefined): Promise<unknown>;
}

export type OpenSink<V, K = unknown, W = unknown> = () =>
  | Sink<V, K, W>
  | TransactionalSink<V, K, W>
  | Promise<Sink<V, K, W> | TransactionalSink<V, K, W>>;

/** `position` is where the source can go on after this record: a row's id, a log's offset, a page's cursor. */
export interface SourceRecord<V> {
  value: V;
  position: string | number;
  /** For an input that declares `key`. */
  key?: Key;
  headers?: Headers;
}

/**
 * An input that can be read again from a position, so that a run on it is exactly once. Bind it in `inputs`.
 * @example
 * const digits: Source<number> = {
 *   async *read({ after = -1 }) {
 *     for (let n = Number(after) + 1; n < 10; n++) yield [{ value: n, position: n }];
 *   },
 * }
 */
export interface Source<V = unknown> {
  /** How many partitions it has, each with an order and positions of its own. The default is 1. */
  readonly partitions?: number;
  /**
   * Gives the records after a position, in pages, and the same ones each time. An empty page says that there is nothing
   * more for now. To return is to end the input.
   * @example const pages = (source: Source) => source.read({ partition: 0, after: 41, signal: AbortSignal.timeout(1000) })
   */
  read(from: {
    partition: number;
    after: string | number | undefined;
    signal: AbortSignal;
  }): AsyncIterable<readonly SourceRecord<V>[]>;
}
