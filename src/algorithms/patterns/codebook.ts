// Turns the rows of coded tables, such as the crash files of NASS GES, into `column=value` items.
import { z } from 'zod';

type Row = Readonly<Record<string, unknown>>;

/** Column names match in any case and spacing. */
const plain = (column: string) => column.toLowerCase().replace(/[\s_-]/g, '');

const CASE_COLUMNS = ['casenum', 'casenumber', 'stcase', 'caseid', 'case'];

export const codebookParams = {
  key: z.string().optional().describe('The column of the case number; by default CASENUM, ST_CASE or the like'),
  exclude: z
    .array(z.string())
    .default(['VEH_NO', 'PER_NO', 'PSU', 'PJ', 'STRATUM', 'WEIGHT'])
    .describe('Columns that say nothing about the case'),
};

type Columns = z.output<z.ZodObject<typeof codebookParams>>;

const isBlank = (cell: unknown) => cell === null || cell === undefined || String(cell).trim() === '';

function caseColumn(row: Row, key?: string): string | undefined {
  const columns = Object.keys(row);
  for (const wanted of key === undefined ? CASE_COLUMNS : [plain(key)]) {
    const column = columns.find((each) => plain(each) === wanted);
    if (column !== undefined) return isBlank(row[column]) ? undefined : column;
  }
  return undefined;
}

/** A row of any columns, so long as one holds a case number. */
export function caseRow({ key }: Pick<Columns, 'key'>): z.ZodType<Row> {
  const wanted = key ?? 'CASENUM; name another column with --set key=COLUMN';
  return z.looseObject({}).refine((row) => caseColumn(row, key) !== undefined, `needs a case number in ${wanted}`);
}

/** A line of the mapping file: a label for one `code`, or for the band from `from` up to, but not including, `to`. */
export const mappingRow = z
  .object({
    column: z.string().min(1),
    code: z.union([z.string(), z.number()]).nullish(),
    from: z.number().nullish(),
    to: z.number().nullish(),
    label: z.union([z.string(), z.number()]).nullish(),
  })
  .refine(({ from, to }) => (from ?? -Infinity) < (to ?? Infinity), '"from" should be less than "to"');

type Mapping = z.output<typeof mappingRow>;

/** `01` and `1` are one code. */
const codeOf = (cell: unknown) =>
  String(cell)
    .trim()
    .replace(/^0+(?=\d+$)/, '');

/** A code goes before a band, and an earlier line before a later one. A line without a label leaves the value out. */
function labelOf(cell: unknown, lines: readonly Mapping[]): unknown {
  const code = codeOf(cell);
  const inBand = ({ code, from, to }: Mapping) =>
    isBlank(code) && (isBlank(from) || Number(cell) >= Number(from)) && (isBlank(to) || Number(cell) < Number(to));
  const line = lines.find((each) => !isBlank(each.code) && codeOf(each.code) === code) ?? lines.find(inBand);
  return line ? line.label : cell;
}

/** Each row's case number and items. A value that the mapping doesn't know stays as it is; a blank is no item. */
export function* labelRows(
  rows: readonly Row[],
  mapping: readonly Mapping[],
  { key, exclude }: Columns,
): Generator<{ case: string; items: string[] }> {
  const excluded = new Set(exclude.map(plain));
  const labellers = new Map<string, (cell: unknown) => string | undefined>();

  /** A column has few values, so each is looked up once. */
  const labellerOf = (column: string) => {
    const lines = mapping.filter((line) => plain(line.column) === plain(column));
    const skipped = excluded.has(plain(column));
    const items = new Map<unknown, string | undefined>();
    return (cell: unknown) => {
      if (!items.has(cell)) {
        const label = skipped || isBlank(cell) ? undefined : labelOf(cell, lines);
        items.set(cell, isBlank(label) ? undefined : `${column}=${String(label).trim()}`);
      }
      return items.get(cell);
    };
  };

  for (const row of rows) {
    const id = caseColumn(row, key) as string;
    const items: string[] = [];
    for (const column of Object.keys(row)) {
      if (column === id) continue;
      const labeller = labellers.get(column) ?? labellerOf(column);
      labellers.set(column, labeller);
      const item = labeller(row[column]);
      if (item !== undefined) items.push(item);
    }
    yield { case: codeOf(row[id]), items };
  }
}
