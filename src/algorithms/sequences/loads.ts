// Electricity readings come one to a row, or as in UCI's ElectricityLoadDiagrams, with one column for each client.
import { z } from 'zod';
import { Name } from './runs.ts';

interface Columns {
  key: string;
  time: string;
  load: string;
}

type Row = Record<string, unknown>;

/** What `thalweg feed` may add to a row. */
const ADDED_BY_FEED = ['utc', 'uuid', 'sequence_id', 'index'];

const isWide = (row: Row, { key, load }: Columns) => row[key] === undefined && row[load] === undefined;

const clientsIn = (row: Row, { time }: Columns) =>
  Object.keys(row).filter((name) => name !== time && !ADDED_BY_FEED.includes(name));

/** The schema of a row in either layout. A load may be blank. */
export function loadRow(columns: Columns): z.ZodType<Row> {
  const { key, load } = columns;
  return z.looseObject({ [key]: Name.optional(), [load]: z.number().nullish() }).superRefine((row: Row, context) => {
    const wide = isWide(row, columns);
    for (const name of wide ? clientsIn(row, columns) : [load]) {
      if (row[name] === null || typeof row[name] === 'number') continue;
      context.addIssue({ code: 'invalid_type', expected: 'number', path: [name], input: row[name] });
    }
    if (wide || row[key] !== undefined) return;
    context.addIssue({ code: 'invalid_type', expected: 'string', path: [key], input: undefined });
  });
}

/** Splits a row into the loads that it holds. Clients are text, so that both layouts name them alike. */
export function loads(columns: Columns): (row: Row) => { client: string; load: number }[] {
  return (row) => {
    const cells = isWide(row, columns)
      ? clientsIn(row, columns).map((client) => [client, row[client]])
      : [[row[columns.key], row[columns.load]]];
    return cells.flatMap(([client, load]) => (typeof load === 'number' ? { client: String(client), load } : []));
  };
}
