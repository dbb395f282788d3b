import { messageOf, ThalwegError } from '../../base/errors.ts';
import { type AvroType, avroType } from '../avro-types.ts';
import { holderOf } from '../field-path.ts';
import type { Chunk, FileInput } from '../file-format.ts';
import { checkColumnCount, MAX_NESTING, MAX_RECORD_BYTES, recordTooLarge, TOO_DEEP } from '../limits.ts';
import type { ReadOptions } from '../settings.ts';
import { reviverFor } from '../typed-fields.ts';
import { Undecodable } from '../undecodable.ts';
import { damagedAvro, openContainer } from './container.ts';
import { resolverOf, Unresolved, unresolvedReason } from './resolve.ts';
import { legalizeNames, restorerOf } from './restore.ts';
import { declaredType } from './write.ts';

const CHUNK_RECORDS = 2048;
const CHUNK_BYTES = 2 ** 20;

function isTooDeep(value: unknown, room = MAX_NESTING): boolean {
  if (typeof value !== 'object' || value === null || value instanceof Uint8Array) return false;
  return room === 0 || Object.values(value).some((item) => isTooDeep(item, room - 1));
}

function readerOf(text: string, name: string, declared: object | undefined) {
  let schema: { fields?: unknown[] };
  let writer: AvroType;
  try {
    schema = JSON.parse(text);
    legalizeNames(schema);
    writer = avroType(schema);
  } catch (error) {
    throw damagedAvro(name, `damaged: its Avro schema is invalid (${messageOf(error).slice(0, 200)})`, error);
  }
  checkColumnCount(schema.fields?.length ?? 0, name);
  if (!declared) return { writer, type: writer, restore: restorerOf(schema) };
  const type = declaredType(declared);
  try {
    return { writer, type, resolver: resolverOf(type, writer) };
  } catch (cause) {
    const problem = `${name} has an Avro schema that the pipeline's can't read: ${messageOf(cause)}.`;
    throw new ThalwegError('input', problem, 'Give new fields a default, or call avro() without a schema.', { cause });
  }
}

type Nested = AvroType & { types?: Nested[]; fields?: { name: string; type: Nested }[] };

const holdsDates = (type: Nested, path: readonly string[]): boolean =>
  type.types?.some((branch) => holdsDates(branch, path)) ??
  (path.length === 0
    ? type.typeName === 'logical:date'
    : Boolean(type.fields?.some(({ name, type }) => name === path[0] && holdsDates(type, path.slice(1)))));

/** A date has no zone, so as event time it becomes text, which `--time-zone` applies to. */
function dateAsText(record: unknown, path: string): void {
  const [holder, field] = holderOf(record, path);
  if (holder?.[field] instanceof Date) holder[field] = holder[field].toISOString().split('T')[0];
}

export async function* readAvro({ bytes, name }: FileInput, options: ReadOptions): AsyncGenerator<Chunk> {
  const { schema, blocks } = await openContainer(bytes, name);
  const { format, timeField, settings } = options;
  const { writer, type, resolver, restore } = readerOf(
    schema,
    name,
    format?.kind === 'avro' ? format.schema : undefined,
  );
  const revive = reviverFor(options, 'table');
  const zoned = settings.timeZone && timeField && holdsDates(type, timeField.split('.')) ? timeField : undefined;
  let passed = 0;

  const decode = (data: Buffer, start: number) => {
    try {
      return type.decode(data, start, resolver);
    } catch (error) {
      if (!(error instanceof Unresolved)) throw error;
      return { value: new Undecodable(unresolvedReason(error)), offset: writer.decode(data, start).offset };
    }
  };

  const readRecord = (data: Buffer, start: number) => {
    const place = `record ${++passed}`;
    let read: { value: unknown; offset: number };
    try {
      read = decode(data, start);
      if (read.offset < start) throw new Error('it goes on past its block');
    } catch (error) {
      throw damagedAvro(name, `damaged at ${place}: ${messageOf(error)}`, error);
    }
    const size = read.offset - start;
    if (size > MAX_RECORD_BYTES) throw recordTooLarge(`${name}, ${place}`, 'Split it into smaller records.');
    if (size >= MAX_NESTING && isTooDeep(read.value)) read.value = new Undecodable(TOO_DEEP);
    else if (restore) read.value = restore(read.value);
    return read;
  };

  for await (const { count, data } of blocks) {
    let [at, left] = [0, count];
    do {
      const first = passed + 1;
      const values: unknown[] = [];
      const starts = [at];
      for (; left > 0 && values.length < CHUNK_RECORDS && at - starts[0] < CHUNK_BYTES; left--) {
        const { value, offset } = readRecord(data, at);
        if (zoned) dateAsText(value, zoned);
        values.push(revive ? revive(value) : value);
        at = offset;
        starts.push(at);
      }
      if (left === 0 && at !== data.length) throw damagedAvro(name, 'damaged: a block holds more than its records');
      yield {
        count: values.length,
        decode: () => values,
        place: (index) => `record ${first + index}`,
        bytes: (index) => data.subarray(starts[index], starts[index + 1]),
      };
    } while (left > 0);
  }
}
