// How Protobuf's types appear in a pipeline: as Avro's do. Writing checks every field first, since the library would
// turn what does not fit into a zero, and proto3 has no required field that would reveal a misspelt name.
import protobuf from 'protobufjs';
import { preview } from '../../../base/errors.ts';
import { decimalOf, exactLong, isoOf, ticksOf, twosComplement, unscaledOf } from '../logical-values.ts';

type Fields = Record<string, unknown>;

const TIMESTAMP = '.google.protobuf.Timestamp';
const DECIMAL = '.confluent.type.Decimal';
const WRAPPER = /^\.google\.protobuf\.(Double|Float|U?Int(32|64)|Bool|String|Bytes)Value$/;
const INTEGER = /^(?:(uint|fixed)|int|sint|sfixed)(32|64)$/;
const NANOS = 1_000_000_000n;

function zeroOf({ type, resolvedType }: protobuf.Field): unknown {
  if (resolvedType instanceof protobuf.Enum) return Object.keys(resolvedType.values)[0];
  return { string: '', bool: false, bytes: Buffer.alloc(0) }[type] ?? 0;
}

function readOne({ type, resolvedType }: protobuf.Field, stored: unknown): unknown {
  if (resolvedType instanceof protobuf.Type) return readFields(resolvedType, stored as Fields);
  if (type === 'bytes') return Buffer.from(stored as Uint8Array);
  return !resolvedType && type.endsWith('64') ? exactLong(BigInt(stored as string)) : stored;
}

/** A schema that was printed from compiled classes may spell a map as what it is on the wire: repeated entries. */
function entryOf({ repeated, resolvedType }: protobuf.Field): protobuf.Type | undefined {
  return repeated && resolvedType?.options?.map_entry ? (resolvedType as protobuf.Type) : undefined;
}

function readField(field: protobuf.Field, stored: unknown): unknown {
  if (entryOf(field)) {
    const entries = ((stored ?? []) as unknown[]).map((item) => readOne(field, item) as Fields);
    return Object.fromEntries(entries.map(({ key, value }) => [key, value]));
  }
  if (field.map) {
    return Object.fromEntries(Object.entries(stored ?? {}).map(([key, item]) => [key, readOne(field, item)]));
  }
  if (field.repeated) return ((stored ?? []) as unknown[]).map((item) => readOne(field, item));
  if (stored !== undefined && stored !== null) return readOne(field, stored);
  return field.hasPresence || field.resolvedType instanceof protobuf.Type ? null : zeroOf(field);
}

function readFields(type: protobuf.Type, stored: Fields): unknown {
  const own = (name: string) => (Object.hasOwn(stored, name) ? stored[name] : undefined);
  const value: Fields = Object.fromEntries(
    type.fieldsArray.map((field) => [field.name, readField(field, own(field.name))]),
  );
  const { fullName } = type;
  if (fullName === TIMESTAMP) return isoOf(BigInt(value.seconds as number) * NANOS + BigInt(value.nanos as number), 9);
  if (fullName === DECIMAL) return decimalOf(value.value as Buffer, value.scale as number);
  return WRAPPER.test(fullName) ? value.value : value;
}

export const decodeMessage = (type: protobuf.Type, bytes: Uint8Array): unknown =>
  readFields(type, type.toObject(type.decode(bytes), { longs: String, enums: String }));

function refuse(path: string, wanted: string, found: unknown): never {
  throw new TypeError(
    `${path ? `"${path}"` : 'it'} should be the Protobuf type ${wanted}, but is ${preview(found, 60)}`,
  );
}

function fits({ type, resolvedType }: Pick<protobuf.Field, 'type' | 'resolvedType'>, value: unknown): boolean {
  if (resolvedType instanceof protobuf.Enum) {
    return typeof value === 'string' ? Object.hasOwn(resolvedType.values, value) : value === ((value as number) | 0);
  }
  if (type === 'bytes') return value instanceof Uint8Array;
  const [, unsigned, bits] = INTEGER.exec(type) ?? [];
  if (!bits) return typeof value === ({ string: 'string', bool: 'boolean' }[type] ?? 'number');
  if (typeof value !== 'bigint' && !Number.isSafeInteger(value)) return false;
  const exact = BigInt(value as number);
  return exact === (unsigned ? BigInt.asUintN : BigInt.asIntN)(Number(bits), exact);
}

function writeOne(field: protobuf.Field, value: unknown, path: string): unknown {
  if (field.resolvedType instanceof protobuf.Type) return writeFields(field.resolvedType, value, path);
  if (!fits(field, value)) refuse(path, field.type, value);
  if (typeof value !== 'bigint') return value;
  return field.long ? String(value) : Number(value);
}

const hasFields = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && [Object.prototype, null].includes(Object.getPrototypeOf(value));

function writeField(field: protobuf.Field, value: unknown, path: string): unknown {
  const entry = entryOf(field);
  if (field.map || entry) {
    if (!hasFields(value)) refuse(path, 'map', value);
    const keyType = entry?.fields.key.type ?? (field as unknown as protobuf.MapField).keyType;
    const entries = Object.entries(value).map(([text, item]) => {
      const parsed = /^-?\d+$/.test(text) ? BigInt(text) : { true: true, false: false }[text];
      const [key, inner] = [keyType === 'string' ? text : parsed, `${path}.${text}`];
      if (!fits({ type: keyType, resolvedType: null }, key)) refuse(inner, keyType, text);
      return [text, entry ? writeOne(field, { key, value: item }, inner) : writeOne(field, item, inner)];
    });
    return entry ? entries.map(([, item]) => item) : Object.fromEntries(entries);
  }
  if (!field.repeated) return writeOne(field, value, path);
  if (!Array.isArray(value)) refuse(path, `repeated ${field.type}`, value);
  return value.map((item, index) => writeOne(field, item, `${path}.${index}`));
}

/** The fields of a type that a pipeline sees as one value. */
function unwrapped({ fullName }: protobuf.Type, value: unknown): unknown {
  if (WRAPPER.test(fullName)) return { value };
  const ticks = fullName === TIMESTAMP ? ticksOf(value, 9) : undefined;
  if (ticks !== undefined) {
    const nanos = ((ticks % NANOS) + NANOS) % NANOS;
    return { seconds: (ticks - nanos) / NANOS, nanos };
  }
  const scale = String(value).split('.')[1]?.length ?? 0;
  const unscaled = fullName === DECIMAL ? unscaledOf(value, scale) : undefined;
  return unscaled === undefined ? value : { value: twosComplement(unscaled), scale };
}

function writeFields(type: protobuf.Type, given: unknown, path: string): Fields {
  const value = unwrapped(type, given);
  if (!hasFields(value)) refuse(path, type.name, value);
  const set = Object.entries(value).filter(([, item]) => item !== undefined && item !== null);
  const fields = set.map(([name, item]) => {
    const inner = path ? `${path}.${name}` : name;
    if (Object.hasOwn(type.fields, name)) return [name, writeField(type.fields[name], item, inner)];
    throw new TypeError(`"${inner}" is no field of the Protobuf message ${type.name}`);
  });
  const missing = type.fieldsArray.find(({ required, name }) => required && !set.some(([field]) => field === name));
  if (missing) refuse(path ? `${path}.${missing.name}` : missing.name, `required ${missing.type}`, undefined);
  for (const { name, oneof } of type.oneofsArray) {
    const chosen = set.map(([field]) => field).filter((field) => oneof.includes(field));
    if (chosen.length > 1) throw new TypeError(`${chosen.join(' and ')} are set, but "${name}" holds only one of them`);
  }
  return Object.fromEntries(fields);
}

export const encodeMessage = (type: protobuf.Type, value: unknown): Uint8Array =>
  type.encode(type.fromObject(writeFields(type, value, ''))).finish();
