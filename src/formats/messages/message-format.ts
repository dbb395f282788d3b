// What a format of Kafka messages provides. A message is one value; there are no lines or headers around it.
import type { Undecodable } from '../undecodable.ts';

/** The values, or the keys, of some messages. A length of -1 stands for null. */
export interface Payloads {
  readonly bytes: Buffer;
  readonly starts: Int32Array;
  readonly lengths: Int32Array;
  /** The header that names each one's schema. It is only there if some message has one. */
  readonly schemaHeaders?: readonly (Buffer | undefined)[];
}

/** Gives null for a null payload and an `Undecodable` for a bad one. It waits only for a schema that is new to it. */
export type PayloadDecoder = (payloads: Payloads) => unknown[] | Promise<unknown[]>;

/** Gives an `Undecodable` for a bad payload. */
export type Read = (payload: Buffer) => unknown;

/** Text stands for its UTF-8. It throws for a value that the format can't hold. */
export type ValueEncoder = (value: unknown) => string | Uint8Array;

/** As the registry spells them. */
export type SchemaType = 'AVRO' | 'PROTOBUF' | 'JSON';

export interface Schema {
  readonly text: string;
  /** The schemas that it uses, each before its users. */
  readonly references: readonly { readonly name: string; readonly text: string }[];
}

export interface RegisteredSchema extends Schema {
  readonly id: number;
  readonly type: SchemaType;
}

/** One subject of a schema registry, such as `orders-value`. */
export interface Subject {
  /** By its id or its GUID. `Undecodable` if the registry has no such schema now. */
  find(id: number | string): Promise<RegisteredSchema | Undecodable>;
  latest(type: SchemaType): Promise<RegisteredSchema>;
  /** The schema's id, for which it is registered if it is new. */
  register(type: SchemaType, text: string): Promise<number>;
}

/** What a pipeline says of a format with schemas. `message` picks one of a Protobuf file's. */
export interface Given {
  readonly schema?: object | string;
  readonly message?: string;
}

/** A kind of schema that a registry holds. Its functions throw if a schema is invalid. */
export interface SchemaLanguage {
  /** Reads what follows the id in a message of the writer's schema, into the given schema if there is one. */
  reader(writer: RegisteredSchema, given: Given): Read;
  /** Writes what follows the id. */
  writer(schema: Schema, given: Given): ValueEncoder;
  /** Without a registry, a message is only the value. */
  bareReader(schema: Schema, given: Given): Read;
  bareWriter(schema: Schema, given: Given): ValueEncoder;
}

export function decodeEach({ bytes, starts, lengths }: Payloads, decode: Read): unknown[] {
  return Array.from(lengths, (length, index) =>
    length < 0 ? null : decode(bytes.subarray(starts[index], starts[index] + length)),
  );
}
