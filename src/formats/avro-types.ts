// How Avro's types appear in a pipeline, in container files and in messages alike. Beyond what avsc does by itself:
// longs are exact, unions are never wrapped, and records and maps are plain objects.
import avsc from 'avsc';
import { logicalTypeOf } from './messages/avro-logical-types.ts';
import { BoundedArray, ExactLong, PlainMap, PlainRecord, PlainUnion } from './messages/avro-plain-types.ts';

export type AvroType = avsc.Type;

/** Options for `Type.forSchema`. They remember the named types that they have seen, so make them anew for each schema. */
export function avroOptions(): Partial<avsc.ForSchemaOptions> {
  // A logical type builds its underlying type from the same schema, which brings that schema here a second time.
  const underway = new Set<unknown>();

  const typeHook = (schema: unknown, options: object): avsc.Type | undefined => {
    if (Array.isArray(schema)) return new PlainUnion(schema, options);
    if (typeof schema !== 'object' || schema === null) return undefined;
    const Logical = underway.has(schema) ? undefined : logicalTypeOf(schema);
    if (Logical) {
      underway.add(schema);
      const type = new Logical(schema, options);
      underway.delete(schema);
      return type;
    }
    const { type } = schema as { type?: unknown };
    if (type === 'long') return new ExactLong();
    if (type === 'array') return new BoundedArray(schema, options);
    if (type === 'map') return new PlainMap(schema, options);
    if (type === 'record') return new PlainRecord(schema, options);
    return undefined;
  };
  return { typeHook };
}

/** Throws avsc's own error if the schema is invalid. `references` define the names that it uses, each before its users. */
export function avroType(schema: unknown, references: readonly unknown[] = []): AvroType {
  const options = avroOptions();
  for (const reference of references) avsc.Type.forSchema(reference as avsc.Schema, options);
  return avsc.Type.forSchema(schema as avsc.Schema, options);
}
