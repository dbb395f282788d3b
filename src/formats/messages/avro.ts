// Avro in messages: bare with a given schema, or framed with the id of a schema in a registry.
import { messageOf, preview, ThalwegError } from '../../base/errors.ts';
import { type AvroType, avroType } from '../avro-types.ts';
import { Undecodable } from '../undecodable.ts';
import {
  decodeEach,
  type PayloadDecoder,
  type Payloads,
  type SchemaSource,
  type ValueEncoder,
} from './message-format.ts';
import { FRAME_BYTES, frameOf, isFramed, schemaIdOf } from './registry-frame.ts';

type Read = (payload: Buffer) => unknown;

function givenType(schema: object): AvroType {
  try {
    return avroType(schema);
  } catch (error) {
    throw new ThalwegError('pipeline', `The schema given to avro() is invalid: ${messageOf(error)}.`, 'Correct it.');
  }
}

function reading(type: AvroType, what: string, writer?: AvroType): Read {
  const resolver = writer && type.createResolver(writer);
  return (payload) => {
    try {
      return type.fromBuffer(payload, resolver);
    } catch (error) {
      return new Undecodable(`it is not Avro of ${what} (${messageOf(error)})`);
    }
  };
}

export function bareDecoder(schema: object): PayloadDecoder {
  const read = reading(givenType(schema), 'the given schema');
  return (payloads) =>
    decodeEach(payloads, (payload) => {
      const value = read(payload);
      if (!(value instanceof Undecodable) || payload[0] !== 0 || payload.length < FRAME_BYTES) return value;
      return new Undecodable(`${value.reason}; if it is framed for a schema registry, give --schema-registry`);
    });
}

/** Reads each framed payload with its writer's schema, into `readerSchema` if there is one. It leaves the others alone. */
export function frameReader(registry: SchemaSource, readerSchema?: object) {
  const reader = readerSchema && givenType(readerSchema);
  const known = new Map<number, Read>();

  const lookUp = async (id: number): Promise<Read> => {
    const found = await registry.byId(id);
    if (found instanceof Undecodable) return () => found;
    let read: Read;
    try {
      const writer = avroType(found.schema, found.references);
      read = reader ? reading(reader, `schema ${id}`, writer) : reading(writer, `schema ${id}`);
    } catch (error) {
      const problem = reader ? "can't be read with the given schema" : 'is invalid';
      read = () => new Undecodable(`its Avro schema, number ${id}, ${problem} (${messageOf(error).slice(0, 300)})`);
    }
    known.set(id, read);
    return read;
  };

  return async (payloads: Payloads, values: unknown[]): Promise<unknown[]> => {
    const { bytes, starts, lengths } = payloads;
    for (let index = 0; index < lengths.length; index++) {
      if (!isFramed(payloads, index)) continue;
      const id = schemaIdOf(payloads, index);
      const read = known.get(id) ?? (await lookUp(id));
      values[index] = read(bytes.subarray(starts[index] + FRAME_BYTES, starts[index] + lengths[index]));
    }
    return values;
  };
}

export function framedDecoder(registry: SchemaSource, readerSchema?: object): PayloadDecoder {
  const readFrames = frameReader(registry, readerSchema);
  const unframed = new Undecodable('it does not start with the id of a schema, as Avro for a schema registry does');
  return (payloads) =>
    readFrames(
      payloads,
      Array.from(payloads.lengths, (length) => (length < 0 ? null : unframed)),
    );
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

export const bareEncoder = (schema: object): ValueEncoder => writing(givenType(schema));

/** Without a schema of its own, it writes with the newest that the subject has. */
export async function framedEncoder(registry: SchemaSource, subject: string, schema?: object): Promise<ValueEncoder> {
  const framing = (id: number, type: AvroType): ValueEncoder => {
    const [frame, write] = [frameOf(id), writing(type)];
    return (value) => Buffer.concat([frame, write(value)]);
  };
  if (schema) {
    const type = givenType(schema);
    return framing(await registry.idOf(subject, schema), type);
  }
  const latest = await registry.latest(subject);
  return framing(latest.id, avroType(latest.schema, latest.references));
}
