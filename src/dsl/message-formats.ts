// Formats that only messages have. Bound to a file, as in a backtest, such an input or output has the file's own format.
import { type Format, formatOf } from './format.ts';
import { ignore } from './messages.ts';

/** A schema as Kafka Connect's JsonConverter spells it. */
export interface ConnectSchema {
  readonly type: string;
  readonly optional?: boolean;
  readonly name?: string;
  readonly default?: unknown;
  readonly parameters?: Readonly<Record<string, string>>;
  readonly fields?: readonly (ConnectSchema & { readonly field: string })[];
  readonly items?: ConnectSchema;
  readonly keys?: ConnectSchema;
  readonly values?: ConnectSchema;
}

/** A change event of Debezium. `op` is `r` for a row of a snapshot, and `t` where the table was truncated. */
export interface Change<Row> {
  op: 'c' | 'u' | 'd' | 'r' | 't' | 'm';
  before: Row | null;
  after: Row | null;
  source: { ts_ms: number; [field: string]: unknown };
  ts_ms: number;
}

/**
 * Protobuf, by the text of a .proto file. Without one, schemas come from the schema registry.
 * `message` names the type; the default is each message's own when reading from a registry, and else the file's first.
 * @example
 * from('orders', { format: protobuf<Order>() });
 * orders.to({ format: protobuf('syntax = "proto3"; message Order { string id = 1; double amount = 2; }') });
 */
export const protobuf = <V = Record<string, unknown>>(
  schema?: string,
  options: { message?: string } = {},
): Format<V> => {
  ignore({ ...options, message: undefined }, 'protobuf()');
  return formatOf({ kind: 'protobuf', schema, message: options.message });
};

/**
 * JSON under a JSON Schema, against which every value that is written is checked. Without one, it is the newest that
 * the schema registry has for the topic.
 * @example
 * orders.to({ format: jsonSchema(z.toJSONSchema(z.looseObject({ amount: z.number() }))) });
 */
export const jsonSchema = <V = Record<string, unknown>>(schema?: object): Format<V> =>
  formatOf({ kind: 'jsonSchema', schema });

/**
 * Kafka Connect's `{schema, payload}` envelope. Reading gives the payload, with its dates and decimals. Writing, as for
 * a JDBC sink, needs the schema.
 * @example
 * from('customers', { format: connectJson<{ name: string }>() });
 * orders.to({ format: connectJson({ type: 'struct', fields: [{ field: 'amount', type: 'double' }] }) });
 */
export const connectJson = <V = Record<string, unknown>>(schema?: ConnectSchema): Format<V> =>
  formatOf({ kind: 'connectJson', schema });

/**
 * A change topic of Debezium, as each row after its change, or `null` for a delete. The input's `key` is the primary key.
 * @example
 * from('customers', { format: debezium<{ name: string }>(), key: z.number() }).toTable();
 */
export function debezium<Row = Record<string, unknown>>(options?: { envelope?: false }): Format<Row | null>;
/**
 * The whole change events. The tombstone that follows a delete is `null`.
 * @example
 * from('orders', { format: debezium<Order>({ envelope: true }) }).filter((change) => change?.op === 'd');
 */
export function debezium<Row = Record<string, unknown>>(options: { envelope: true }): Format<Change<Row> | null>;
export function debezium(options: { envelope?: boolean } = {}): Format<unknown> {
  ignore({ ...options, envelope: undefined }, 'debezium()');
  return formatOf({ kind: 'debezium', envelope: options.envelope ?? false });
}
