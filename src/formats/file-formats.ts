// The table of file formats, and how one is chosen.
import { ThalwegError } from '../base/errors.ts';
import type { FormatSpec } from '../dsl/format.ts';
import { csvEncoder } from './csv/write.ts';
import type { Encoder, EncoderStart, WholeEncoder } from './file-format.ts';
import { jsonEncoder } from './json.ts';
import { basketEncoder, codecEncoder, textEncoder } from './lines.ts';
import { ndjsonEncoder } from './ndjson.ts';
import type { WriteOptions } from './settings.ts';

const FORMATS: readonly { name: string; spec: FormatSpec; extensions: readonly string[] }[] = [
  { name: 'ndjson', spec: { kind: 'ndjson' }, extensions: ['ndjson', 'jsonl', 'ldjson'] },
  { name: 'json', spec: { kind: 'json' }, extensions: ['json'] },
  { name: 'csv', spec: { kind: 'csv' }, extensions: ['csv'] },
  { name: 'tsv', spec: { kind: 'csv', delimiter: '\t' }, extensions: ['tsv', 'tab'] },
  { name: 'text', spec: { kind: 'text' }, extensions: ['txt', 'text', 'log', 'md'] },
  { name: 'baskets', spec: { kind: 'baskets' }, extensions: ['dat', 'basket', 'baskets'] },
  { name: 'avro', spec: { kind: 'avro' }, extensions: ['avro'] },
  { name: 'parquet', spec: { kind: 'parquet' }, extensions: ['parquet', 'pq'] },
];

export const FORMAT_NAMES: readonly string[] = FORMATS.map(({ name }) => name);

export const isGzipName = (path: string): boolean => /\.gz(ip)?$/i.test(path);

/** The format that a path's extension names, in any letter case and under `.gz`. */
export function formatOfName(path: string): FormatSpec | undefined {
  const extension = /\.(\w+?)(?:\.gz(?:ip)?)?$/.exec(path.toLowerCase())?.[1] ?? '';
  return FORMATS.find(({ extensions }) => extensions.includes(extension))?.spec;
}

/** The format that `--format` names. */
export function formatNamed(name: string | undefined): FormatSpec | undefined {
  if (name === undefined) return undefined;
  const spec = FORMATS.find((format) => format.name === name.toLowerCase())?.spec ?? formatOfName(`.${name}`);
  if (spec) return spec;
  throw new ThalwegError('usage', `There is no format "${name}".`, `Give --format one of ${FORMAT_NAMES.join(', ')}.`);
}

/** Tables and JSON are saved as `.txt` and `.dat` too, so those extensions settle nothing. */
export const isVague = (spec: FormatSpec | undefined): boolean =>
  spec === undefined || spec.kind === 'text' || spec.kind === 'baskets';

export function outputFormat(path: string, { format, settings }: WriteOptions): FormatSpec {
  const [byName, bySetting] = [formatOfName(path), formatNamed(settings.format)];
  if (format?.kind === 'csv' && byName?.kind === 'csv')
    return { ...format, delimiter: format.delimiter ?? byName.delimiter };
  return format ?? byName ?? bySetting ?? { kind: 'ndjson' };
}

export type Writing = { encoder(start: EncoderStart): Encoder } | { whole: WholeEncoder };

export async function writingOf(spec: FormatSpec): Promise<Writing> {
  switch (spec.kind) {
    case 'ndjson':
      return { encoder: ndjsonEncoder };
    case 'json':
      return { encoder: jsonEncoder };
    case 'csv':
      return { encoder: (start) => csvEncoder(spec, start) };
    case 'text':
      return { encoder: textEncoder };
    case 'baskets':
      return { encoder: basketEncoder };
    case 'codec':
      return { encoder: () => codecEncoder(spec.codec) };
    case 'avro':
      return { whole: (await import('./avro/write.ts')).avroEncoder(spec.schema) };
    case 'parquet':
      return { whole: (await import('./parquet/write.ts')).encodeParquet };
  }
}
