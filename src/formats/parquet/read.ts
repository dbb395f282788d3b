// Reads one row group at a time, as columns, and makes its rows a chunk at a time.

import { type AsyncBuffer, type FileMetaData, parquetMetadataAsync, parquetRead, parquetSchema } from 'hyparquet';
import { decompressLz4Raw, compressors as libraryCompressors } from 'hyparquet-compressors';
import { messageOf, ThalwegError } from '../../base/errors.ts';
import { decompress } from '../bytes/zstd.ts';
import type { Chunk, FileInput } from '../file-format.ts';
import { parseJson, toJson } from '../json-text.ts';
import { checkColumnCount } from '../limits.ts';
import { recordMaker } from '../record-maker.ts';
import type { ReadOptions } from '../settings.ts';
import { reviverFor } from '../typed-fields.ts';
import { Undecodable } from '../undecodable.ts';
import { localFile } from './local-file.ts';
import { converterOf } from './logical-types.ts';
import { BARE_VALUES } from './schema.ts';
import { disguiseNames, revealed, stringFromBytes } from './values.ts';

const CHUNK_ROWS = 1024;
const REMEDY = 'Copy or write the file again, whole.';

const compressors = {
  ...libraryCompressors,
  ZSTD: (packed: Uint8Array, length: number) => (length === 0 ? new Uint8Array() : decompress(packed)),
  // The library fails on an empty page, which a column of nulls has.
  LZ4_RAW: (packed: Uint8Array, length: number) => (length === 0 ? new Uint8Array() : decompressLz4Raw(packed, length)),
};

function jsonFromBytes(bytes: Uint8Array | undefined): unknown {
  const value = bytes && parseJson(Buffer.from(bytes).toString());
  if (value instanceof Undecodable) throw new Error(`in a JSON column, ${value.reason}`);
  return value;
}

async function checkEnds(file: AsyncBuffer, name: string): Promise<void> {
  const magicAt = async (at: number) => at >= 0 && String(Buffer.from(await file.slice(at, at + 4))) === 'PAR1';
  if (file.byteLength >= 4 && !(await magicAt(0))) {
    throw new ThalwegError('input', `${name} is not a Parquet file.`, 'Check its format, or copy it again.');
  }
  if (file.byteLength < 12 || !(await magicAt(file.byteLength - 4))) {
    throw new ThalwegError('input', `${name} is truncated: the footer that ends a Parquet file is missing.`, REMEDY);
  }
}

/** The values of a column of a row group, which come in pages. */
class Pages {
  readonly pages: { start: number; values: ArrayLike<unknown> }[] = [];
  length = 0;
  #current = 0;

  add(values: ArrayLike<unknown>): void {
    if (values.length > 0) this.pages.push({ start: this.length, values });
    this.length += values.length;
  }

  at(row: number): unknown {
    if (row < this.pages[this.#current].start) this.#current = 0;
    while (row >= (this.pages[this.#current + 1]?.start ?? this.length)) this.#current++;
    const { start, values } = this.pages[this.#current];
    return values[row - start];
  }
}

async function readGroup(file: AsyncBuffer, metadata: FileMetaData, names: string[], rowStart: number, count: number) {
  const columns = new Map(names.map((name) => [name, new Pages()]));
  await parquetRead({
    file,
    metadata,
    compressors,
    parsers: { jsonFromBytes, stringFromBytes },
    utf8: false,
    rowStart,
    rowEnd: rowStart + count,
    onChunk: ({ columnName, columnData }) => columns.get(columnName)?.add(columnData),
  });
  for (const [name, { length }] of columns) {
    if (length !== count) throw new Error(`the column ${name} has ${length} values for ${count} rows`);
  }
  return [...columns.values()];
}

async function* readGroups(file: AsyncBuffer, name: string, options: ReadOptions): AsyncGenerator<Chunk> {
  await checkEnds(file, name);
  const metadata = await parquetMetadataAsync(file, { geoparquet: false });
  disguiseNames(metadata);
  const { children } = parquetSchema(metadata);
  checkColumnCount(children.length, name);
  const names = children.map(({ element }) => element.name);
  const converters = children.map((child) => converterOf(child, options));
  const isBare = metadata.key_value_metadata?.some(({ key }) => key === BARE_VALUES) && names.join() === 'value';
  const make = isBare ? (cells: unknown[]) => cells[0] : recordMaker(names.map(revealed));
  const revive = reviverFor(options, 'table') ?? ((value) => value);

  let passed = 0;
  for (const group of metadata.row_groups.filter(({ num_rows }) => num_rows !== 0n)) {
    const rows = Number(group.num_rows);
    const columns = await readGroup(file, metadata, names, passed, rows);
    for (const [index, { survey }] of converters.entries()) {
      for (let row = 0; survey && row < rows; row++) survey(columns[index].at(row));
    }
    const rowAt = (row: number) => make(columns.map((column, index) => converters[index].convert(column.at(row))));
    for (let first = 0; first < rows; first += CHUNK_ROWS) {
      const [count, number] = [Math.min(CHUNK_ROWS, rows - first), passed + first + 1];
      yield {
        count,
        decode: () => Array.from({ length: count }, (_, index) => revive(rowAt(first + index))),
        place: (index) => `row ${number + index}`,
        // A row has no bytes of its own.
        bytes: (index) => Buffer.from(toJson(rowAt(first + index))),
      };
    }
    passed += rows;
  }
  // Some writers leave the footer's total at zero.
  if (passed < Number(metadata.num_rows)) throw new Error(`it holds ${passed} of its ${metadata.num_rows} rows`);
}

export async function* readParquet(input: FileInput, options: ReadOptions): AsyncGenerator<Chunk> {
  const file = await localFile(input);
  try {
    yield* readGroups(file, input.name, options);
  } catch (cause) {
    if (cause instanceof ThalwegError) throw cause;
    const problem = `${input.name} is damaged, or uses a part of Parquet that can't be read: ${messageOf(cause)}.`;
    throw new ThalwegError('input', problem, REMEDY, { cause });
  } finally {
    await file.close();
  }
}
