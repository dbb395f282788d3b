// Avro in messages. With a registry it is as lenient as Confluent's deserializer, since that is what producers test with.
import { messageOf, preview } from '../../../base/errors.ts';
import { resolverOf, Unresolved, unresolvedReason } from '../../avro/resolve.ts';
import { type AvroType, avroType } from '../../avro-types.ts';
import { Undecodable } from '../../undecodable.ts';
import type { Read, Schema, SchemaLanguage, ValueEncoder } from '../message-format.ts';

/** Some registries give the name of a primitive type without its quotes. */
const parse = (text: string, reviver?: (name: string, value: unknown) => unknown): unknown =>
  /^\w+$/.test(text) ? text : JSON.parse(text, reviver);

function typeOf({ text, references }: Schema, reviver?: (name: string, value: unknown) => unknown): AvroType {
  return avroType(
    parse(text, reviver),
    references.map((each) => parse(each.text, reviver)),
  );
}

/** A registry may hold defaults that don't fit their fields. A writer's defaults play no part in reading. */
const withoutDefaults = (name: string, value: unknown) => (name === 'default' ? undefined : value);

function registeredType(schema: Schema): AvroType {
  try {
    return typeOf(schema);
  } catch {
    return typeOf(schema, withoutDefaults);
  }
}

function reading(decode: (payload: Buffer) => unknown, what: string): Read {
  return (payload) => {
    try {
      return decode(payload);
    } catch (error) {
      if (error instanceof Unresolved) return new Undecodable(unresolvedReason(error));
      return new Undecodable(`it is not Avro of ${what} (${messageOf(error)})`);
    }
  };
}

function writing(type: AvroType): (value: unknown) => Buffer {
  return (value) => {
    try {
      return type.toBuffer(value);
    } catch (error) {
      type.isValid(value, {
        errorHook(path, found, wanted) {
          const what = path.length > 0 ? `"${path.join('.')}"` : 'it';
          const schema = preview(wanted.schema({ exportAttrs: true }), 100);
          throw new TypeError(`${what} should be the Avro type ${schema}, but is ${preview(found, 60)}`);
        },
      });
      throw error;
    }
  };
}

/** Confluent's serializers write a value of this type as it is, with no length before it. */
const isBytes = (type: AvroType) =>
  ((type as { underlyingType?: AvroType }).underlyingType ?? type).typeName === 'bytes';
const BYTES = avroType('bytes');

export const avroLanguage: SchemaLanguage = {
  reader(schema, given) {
    const writer = registeredType(schema);
    const type = given.schema ? avroType(given.schema) : writer;
    const resolver = given.schema ? resolverOf(type, writer) : undefined;
    const raw = isBytes(writer);
    return reading((payload) => {
      // Unlike `fromBuffer`, this lets bytes after the value pass.
      const { value, offset } = type.decode(raw ? BYTES.toBuffer(payload) : payload, 0, resolver);
      if (offset < 0) throw new Error('truncated buffer');
      return value;
    }, `schema ${schema.id}`);
  },
  writer(schema, given): ValueEncoder {
    const type = given.schema ? typeOf(schema) : registeredType(schema);
    const write = writing(type);
    return isBytes(type) ? (value) => BYTES.fromBuffer(write(value)) : write;
  },
  bareReader(schema) {
    const type = typeOf(schema);
    return reading((payload) => type.fromBuffer(payload), 'the given schema');
  },
  bareWriter: (schema) => writing(typeOf(schema)),
};
