import { z } from 'zod';
import { type Duration, toMillis } from '../base/duration.ts';
import { preview } from '../base/errors.ts';
import type { Key } from '../base/values.ts';
import { choiceOf, type Format } from './format.ts';
import { ignore, misuse } from './messages.ts';
import type { InputSpec } from './plan.ts';
import { createStep } from './step.ts';
import type { Stream } from './stream.ts';
import { streamOf } from './stream-builder.ts';

export interface InputOptions<V, K> {
  /**
   * Checks and types each value. A tombstone is the value `null`, and is rejected unless the schema allows it.
   * @example from('orders', { schema: z.object({ amount: z.number() }) })
   */
  schema?: z.ZodType<V>;
  /**
   * Reads the message's key: registry-framed Avro, JSON or text. A file holds keys as `{key, value, headers}` rows.
   * @example from('orders', { key: z.string() })
   */
  key?: z.ZodType<K>;
  /**
   * Reads the message's key in this format. `key` may then be left out.
   * @example from('clicks', { keyFormat: serdes.long() })
   */
  keyFormat?: Format<K>;
  /**
   * The default is the file's extension; on Kafka, JSON or registry-framed Avro.
   * @example from('lines', { format: text() })
   */
  format?: Format<V>;
  /**
   * The field with the event time, a path to it such as `meta.at`, or a function that gives it. The default is the
   * Kafka message's timestamp. A file without `time` has only its order.
   * @example from<Order>('orders', { time: 'ts' })
   */
  time?:
    | NoInfer<keyof NonNullable<V> & string>
    | NoInfer<`${keyof NonNullable<V> & string}.${string}`>
    | ((value: NoInfer<V>, message: { offset: number; timestamp?: number }) => number | string | Date);
  /**
   * The unit of `time` (`s`, `ms`, `us`, `ns`, `days` or `spreadsheet`), or its pattern. It overrides `--time-format`.
   * @example from('sales', { time: 'date', timeFormat: 'yyyyMMdd' })
   */
  timeFormat?: string;
  /**
   * A column of a table that holds keys, for an input without a schema. Its different cells stay different values, even
   * where they spell one number, as `1.1` and `1.10` do.
   * @example from('builds', { keyColumn: 'release' })
   */
  keyColumn?: string;
  /** How far out of order one partition may be. The default is 0. @example from('orders', { grace: '30s' }) */
  grace?: Duration;
  /** How long a silent partition holds the others back; overrides `--idle`. @example from('orders', { idle: '5s' }) */
  idle?: Duration;
  /**
   * How far `time` may lead a Kafka message's timestamp before the record is rejected. The default is a day.
   * @example from('orders', { time: 'due', maxAhead: '90d' })
   */
  maxAhead?: Duration;
  /**
   * It need not be bound, and is then empty. With `--brokers` too, it is read only if it is bound.
   * @example from('refunds', { optional: true })
   */
  optional?: boolean;
  /**
   * With `'arrival'`, steps take its records as they come, in each partition's order: none waits for another partition,
   * and none is late. One that is behind gets the time that the step has reached, so a replay may give another output.
   * @example from<Payment>('payments', { time: 'ts', order: 'arrival' })
   */
  order?: 'time' | 'arrival';
  /**
   * Promises that each message is in the partition that Java's producer chooses for its `key`, as text or JSON. On Kafka,
   * steps by that key then need no shuffle, and a key waits only for the watermark of its own lane's partitions.
   * A record in another lane's partition stops the run.
   * @example from('orders', { key: z.string(), partitioned: true })
   */
  partitioned?: boolean;
}

const OPTIONS: Record<keyof InputOptions<unknown, unknown>, undefined> = {
  schema: undefined,
  key: undefined,
  keyFormat: undefined,
  format: undefined,
  time: undefined,
  timeFormat: undefined,
  keyColumn: undefined,
  grace: undefined,
  idle: undefined,
  maxAhead: undefined,
  optional: undefined,
  order: undefined,
  partitioned: undefined,
};

const ANY_KEY = z.unknown().refine((key) => key !== undefined, 'is missing');
const ANY_VALUE = z.unknown();

function formatsOf({ schema, key, format, keyFormat }: InputOptions<unknown, unknown>) {
  const [values, keys] = [choiceOf(format), keyFormat && choiceOf(keyFormat)];
  const serde = keys?.messageFormat?.kind === 'serde' ? keys.messageFormat : undefined;
  return {
    ...values,
    keyFormat: keys,
    // A delete is null, and no fault.
    schema: values.messageFormat?.kind === 'debezium' ? (schema?.nullable() ?? ANY_VALUE) : schema,
    key: key ?? (keys && (serde?.inFiles ?? ANY_KEY)),
  };
}

/** What an input or an output may be called: it stands before `=` in a flag, and may become a topic's name. */
export const NAME_PATTERN = /^[A-Za-z0-9_][\w.-]*$/;

/**
 * A named input. The command line binds the name to a topic, files or an object store.
 * @example from('orders', { schema: z.object({ ts: z.number(), amount: z.number() }), time: 'ts', grace: '5s' })
 */
export function from<V = Record<string, unknown>, K extends Key | undefined = undefined>(
  name: string,
  options: InputOptions<V, K> = {},
): Stream<V, NoInfer<K>> {
  if (typeof name !== 'string' || !NAME_PATTERN.test(name)) {
    const remedy = 'Give a name such as "orders", and bind it when you run: --in orders=orders.csv.';
    throw misuse(`An input is named ${preview(name)}.`, remedy);
  }
  for (const option of ['schema', 'key'] as const) {
    if (options[option] === undefined || typeof options[option].safeParse === 'function') continue;
    throw misuse(`The ${option} of the input "${name}" is no zod schema.`, 'Build it with `z`, as in z.string().');
  }
  if (options.partitioned && options.key === undefined) {
    throw misuse(`The input "${name}" is partitioned, but has no key.`, 'Add one, as in { key: z.string() }.');
  }
  ignore({ ...options, ...OPTIONS }, 'from()');
  const { order = 'time' } = options;
  if (order !== 'time' && order !== 'arrival') throw misuse(`order is ${preview(order)}.`, "Give 'time' or 'arrival'.");
  if (order === 'arrival' && options.grace !== undefined) {
    throw misuse(`The input "${name}" has a grace, but with order: 'arrival' nothing waits.`, 'Remove one of the two.');
  }
  const millis = (option: 'grace' | 'idle' | 'maxAhead') =>
    options[option] === undefined ? undefined : toMillis(options[option], `The ${option} of the input "${name}"`);
  const input: InputSpec = {
    name,
    ...formatsOf(options as InputOptions<unknown, unknown>),
    time: options.time as InputSpec['time'],
    timeFormat: options.timeFormat,
    keyColumn: options.keyColumn,
    grace: millis('grace'),
    idle: millis('idle'),
    ...(order === 'arrival' && { order, idle: millis('idle') ?? 0 }),
    maxAhead: millis('maxAhead'),
    optional: options.optional,
    partitioned: options.partitioned,
  };
  const step = createStep({ kind: 'from', input }, [], { keyed: input.key !== undefined });
  return streamOf(step) as unknown as Stream<V, K>;
}
