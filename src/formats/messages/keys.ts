// The keys of messages. Text is written bare, as Java's StringSerializer writes it, so both choose the same partition.
import type { z } from 'zod';
import type { Key } from '../../base/values.ts';
import { parseJson, toJson } from '../json-text.ts';
import { Undecodable } from '../undecodable.ts';
import type { PayloadDecoder, SchemaSource } from './message-format.ts';
import { orFramedAvro } from './or-framed-avro.ts';
import { decodeTexts } from './text-payloads.ts';

export const encodeKey = (key: Key): string => (typeof key === 'string' ? key : toJson(key));

const MAY_BE_JSON = /^(?:[-\d"[{]|true$|false$)/;

/** A key is registry-framed Avro, JSON or text. Where it could be either, as `17` could, the schema decides. */
export function keyDecoder(schema: z.ZodType, registry?: SchemaSource): PayloadDecoder {
  const parse = (text: string) => {
    if (!MAY_BE_JSON.test(text)) return text;
    if (text[0] !== '"' && schema.safeParse(text).success) return text;
    const json = parseJson(text);
    return json instanceof Undecodable ? text : json;
  };
  return orFramedAvro((payloads) => decodeTexts(payloads, parse), registry);
}
