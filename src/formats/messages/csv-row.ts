// One CSV row as a message. Nothing is inferred from other messages, so each is read alike wherever reading starts.
import { messageOf, ThalwegError } from '../../base/errors.ts';
import type { CsvOptions } from '../../dsl/format.ts';
import { type Layout, layoutOf } from '../csv/layout.ts';
import { rowParser } from '../csv/row-parser.ts';
import { splitRows } from '../csv/rows.ts';
import { csvEncoder } from '../csv/write.ts';
import { shapeOf } from '../schema-shape.ts';
import type { ReadOptions } from '../settings.ts';
import { Undecodable } from '../undecodable.ts';
import type { ValueEncoder } from './message-format.ts';

/** A message is a row under its own header, or a row alone, whose columns are `settings.columns` or the schema's fields. */
export function csvRowParser(csv: CsvOptions, options: ReadOptions): (text: string) => unknown {
  const { settings } = options;
  const dialect = {
    delimiter: csv.delimiter ?? settings.delimiter ?? ',',
    decimal: csv.decimal ?? settings.decimal ?? '.',
  };
  const parserFor = (header: string, columns?: readonly string[]) =>
    rowParser(
      layoutOf(header, { name: 'the CSV of a message' }, dialect, {
        ...options,
        settings: { ...settings, columns, skipRows: undefined },
      }) as Layout,
    );

  const columns = settings.columns ?? [...(shapeOf(options.schema)?.fields.keys() ?? [])];
  const headless = columns.length > 0 ? parserFor('', columns) : undefined;
  let last: { header: string; parse: ReturnType<typeof rowParser> } | undefined;

  return (message) => {
    const text = `${message.replace(/\r?\n$/, '')}\n`;
    const { starts, ends, open } = splitRows(text, dialect.delimiter);
    if (open) return new Undecodable('a quote opens a cell and never closes');
    if (starts.length > 2) return new Undecodable(`it has ${starts.length} rows, and a message holds one record`);
    if (starts.length === 1) {
      return headless
        ? headless(text, starts[0], ends[0])
        : new Undecodable('it has no header: name its cells with --columns');
    }
    const header = text.slice(0, starts[1]);
    try {
      if (last?.header !== header) last = { header, parse: parserFor(header) };
    } catch (error) {
      return new Undecodable(error instanceof ThalwegError ? messageOf(error).split('.\n')[0] : 'its header is empty');
    }
    return last.parse(text, starts[1], ends[1]);
  };
}

/** The value's fields in their order, without a header. */
export function csvRowEncoder(csv: CsvOptions): ValueEncoder {
  return (value) => (csvEncoder(csv, { empty: false }).encode([value]) as string).slice(0, -1);
}
