// A table in any dialect, cut into pieces anywhere, reads back equal or is refused. The writer here shares no code with src/.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { ThalwegError } from '../../src/base/errors.ts';
import { sourceLog } from '../../src/connectors/files/index.ts';
import { parseTime } from '../../src/formats/time/time.ts';
import { Undecodable } from '../../src/formats/undecodable.ts';
import { drain, readOptions } from '../support/files.ts';

const DAY = 86_400_000;
const word = fc.constantFrom(
  'tea',
  'José',
  'Müller',
  'a b',
  '12',
  '1,5',
  '03/04/2024',
  '"',
  '\\',
  ',',
  ';',
  '\t',
  '|',
  '\n',
  '\r\n',
);
const row = fc.record({
  key: fc.constantFrom('7', '007', '1.1', '1.10', '1E3', '1000', 'kiosk', '9007199254740993'),
  amount: fc.oneof(
    fc.integer({ min: -9999, max: 99_999 }),
    fc.integer({ min: -9999, max: 9_999_999 }).map((n) => n / 1000),
  ),
  day: fc.integer({ min: 19_700, max: 19_800 }).map((days) => days * DAY),
  note: fc.array(word, { maxLength: 3 }).map((words) => `x${words.join('')}x`),
});
const dialect = fc.record({
  delimiter: fc.constantFrom(...',;\t|'),
  decimal: fc.constantFrom(...'.,'),
  grouped: fc.boolean(),
  dates: fc.constantFrom('ymd', 'dmy', 'mdy'),
  lineEnd: fc.constantFrom('\n', '\r\n', '\r'),
  quoteAll: fc.boolean(),
  escape: fc.constantFrom('quote', 'quote', 'backslash'),
  encoding: fc.constantFrom('utf8', 'utf8 with a mark', 'latin1', 'utf16le', 'utf16le with a mark'),
  title: fc.constantFrom('', 'Sales report\n\n', '# made by hand\n'),
  columns: fc.shuffledSubarray(['key', 'amount', 'day', 'note'], { minLength: 4 }),
});

function written(rows: any[], style: any): Buffer {
  const spell: Record<string, (value: any) => string> = {
    key: String,
    note: String,
    amount: (value) => value.toLocaleString(style.decimal === '.' ? 'en-US' : 'de-DE', { useGrouping: style.grouped }),
    day(time) {
      const [y, m, d] = new Date(time).toISOString().split(/[-T]/);
      return { ymd: `${y}-${m}-${d}`, dmy: `${d}/${m}/${y}`, mdy: `${m}/${d}/${y}` }[style.dates as 'ymd'];
    },
  };
  const quoted = (cell: string) => {
    if (!style.quoteAll && !/["\r\n]/.test(cell) && !cell.includes(style.delimiter)) return cell;
    return `"${style.escape === 'quote' ? cell.replaceAll('"', '""') : cell.replace(/["\\]/g, '\\$&')}"`;
  };
  const table = [style.columns, ...rows.map((each) => style.columns.map((name: string) => spell[name](each[name])))];
  const text =
    style.title.replaceAll('\n', style.lineEnd) +
    table.map((cells) => cells.map(quoted).join(style.delimiter) + style.lineEnd).join('');
  const [encoding, marked] = style.encoding.split(' ');
  return Buffer.from(`${marked ? '\ufeff' : ''}${text}`, encoding);
}

const schema = z.object({ key: z.union([z.string(), z.number()]), amount: z.number(), note: z.string() });

/** The rows, or undefined for a refusal. */
async function read(bytes: Buffer, cuts: number[], declared: object) {
  const ends = [...cuts.map((cut) => cut % bytes.length).sort((a, b) => a - b), bytes.length];
  async function* open() {
    for (const [index, end] of ends.entries()) yield bytes.subarray(ends[index - 1] ?? 0, end);
  }
  const log = sourceLog('a.csv', [{ name: 'a.csv', open }], readOptions({ schema, timeField: 'day', ...declared }));
  const values = await drain(log).then(
    (all) => all.values,
    (error) =>
      error instanceof ThalwegError && !/can't be read:/.test(error.message) ? undefined : Promise.reject(error),
  );
  if (!values?.every((value) => schema.safeParse(value).success)) return undefined;
  const rows = values.map((value) => ({ ...value, key: String(value.key), day: parseTime(value.day, declared) }));
  return rows.some(({ day }) => day instanceof Undecodable) ? undefined : rows;
}

test('a table reads back equal or is refused, and with its dialect declared it is never refused', async () => {
  const outcomes = { read: 0, refused: 0 };
  const tables = fc.array(row, { minLength: 1, maxLength: 8 });
  const property = fc.asyncProperty(tables, dialect, fc.array(fc.nat()), async (rows, style, cuts) => {
    const bytes = written(rows, style);
    const expected = rows.map((each) => ({ ...each }));
    const { delimiter, decimal, dates } = style;
    const declared = { delimiter, decimal, escape: style.escape, dateOrder: dates === 'ymd' ? undefined : dates };
    expect(await read(bytes, cuts, declared)).toEqual(expected);

    // Two dialects can't be told from the default by any reader, and so are declared: see docs/formats.md.
    const cells = rows.map(({ amount }) => amount.toLocaleString('de-DE', { useGrouping: style.grouped }));
    const hidesItsComma =
      decimal === ',' && delimiter !== ';' && cells.every((cell) => /^-?(\d+|[1-9]\d{0,2}[.,]\d{3})$/.test(cell));
    const hidesItsEscape = style.escape === 'backslash' && rows.some(({ note }) => note.includes('\\'));
    const least = { decimal: hidesItsComma ? decimal : undefined, escape: hidesItsEscape ? style.escape : undefined };
    const guessed = await read(bytes, cuts, least);
    if (guessed) expect(guessed).toEqual(expected);
    expect(guessed).toEqual(await read(bytes, [], least));
    outcomes[guessed ? 'read' : 'refused']++;
  });
  await fc.assert(property, { seed: 19, numRuns: Number(process.env.FUZZ_RUNS ?? 300) });
  expect(outcomes.read).toBeGreaterThan(2 * outcomes.refused);
});
