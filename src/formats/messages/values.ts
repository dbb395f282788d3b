// The table of formats for the values of messages.
import { messageOf, ThalwegError } from '../../base/errors.ts';
import { jsonBytes } from '../../base/json-bytes.ts';
import type { Codec } from '../../dsl/format.ts';
import type { ConnectSchema } from '../../dsl/message-formats.ts';
import { parseBasket } from '../basket.ts';
import { parseJson, toJson } from '../json-text.ts';
import { basketEncoder } from '../lines.ts';
import type { ReadOptions, WriteOptions } from '../settings.ts';
import { reviverFor } from '../typed-fields.ts';
import { Undecodable } from '../undecodable.ts';
import { connectEncoder } from './connect/connect-json.ts';
import { changeOf, connectDecoder, rowOf } from './connect/debezium.ts';
import { decodeEach, type PayloadDecoder, type Subject, type ValueEncoder } from './message-format.ts';
import { orFramed, schemaDecoder, schemaEncoder } from './registry/framed.ts';
import { decodeBorrowedTexts, decodeTexts } from './text-payloads.ts';

const noParquet = () =>
  new ThalwegError(
    'usage',
    "Parquet is a format of files, and a topic can't hold it.",
    'Use JSON or avro() for topics.',
  );

const SCHEMA_TYPES = { avro: 'AVRO', protobuf: 'PROTOBUF', jsonSchema: 'JSON' } as const;

/** Without a format, a message is JSON, or whatever a schema registry says of it. */
export async function valueDecoder(options: ReadOptions, subject?: Subject): Promise<PayloadDecoder> {
  const format = options.messageFormat ?? options.format ?? { kind: 'json' };
  switch (format.kind) {
    case 'json':
    case 'ndjson': {
      const json = revived((payloads) => decodeBorrowedTexts(payloads, parseJson), options, 'json');
      return options.format ? json : orFramed(json, subject, { revive: reviverFor(options, 'table') });
    }
    case 'text':
      return (payloads) => decodeTexts(payloads, (text) => text);
    case 'baskets':
      return (payloads) => decodeTexts(payloads, (text) => parseBasket(text, options.settings.delimiter));
    case 'csv': {
      const parse = (await import('./csv-row.ts')).csvRowParser(format, options);
      return (payloads) => decodeTexts(payloads, parse);
    }
    case 'avro':
    case 'protobuf':
    case 'jsonSchema':
      return revived(await schemaDecoder(SCHEMA_TYPES[format.kind], format, subject), options, 'table');
    case 'connectJson':
      return revived(connectDecoder(subject), options, 'table');
    case 'debezium':
      return revived(connectDecoder(subject, format.envelope ? changeOf : rowOf), options, 'table');
    case 'codec':
    case 'serde':
      return (payloads) => decodeEach(payloads, (payload) => decodeWith(format.codec, payload));
    case 'parquet':
      throw noParquet();
  }
}

function revived(decode: PayloadDecoder, options: ReadOptions, source: 'json' | 'table'): PayloadDecoder {
  const revive = reviverFor(options, source);
  if (!revive) return decode;
  return async (payloads) =>
    (await decode(payloads)).map((value) => (value instanceof Undecodable ? value : revive(value)));
}

/** The codec gets a copy, which it may keep or change. */
function decodeWith(codec: Codec<unknown>, payload: Buffer): unknown {
  try {
    return codec.decode(Buffer.from(payload));
  } catch (error) {
    return new Undecodable(`the codec could not decode it (${messageOf(error)})`);
  }
}

export async function valueEncoder(options: WriteOptions, subject?: Subject): Promise<ValueEncoder> {
  const format = options.messageFormat ?? options.format ?? { kind: 'json' };
  switch (format.kind) {
    case 'json':
    case 'ndjson':
      return (value) => jsonBytes(value, 0) ?? toJson(value);
    case 'text':
      return (value) => (typeof value === 'string' ? value : toJson(value));
    case 'baskets': {
      const lines = basketEncoder();
      return (value) => (lines.encode([value]) as string).slice(0, -1);
    }
    case 'csv':
      return (await import('./csv-row.ts')).csvRowEncoder(format);
    case 'avro':
    case 'protobuf':
    case 'jsonSchema':
      return schemaEncoder(SCHEMA_TYPES[format.kind], format, subject);
    case 'connectJson':
      if (format.schema) return connectEncoder(format.schema as ConnectSchema);
      throw new ThalwegError('pipeline', 'connectJson() needs a schema to write with.', 'Write connectJson(schema).');
    case 'debezium':
      throw new ThalwegError('pipeline', 'debezium() only reads.', 'Write rows with connectJson(schema) or avro().');
    case 'codec':
    case 'serde':
      return (value) => {
        const bytes = format.codec.encode(value);
        if (bytes instanceof Uint8Array) return bytes;
        throw new TypeError("the codec's encode should return a Uint8Array");
      };
    case 'parquet':
      throw noParquet();
  }
}
