// What a format of Kafka messages provides. A message is one value; there are no lines or headers around it.
import type { Undecodable } from '../undecodable.ts';

/** The values, or the keys, of some messages. A length of -1 stands for null. */
export interface Payloads {
  readonly bytes: Buffer;
  readonly starts: Int32Array;
  readonly lengths: Int32Array;
}

/** Gives null for a null payload and an `Undecodable` for a bad one. It waits only for a schema that is new to it. */
export type PayloadDecoder = (payloads: Payloads) => unknown[] | Promise<unknown[]>;

/** Text stands for its UTF-8. It throws for a value that the format can't hold. */
export type ValueEncoder = (value: unknown) => string | Uint8Array;

export interface RegisteredSchema {
  readonly id: number;
  readonly schema: unknown;
  /** The schemas of the names that it uses, each before its users. */
  readonly references: readonly unknown[];
}

/** A schema registry, as far as the formats need one. */
export interface SchemaSource {
  /** `Undecodable` if it has no Avro schema of that id. */
  byId(id: number): Promise<RegisteredSchema | Undecodable>;
  latest(subject: string): Promise<RegisteredSchema>;
  /** The schema's id, for which it is registered if it is new. */
  idOf(subject: string, schema: object): Promise<number>;
}

export function decodeEach({ bytes, starts, lengths }: Payloads, decode: (payload: Buffer) => unknown): unknown[] {
  return Array.from(lengths, (length, index) =>
    length < 0 ? null : decode(bytes.subarray(starts[index], starts[index] + length)),
  );
}
