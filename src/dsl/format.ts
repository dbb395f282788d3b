import type { z } from 'zod';
import { ignore } from './messages.ts';

/** How bytes become values. It only describes: the code that reads and writes is in src/formats/. */
export interface Format<V> {
  readonly decodes?: V;
}

/**
 * One message's bytes as a value, and back.
 * @example codec({ decode: (bytes) => Buffer.from(bytes).toString('hex'), encode: (hex) => Buffer.from(hex, 'hex') })
 */
export interface Codec<V> {
  decode(bytes: Uint8Array): V;
  encode(value: V): Uint8Array;
}

export interface CsvOptions {
  /** What stands between cells. @example csv({ delimiter: ';' }) */
  delimiter?: string;
  /** The decimal mark. @example csv({ decimal: ',' }) */
  decimal?: '.' | ',';
}

/** What a `Format` is inside. */
export type FormatSpec =
  | { readonly kind: 'ndjson' | 'json' | 'text' | 'baskets' | 'parquet' }
  | ({ readonly kind: 'csv' } & Readonly<CsvOptions>)
  | { readonly kind: 'avro'; readonly schema?: object }
  | { readonly kind: 'codec'; readonly codec: Codec<unknown> };

/** The formats that only messages have. */
export type MessageSpec =
  | { readonly kind: 'protobuf'; readonly schema?: string; readonly message?: string }
  | { readonly kind: 'jsonSchema' | 'connectJson'; readonly schema?: object }
  | { readonly kind: 'debezium'; readonly envelope: boolean }
  | { readonly kind: 'serde'; readonly codec: Codec<unknown>; readonly inFiles?: z.ZodType };

/** A `Format` as readers and writers get it. Files heed only the first, and topics either. */
export interface FormatChoice {
  readonly format?: FormatSpec;
  readonly messageFormat?: MessageSpec;
}

const OF_MESSAGES: Record<MessageSpec['kind'], true> = {
  protobuf: true,
  jsonSchema: true,
  connectJson: true,
  debezium: true,
  serde: true,
};

export const formatOf = <V>(spec: FormatSpec | MessageSpec): Format<V> => Object.freeze(spec) as Format<V>;

export function choiceOf(format: Format<unknown> | undefined): FormatChoice {
  const spec = format as FormatSpec | MessageSpec | undefined;
  return spec && spec.kind in OF_MESSAGES ? { messageFormat: spec as MessageSpec } : { format: spec as FormatSpec };
}

/** Each line, or each message, is one string. @example from('lines', { format: text() }) */
export const text = (): Format<string> => formatOf({ kind: 'text' });

/**
 * Each line is a basket: items split on commas, semicolons or white space, or a JSON array.
 * @example from('baskets', { format: baskets() })
 */
export const baskets = (): Format<string[]> => formatOf({ kind: 'baskets' });

/**
 * Avro with this schema. Without one, the schema comes from the container file or the schema registry.
 * @example from('orders', { format: avro<Order>() })
 */
export const avro = <V>(schema?: object): Format<V> => formatOf({ kind: 'avro', schema });

/**
 * CSV with a header. The delimiter and the decimal mark are detected unless given.
 * @example from('orders', { format: csv<Order>({ delimiter: ';' }) })
 */
export const csv = <V = Record<string, unknown>>(options: CsvOptions = {}): Format<V> => {
  ignore({ ...options, delimiter: undefined, decimal: undefined }, 'csv()');
  return formatOf({ kind: 'csv', ...options });
};

/**
 * A format of the user's own, for one message at a time.
 * @example from('blobs', { format: codec({ decode: (bytes) => bytes, encode: (bytes) => bytes }) })
 */
export const codec = <V>(codec: Codec<V>): Format<V> => formatOf({ kind: 'codec', codec });
