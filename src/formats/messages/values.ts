// The table of formats for the values of messages.
import { messageOf, ThalwegError } from '../../base/errors.ts';
import type { Codec } from '../../dsl/format.ts';
import { parseBasket } from '../basket.ts';
import { parseJson, toJson } from '../json-text.ts';
import { basketEncoder } from '../lines.ts';
import type { ReadOptions, WriteOptions } from '../settings.ts';
import { reviverFor } from '../typed-fields.ts';
import { Undecodable } from '../undecodable.ts';
import { decodeEach, type PayloadDecoder, type SchemaSource, type ValueEncoder } from './message-format.ts';
import { orFramedAvro } from './or-framed-avro.ts';
import { decodeBorrowedTexts, decodeTexts } from './text-payloads.ts';

const noParquet = () =>
  new ThalwegError(
    'usage',
    "Parquet is a format of files, and a topic can't hold it.",
    'Use JSON or avro() for topics.',
  );

const noSchema = () =>
  new ThalwegError('usage', 'avro() on a topic needs a schema.', 'Give --schema-registry URL, or write avro(schema).');

/** Without a format, a message is JSON or registry-framed Avro. */
export async function valueDecoder(options: ReadOptions, registry?: SchemaSource): Promise<PayloadDecoder> {
  const format = options.format ?? { kind: 'json' };
  switch (format.kind) {
    case 'json':
    case 'ndjson': {
      const json = revived((payloads) => decodeBorrowedTexts(payloads, parseJson), options, 'json');
      return options.format ? json : orFramedAvro(json, registry, reviverFor(options, 'table'));
    }
    case 'text':
      return (payloads) => decodeTexts(payloads, (text) => text);
    case 'baskets':
      return (payloads) => decodeTexts(payloads, (text) => parseBasket(text, options.settings.delimiter));
    case 'csv': {
      const parse = (await import('./csv-row.ts')).csvRowParser(format, options);
      return (payloads) => decodeTexts(payloads, parse);
    }
    case 'avro': {
      const { bareDecoder, framedDecoder } = await import('./avro.ts');
      const decode = registry ? framedDecoder(registry, format.schema) : format.schema && bareDecoder(format.schema);
      if (!decode) throw noSchema();
      return revived(decode, options, 'table');
    }
    case 'codec':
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

/** `subject` is the registry's name for what the topic holds. */
export async function valueEncoder(
  options: WriteOptions,
  subject: string,
  registry?: SchemaSource,
): Promise<ValueEncoder> {
  const format = options.format ?? { kind: 'json' };
  switch (format.kind) {
    case 'json':
    case 'ndjson':
      return toJson;
    case 'text':
      return (value) => (typeof value === 'string' ? value : toJson(value));
    case 'baskets': {
      const lines = basketEncoder();
      return (value) => (lines.encode([value]) as string).slice(0, -1);
    }
    case 'csv':
      return (await import('./csv-row.ts')).csvRowEncoder(format);
    case 'avro': {
      const { bareEncoder, framedEncoder } = await import('./avro.ts');
      if (registry) return framedEncoder(registry, subject, format.schema);
      if (format.schema) return bareEncoder(format.schema);
      throw noSchema();
    }
    case 'codec':
      return (value) => {
        const bytes = format.codec.encode(value);
        if (bytes instanceof Uint8Array) return bytes;
        throw new TypeError("the codec's encode should return a Uint8Array");
      };
    case 'parquet':
      throw noParquet();
  }
}
