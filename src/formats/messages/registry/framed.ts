// Messages whose schemas are in a registry. Each language's library is loaded when a message first needs it.
import { messageOf, ThalwegError } from '../../../base/errors.ts';
import { Undecodable } from '../../undecodable.ts';
import {
  decodeEach,
  type Given,
  type PayloadDecoder,
  type Payloads,
  type Read,
  type RegisteredSchema,
  type Schema,
  type SchemaLanguage,
  type SchemaType,
  type Subject,
  type ValueEncoder,
} from '../message-format.ts';
import { frameOf, isFramed, startsWithId, unframe } from './frames.ts';

const LANGUAGES: Record<SchemaType, { name: string; call: string; load(): Promise<SchemaLanguage> }> = {
  AVRO: { name: 'Avro', call: 'avro', load: async () => (await import('./avro.ts')).avroLanguage },
  PROTOBUF: { name: 'Protobuf', call: 'protobuf', load: async () => (await import('./protobuf.ts')).protobufLanguage },
  JSON: { name: 'JSON', call: 'jsonSchema', load: async () => (await import('./json-schema.ts')).jsonSchemaLanguage },
};

const NO_REGISTRY = new Undecodable('it seems to be framed for a schema registry: give --schema-registry');
const NO_ID = new Undecodable('its header for the id of its schema holds none');

/** The schema that a pipeline gives, if it gives one. `use` is tried on it, so that a bad one stops the run at once. */
function withGiven<T>(type: SchemaType, { schema }: Given, use: (schema: Schema) => T): T | undefined {
  if (schema === undefined) return undefined;
  // As a JSON Schema, its own fields would let every value pass.
  if (type === 'JSON' && typeof schema === 'object' && 'safeParse' in schema) {
    throw new ThalwegError('pipeline', 'jsonSchema() got a zod schema.', 'Write jsonSchema(z.toJSONSchema(schema)).');
  }
  try {
    return use({ text: typeof schema === 'string' ? schema : JSON.stringify(schema), references: [] });
  } catch (error) {
    const problem = `The schema given to ${LANGUAGES[type].call}() is invalid: ${messageOf(error)}.`;
    throw new ThalwegError('pipeline', problem, 'Correct it.');
  }
}

function noSchema(type: SchemaType) {
  const { call } = LANGUAGES[type];
  const remedy = `Give --schema-registry URL, or write ${call}(schema).`;
  return new ThalwegError('usage', `${call}() on a topic needs a schema.`, remedy);
}

export interface FrameOptions extends Given {
  /** Messages of another language are rejected. */
  readonly type?: SchemaType;
  /** Changes a writer's schema before it is used. */
  adapt?(writer: RegisteredSchema): RegisteredSchema;
}

/** Sets the value of each framed payload, and leaves the others alone. */
function frameReader(subject: Subject, options: FrameOptions) {
  const known = new Map<number | string, Read>();

  const lookUp = async (id: number | string, missing: Map<number | string, Read>): Promise<Read> => {
    const found = await subject.find(id);
    if (found instanceof Undecodable) return missing.set(id, () => found).get(id) as Read;
    const refusal = (problem: string) => () => new Undecodable(`its schema, number ${id}, ${problem}`);
    const [language, wanted] = [LANGUAGES[found.type], LANGUAGES[options.type ?? found.type]];
    let read: Read = refusal(`is ${language?.name ?? found.type}, and not ${wanted?.name ?? 'of a known kind'}`);
    if (language && language === wanted) {
      const { reader } = await language.load();
      try {
        read = reader(options.adapt?.(found) ?? found, options);
      } catch (error) {
        const problem = options.schema ? "can't be read with the given schema" : 'is invalid';
        read = refusal(`${problem} (${messageOf(error).slice(0, 300)})`);
      }
    }
    known.set(id, read);
    return read;
  };

  return async (payloads: Payloads, values: unknown[]): Promise<unknown[]> => {
    // A schema may be registered at any moment, so that one is missing holds only for these messages.
    const missing = new Map<number | string, Read>();
    for (let index = 0; index < payloads.lengths.length; index++) {
      if (!isFramed(payloads, index)) continue;
      const frame = unframe(payloads, index);
      const read = frame && (known.get(frame.id) ?? missing.get(frame.id) ?? (await lookUp(frame.id, missing)));
      values[index] = read ? read(frame.body) : NO_ID;
    }
    return values;
  };
}

/** Reads framed messages wherever it meets some, and the rest with `decode`. */
export function orFramed(
  decode: PayloadDecoder,
  subject: Subject | undefined,
  options: FrameOptions & { revive?: (value: unknown) => unknown; noRegistry?: Undecodable } = {},
): PayloadDecoder {
  const { revive, noRegistry = NO_REGISTRY } = options;
  const readFrames = subject && frameReader(subject, options);

  const decodeMixed = async (payloads: Payloads) => {
    const framed = (index: number) => isFramed(payloads, index);
    const values = await decode({
      ...payloads,
      lengths: payloads.lengths.map((size, index) => (framed(index) ? -1 : size)),
    });
    if (!readFrames) return values.map((value, index) => (framed(index) ? noRegistry : value));
    await readFrames(payloads, values);
    if (!revive) return values;
    return values.map((value, index) => (framed(index) && !(value instanceof Undecodable) ? revive(value) : value));
  };

  return (given) => {
    // JSON whose schema a header names is still JSON, and needs no registry.
    const payloads = subject || !given.schemaHeaders ? given : { ...given, schemaHeaders: undefined };
    for (let index = 0; index < payloads.lengths.length; index++) {
      if (isFramed(payloads, index)) return decodeMixed(payloads);
    }
    return decode(payloads);
  };
}

/** With a registry every message is framed, and without one none is. */
export async function schemaDecoder(type: SchemaType, given: Given, subject?: Subject): Promise<PayloadDecoder> {
  const language = await LANGUAGES[type].load();
  const bare = withGiven(type, given, (schema) => language.bareReader(schema, given));
  if (subject) {
    const readFrames = frameReader(subject, { ...given, type });
    const unframed = new Undecodable(
      'it does not start with the id of a schema, as a message for a schema registry does',
    );
    return (payloads) =>
      readFrames(
        payloads,
        Array.from(payloads.lengths, (length) => (length < 0 ? null : unframed)),
      );
  }
  if (!bare) throw noSchema(type);
  return (payloads) =>
    decodeEach(payloads, (payload) => {
      const value = bare(payload);
      if (!(value instanceof Undecodable) || !startsWithId(payload)) return value;
      return new Undecodable(`${value.reason}; if it is framed for a schema registry, give --schema-registry`);
    });
}

/** Without a schema of its own, it writes with the newest that the subject has. */
export async function schemaEncoder(type: SchemaType, given: Given, subject?: Subject): Promise<ValueEncoder> {
  const language = await LANGUAGES[type].load();
  if (!subject) {
    const bare = withGiven(type, given, (schema) => language.bareWriter(schema, given));
    if (bare) return bare;
    throw noSchema(type);
  }
  const framing = (id: number, write: ValueEncoder): ValueEncoder => {
    const frame = frameOf(id);
    return (value) => {
      const body = write(value);
      return Buffer.concat([frame, typeof body === 'string' ? Buffer.from(body) : body]);
    };
  };
  const own = withGiven(type, given, (schema) => ({ ...schema, write: language.writer(schema, given) }));
  if (own) return framing(await subject.register(type, own.text), own.write);
  const latest = await subject.latest(type);
  try {
    return framing(latest.id, language.writer(latest, given));
  } catch (error) {
    const problem = `Schema ${latest.id}, the newest of its subject, can't be written with: ${messageOf(error)}.`;
    throw new ThalwegError('output', problem, `Give ${LANGUAGES[type].call}() a schema of its own.`);
  }
}
