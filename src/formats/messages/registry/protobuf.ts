// Protobuf in messages. After the schema's id stands the path to the message's type in its .proto file: a count and that
// many indexes, as zigzag varints. A lone zero is short for the file's first message.
import protobuf from 'protobufjs';
import { messageOf } from '../../../base/errors.ts';
import { Undecodable } from '../../undecodable.ts';
import type { Read, Schema, SchemaLanguage } from '../message-format.ts';
import { decodeMessage, encodeMessage } from './protobuf-values.ts';

/** Files that a registry knows without a reference, and that the library lacks or has with other field names. */
const BUILT_IN: Record<string, string> = {
  'confluent/type/decimal.proto': `syntax = "proto3"; package confluent.type;
    message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }`,
  'google/type/date.proto': `syntax = "proto3"; package google.type;
    message Date { int32 year = 1; int32 month = 2; int32 day = 3; }`,
  'google/type/timeofday.proto': `syntax = "proto3"; package google.type;
    message TimeOfDay { int32 hours = 1; int32 minutes = 2; int32 seconds = 3; int32 nanos = 4; }`,
  'google/type/money.proto': `syntax = "proto3"; package google.type;
    message Money { string currency_code = 1; int64 units = 2; int32 nanos = 3; }`,
  'google/type/latlng.proto': `syntax = "proto3"; package google.type;
    message LatLng { double latitude = 1; double longitude = 2; }`,
  'google/protobuf/struct.proto': `syntax = "proto3"; package google.protobuf;
    message Struct { map<string, Value> fields = 1; }
    message ListValue { repeated Value values = 1; }
    enum NullValue { NULL_VALUE = 0; }
    message Value { oneof kind {
      NullValue null_value = 1; double number_value = 2; string string_value = 3; bool bool_value = 4;
      Struct struct_value = 5; ListValue list_value = 6;
    } }`,
};

const messagesIn = (scope: protobuf.NamespaceBase) => scope.nestedArray.filter((each) => each instanceof protobuf.Type);

/** The file's own top-level messages, in its order. */
function load({ text, references }: Schema): protobuf.Type[] {
  const root = new protobuf.Root();
  const imports = new Set<string>();
  const parse = (source: string, into: protobuf.Root) => {
    const file = protobuf.parse(source, into, { keepCase: true });
    for (const name of file.imports ?? []) imports.add(name);
    return file;
  };
  const alone = parse(text, new protobuf.Root());
  const own = messagesIn(alone.package ? (alone.root.lookup(alone.package) as protobuf.Namespace) : alone.root);
  // Only options are declared in these two, and values never use them.
  const given = references.filter(({ name }) => !/^(google\/protobuf\/|confluent\/meta\.proto$)/.test(name));
  for (const source of [...given.map((each) => each.text), text]) parse(source, root);
  for (const name of [...imports].filter((name) => !given.some((each) => each.name === name))) {
    if (Object.hasOwn(BUILT_IN, name)) parse(BUILT_IN[name], root);
    else root.addJSON(protobuf.common.get(name)?.nested ?? {});
  }
  if (own.length === 0) throw new Error('it declares no message');
  const types = own.map(({ fullName }) => root.lookupType(fullName));
  // The imported messages that they use are resolved too. The whole root is not, as options need files that it lacks.
  const used = new Set(types);
  for (const type of used) {
    type.resolveAll();
    for (const inner of [...messagesIn(type), ...type.fieldsArray.map((field) => field.resolvedType)]) {
      if (inner instanceof protobuf.Type) used.add(inner);
    }
  }
  return types;
}

/** The message of that name, or the first, and the path to it. */
function choose(types: protobuf.Type[], name: string | undefined): { type: protobuf.Type; path: number[] } {
  const all = types.map((type, index) => ({ type, path: [index] }));
  for (const { type, path } of all) all.push(...messagesIn(type).map((type, at) => ({ type, path: [...path, at] })));
  const found = name === undefined ? all[0] : all.find(({ type }) => type.fullName.endsWith(`.${name}`));
  if (found) return found;
  throw new Error(`it has no message ${name}, only ${all.map(({ type }) => type.fullName.slice(1)).join(', ')}`);
}

function reading(decode: Read, what: string): Read {
  return (payload) => {
    try {
      return decode(payload);
    } catch (error) {
      return new Undecodable(`it is not Protobuf of ${what} (${messageOf(error)})`);
    }
  };
}

export const protobufLanguage: SchemaLanguage = {
  reader(schema, given) {
    const types = load(schema);
    const wanted =
      typeof given.schema === 'string'
        ? choose(load({ text: given.schema, references: [] }), given.message)
        : undefined;
    const name = given.message && (wanted ?? choose(types, given.message)).type.name;
    return reading((payload) => {
      const reader = protobuf.Reader.create(payload);
      let type: protobuf.Type | undefined;
      for (let left = reader.sint32(); left > 0; left--) {
        type = (type ? messagesIn(type) : types)[reader.sint32()];
        if (!type) throw new Error('it names a message that the schema lacks');
      }
      type ??= types[0];
      // The fields of another message would be read as this one's, with no error.
      const expected = name ?? wanted?.type.name ?? type.name;
      if (type.name !== expected) throw new Error(`its message is ${type.name}, not ${expected}`);
      return decodeMessage(wanted?.type ?? type, payload.subarray(reader.pos));
    }, `schema ${schema.id}`);
  },
  writer(schema, given) {
    const { type, path } = choose(load(schema), given.message);
    const indexes = path.join() === '0' ? [0] : [path.length, ...path];
    const prefix = indexes.reduce((writer, index) => writer.sint32(index), protobuf.Writer.create()).finish();
    return (value) => Buffer.concat([prefix, encodeMessage(type, value)]);
  },
  bareReader(schema, given) {
    const { type } = choose(load(schema), given.message);
    return reading((payload) => decodeMessage(type, payload), 'the given schema');
  },
  bareWriter(schema, given) {
    const { type } = choose(load(schema), given.message);
    return (value) => encodeMessage(type, value);
  },
};
