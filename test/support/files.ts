import { fileDestination, openFileLog, sourceLog } from '../../src/connectors/files/index.ts';
import type { Log, Mark, OutputRecord } from '../../src/connectors/log.ts';
import type { FileSettings, ReadOptions, WriteOptions } from '../../src/formats/settings.ts';

type Reading = Partial<ReadOptions> & FileSettings;

export const readOptions = ({
  format,
  schema,
  key,
  timeField,
  ...settings
}: Omit<Reading, 'format'> & { format?: any }) => ({
  ...(typeof format === 'string' ? { settings: { ...settings, format } } : { format, settings }),
  schema,
  key,
  timeField,
});

export type How = Parameters<typeof readOptions>[0];

/** Every record of a log, with its place, its bytes, and the mark after each slice. */
export async function drain(log: Log, limit = 10_000, from?: { mark: Mark; ended: boolean }) {
  const reader = log.open(0, from);
  const all = { values: [] as any[], offsets: [] as number[], marks: [] as { after: number; mark: Mark }[] };
  const origins: { place(): string; bytes(): Buffer }[] = [];
  try {
    for (let slice = await reader.read(limit); slice; slice = await reader.read(limit)) {
      const { values, offsets, locate, bytes, mark } = slice;
      if (values.length > limit) throw new Error(`A slice holds ${values.length} records, for a limit of ${limit}.`);
      for (const [index, value] of values.entries()) {
        all.values.push(value);
        all.offsets.push((offsets as number) + index);
        origins.push({ place: () => locate(index), bytes: () => Buffer.from(bytes(index)) });
      }
      all.marks.push({ after: all.values.length, mark: JSON.parse(JSON.stringify(mark)) });
    }
  } finally {
    await reader.close();
  }
  return { ...all, origins };
}

/** A file in memory, which arrives in pieces of `piece` bytes. */
export function memoryLog(name: string, content: string | Uint8Array, how: How = {}, piece = 1 << 20): Log {
  const bytes = Buffer.from(content);
  async function* open() {
    for (let at = 0; at < bytes.length; at += piece) yield bytes.subarray(at, at + piece);
  }
  return sourceLog(name, [{ name, size: bytes.length, open }], readOptions(how));
}

export const decode = async (name: string, content: string | Uint8Array, how?: How, piece?: number) =>
  (await drain(memoryLog(name, content, how, piece))).values;

export const readPath = async (where: string, how: How = {}) =>
  (await drain(await openFileLog(where, readOptions(how)))).values;

export const recordsOf = (values: readonly unknown[], route?: (value: any) => string): OutputRecord[] =>
  values.map((value, offset) => ({
    value,
    key: undefined,
    time: 0,
    headers: undefined,
    partition: 0,
    offset,
    route: route?.(value),
  }));

/** Writes a whole file, in batches of `batch` records. */
export async function writePath(
  where: string,
  values: readonly unknown[],
  format?: WriteOptions['format'],
  batch = 1e9,
) {
  const writer = await fileDestination(where, { format, settings: {} }).open({ mark: undefined, durable: false });
  try {
    for (let at = 0; at < values.length; at += batch) {
      await writer.write(recordsOf(values.slice(at, at + batch)));
      await writer.prepare(false);
      await writer.publish();
    }
    await writer.prepare(true);
    await writer.publish();
  } finally {
    await writer.close();
  }
  return where;
}
