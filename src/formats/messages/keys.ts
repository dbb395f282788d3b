// The keys of messages. Text is written bare, as Java's StringSerializer writes it, so both choose the same partition.
import type { Key } from '../../base/values.ts';
import { parseJson, toJson } from '../json-text.ts';
import type { ReadOptions, WriteOptions } from '../settings.ts';
import { keyReviverFor } from '../typed-fields.ts';
import { Undecodable } from '../undecodable.ts';
import { connectDecoder, primaryKeyOf } from './connect/debezium.ts';
import type { PayloadDecoder, Subject, ValueEncoder } from './message-format.ts';
import { orFramed } from './registry/framed.ts';
import { decodeTexts } from './text-payloads.ts';
import { valueDecoder, valueEncoder } from './values.ts';

export const encodeKey = (key: unknown): string => (typeof key === 'string' ? key : toJson(key as Key));

export async function keyEncoder({ keyFormat, settings }: WriteOptions, subject?: Subject): Promise<ValueEncoder> {
  return keyFormat ? valueEncoder({ ...keyFormat, settings }, subject) : encodeKey;
}

const MAY_BE_JSON = /^(?:[-\d"[{]|true$|false$)/;
const BINARY = new Undecodable(
  'it is binary: give --schema-registry if it is framed for one, or a keyFormat such as serdes.long()',
);

export async function keyDecoder(options: ReadOptions, subject?: Subject): Promise<PayloadDecoder | undefined> {
  const [decode, revive] = [await plainKeyDecoder(options, subject), keyReviverFor(options)];
  return decode && revive ? async (payloads) => (await decode(payloads)).map(revive) : decode;
}

/** Without a `keyFormat`, a key is framed, JSON or text. Where it could be either, as `17` could, the schema decides. */
async function plainKeyDecoder(options: ReadOptions, subject?: Subject): Promise<PayloadDecoder | undefined> {
  const { key: schema, keyFormat, messageFormat, settings } = options;
  if (!schema) return undefined;
  if (keyFormat) return valueDecoder({ ...keyFormat, settings }, subject);
  if (messageFormat?.kind === 'debezium') return connectDecoder(subject, primaryKeyOf);
  const parse = (text: string) => {
    if (!MAY_BE_JSON.test(text)) return text;
    if (text[0] !== '"' && schema.safeParse(text).success) return text;
    const json = parseJson(text);
    return json instanceof Undecodable ? text : json;
  };
  return orFramed((payloads) => decodeTexts(payloads, parse), subject, { noRegistry: BINARY });
}
