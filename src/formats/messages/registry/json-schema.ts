// JSON under a JSON Schema. As in Confluent's deserializer, what is read is not validated: the input's `schema` does that.
import { type SchemaDraft, Validator } from '@cfworker/json-schema';
import { parseJson, toJson } from '../../json-text.ts';
import type { Read, Schema, SchemaLanguage, ValueEncoder } from '../message-format.ts';
import { textOf } from '../text-payloads.ts';

const DRAFTS: readonly SchemaDraft[] = ['4', '2019-09', '2020-12'];

const read: Read = (payload) => {
  const text = textOf(payload);
  return typeof text === 'string' ? parseJson(text) : text;
};

/** It validates the JSON that is written, in which a Date is text and a BigInt a number. */
function writer({ text, references }: Schema): ValueEncoder {
  const schema = JSON.parse(text);
  const validator = new Validator(schema, DRAFTS.find((draft) => schema.$schema?.includes(`${draft}/`)) ?? '7');
  for (const { name, text } of references) {
    const id = URL.canParse(name, schema.$id) ? new URL(name, schema.$id).href : name;
    validator.addSchema({ ...JSON.parse(text), $id: id });
  }
  return (value) => {
    const json = toJson(value);
    const fault = validator.validate(JSON.parse(json)).errors.findLast(({ keyword }) => keyword !== 'false');
    if (!fault) return json;
    const path = decodeURI(fault.instanceLocation).slice(2).replaceAll('/', '.');
    throw new TypeError(
      `${path ? `"${path}"` : 'it'} does not fit the JSON Schema (${fault.error.replace(/\.$/, '')})`,
    );
  };
}

export const jsonSchemaLanguage: SchemaLanguage = {
  reader: () => read,
  bareReader: () => read,
  writer,
  bareWriter: writer,
};
