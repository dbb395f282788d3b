// From a file's bytes to its records: unzip, choose the format, decode.

import { checkTimeZone } from '../base/time-zone.ts';
import type { CsvOptions, FormatSpec } from '../dsl/format.ts';
import { basketOf } from './basket.ts';
import { readBaskets } from './basket-file.ts';
import { sampleOf } from './bytes/blocks.ts';
import { hasLineEnd, startsWith } from './bytes/byte-stream.ts';
import { asText } from './bytes/encoding.ts';
import { gunzipped } from './bytes/gunzip.ts';
import { declaredDelimiter, detectDelimiter } from './csv/dialect.ts';
import { readCsv } from './csv/read.ts';
import { type Chunk, type FileInput, mapChunks } from './file-format.ts';
import { formatNamed, formatOfName, isVague } from './file-formats.ts';
import { readJson } from './json.ts';
import { readText, readWithCodec } from './lines.ts';
import { shapeOf } from './schema-shape.ts';
import type { ReadOptions } from './settings.ts';
import { checkedAgainstSample } from './slow-pipe.ts';
import { spellingOf } from './time/time-format.ts';

/** Refuses settings that no file could be read with. */
export function checkReadOptions({ settings }: ReadOptions): void {
  formatNamed(settings.format);
  if (settings.timeFormat !== undefined) spellingOf(settings.timeFormat);
  if (settings.timeZone !== undefined) checkTimeZone(settings.timeZone);
}

/** For text whose name does not settle its format. `hint` is what the name suggests. */
async function sniff(input: FileInput, options: ReadOptions, hint: FormatSpec | undefined): Promise<FormatSpec> {
  const { settings, schema, timeField } = options;
  if (settings.columns || settings.delimiter) return { kind: 'csv' };
  const sample = await sampleOf(input.bytes);
  if (/^\s*(\{\s*["}]|\[\s*[{["\]])/.test(sample)) return { kind: hint ? 'json' : 'ndjson' };
  if (shapeOf(schema) || timeField !== undefined || declaredDelimiter(sample)) return { kind: 'csv' };
  if (schema && hint) return hint;
  const isTable = sample.trim().includes('\n') && detectDelimiter(sample, new Set()).share > 0.9;
  return isTable ? { kind: 'csv' } : (hint ?? { kind: 'ndjson' });
}

/** A `.tsv` file without a single tab is still a table, so its delimiter is detected. */
async function confirmed({ delimiter }: CsvOptions, input: FileInput, options: ReadOptions): Promise<CsvOptions> {
  if (delimiter === undefined || options.settings.delimiter) return {};
  return (await sampleOf(input.bytes)).includes(delimiter) ? { delimiter } : {};
}

async function* decodeText(input: FileInput, options: ReadOptions): AsyncGenerator<Chunk> {
  const byName = formatOfName(input.name);
  const chosen = options.format ?? (isVague(byName) ? formatNamed(options.settings.format) : byName);
  const spec = chosen ?? (await sniff(input, options, byName));
  // JSON's two layouts are told apart later.
  if (!spec.kind.endsWith('json')) options.report?.('format', spec.kind);
  switch (spec.kind) {
    case 'csv':
      if (options.format) return yield* readCsv(input, options, spec);
      return yield* readCsv(input, options, await confirmed(spec, input, options));
    case 'text':
      return yield* readText(input);
    case 'baskets':
      if (byName?.kind !== 'json') return yield* readBaskets(input, options);
      return yield* mapChunks(readJson(input, options, 'json'), basketOf);
    default:
      return yield* readJson(input, options, spec.kind === 'json' ? 'json' : 'ndjson');
  }
}

/** The only column of a table, for a pipeline that reads texts or baskets. */
function soleValue(row: unknown): unknown {
  const fields = typeof row === 'object' && row?.constructor === Object ? Object.values(row) : [];
  return fields.length === 1 ? fields[0] : row;
}

export async function* decodeFile(file: FileInput, options: ReadOptions): AsyncGenerator<Chunk> {
  const { name } = file;
  const bytes = await gunzipped(file.bytes, name);
  const input = { ...file, bytes, path: bytes === file.bytes ? file.path : undefined };
  const { format } = options;
  if (format?.kind === 'codec') return yield* readWithCodec(input, format.codec);

  const head = await bytes.peek(8, hasLineEnd);
  const kind = (format ?? formatOfName(name) ?? formatNamed(options.settings.format))?.kind;
  const isAvro = startsWith(head, 'Obj\x01');
  const isParquet = startsWith(head, 'PAR1') && head[4] < 32 && ![9, 10, 13].includes(head[4]);
  const asAvro = isAvro || (kind === 'avro' && !isParquet);
  let chunks: AsyncIterable<Chunk>;
  if (asAvro) chunks = (await import('./avro/read.ts')).readAvro(input, options);
  else if (isParquet || kind === 'parquet') chunks = (await import('./parquet/read.ts')).readParquet(input, options);
  else {
    const { encoding, escape: quoting = 'quote' } = options.settings;
    const report = (found: string) => options.report?.('encoding', found);
    const text = await asText(bytes, name, encoding, report, kind === 'csv' ? quoting : undefined);
    const decode = (each: FileInput) => decodeText(each, options);
    return yield* bytes.live ? checkedAgainstSample({ name, bytes: text }, decode) : decode({ ...input, bytes: text });
  }

  options.report?.('format', asAvro ? 'avro' : 'parquet');
  if (format?.kind === 'baskets') chunks = mapChunks(chunks, (row) => basketOf(soleValue(row)));
  yield* format?.kind === 'text' ? mapChunks(chunks, soleValue) : chunks;
}
