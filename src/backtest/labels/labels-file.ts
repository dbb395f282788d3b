// The truth from a file of its own: incidents, or the ids of the positive records.
import { basename, extname } from 'node:path';
import { z } from 'zod';
import { labelReader } from '../../algorithms/labels.ts';
import { preview, ThalwegError } from '../../base/errors.ts';
import { listFiles } from '../../connectors/files/index.ts';
import { openLog } from '../../connectors/locations.ts';
import { isLocal } from '../../connectors/schemes.ts';
import type { LocationSettings } from '../../connectors/settings.ts';
import { isRecord, spellKey } from '../fields.ts';
import { eachValue } from '../read-values.ts';
import type { Reading } from '../scoring/scores.ts';
import { type Incident, incidentsOf, type Listed, SHAPE } from './incident-file.ts';
import { matchingOf } from './incident-keys.ts';

/** Every other column of a table is text as it stands, so that the keys 1.10 and 007 keep their spelling. */
const Columns = z
  .object({ start: z.unknown().optional(), end: z.unknown().optional() })
  .catchall(z.string().optional());

export interface LabelsRequest {
  readonly where: string;
  /** `FIELD` or `FIELD=COLUMN`: what a row and a line of the file have in common. */
  readonly by?: string;
  /** The column that tells positive ids from ordinary ones. */
  readonly label?: string;
  readonly normal?: readonly string[];
  /** The file of a folder that is being scored by itself. */
  readonly file?: string;
}

export type Labels = Pick<Reading, 'match' | 'ids' | 'idsElsewhere' | 'hidden'> & { readonly incidents?: Incident[] };

function listed(row: unknown, where: string): Listed {
  if (Array.isArray(row)) return { cells: { start: row[0], end: row[1] }, where };
  if (!isRecord(row)) return { cells: { id: row }, where };
  const named = Object.entries(row).map(([name, cell]) => [name.trim().toLowerCase(), cell]);
  return { cells: Object.fromEntries(named), where, names: Object.keys(row) };
}

const bare = (path: string) => path.replace(/\.gz$/i, '');

/** The windows of the series whose file name one of the inputs ends in. */
function windowsFor(series: Record<string, unknown>, inputs: readonly string[], where: string): unknown[] {
  const names = Object.keys(series).filter((name) => inputs.some((input) => bare(input).endsWith(basename(name))));
  if (names.length === 1) return series[names[0]] as unknown[];
  const files = preview(inputs.map((input) => basename(input)));
  const problem = `${where} holds windows by series, and ${names.length} of those are named as an input is: ${files}.`;
  throw new ThalwegError(
    'input',
    problem,
    `Name the input's file as its series, or write the incidents as rows. ${SHAPE}`,
  );
}

async function linesOf(
  where: string,
  inputs: readonly string[],
  { s3, encoding }: LocationSettings,
): Promise<Listed[]> {
  const lines: Listed[] = [];
  // The flags that describe the inputs' layout are not meant for this file.
  await eachValue(await openLog(where, { schema: Columns, settings: { s3, encoding } }), (row, slice, index) => {
    const bySeries = isRecord(row) && Object.values(row).every(Array.isArray);
    const nested = Array.isArray(row) && row.every((each) => typeof each === 'object');
    for (const each of bySeries ? windowsFor(row, inputs, where) : nested ? row : [row]) {
      lines.push(listed(each, slice.locate(index)));
    }
  });
  return lines;
}

/** The files that are scored, if the column `file` says which file a line is for. It may be a field of the rows instead. */
async function seriesIn(inputs: readonly string[], lines: readonly Listed[], { file, by }: LabelsRequest) {
  if (file !== undefined) return [file];
  if (by?.split('=').at(-1)?.toLowerCase() === 'file' || !lines.some(({ cells }) => cells.file)) return undefined;
  const paths = (await Promise.all(inputs.filter((where) => where !== '-' && isLocal(where)).map(listFiles))).flat();
  const endings = new Set(paths.map((path) => extname(bare(path))).filter(Boolean));
  return lines.every(({ cells }) => !cells.file || endings.has(extname(bare(String(cells.file))))) ? paths : undefined;
}

function linesFor(paths: readonly string[], lines: readonly Listed[]): Listed[] {
  const isOwn = (file: unknown) => !file || paths.some((path) => `/${bare(path)}`.endsWith(`/${bare(String(file))}`));
  return lines.flatMap(({ cells: { file, ...cells }, where }) => (isOwn(file) ? [{ cells, where }] : []));
}

const labelColumnOf = (columns: readonly string[], { label }: LabelsRequest) =>
  label?.toLowerCase() ?? columns.find((column) => column === 'label');

/** Whether each listed id is positive. */
function idsOf(lines: readonly Listed[], columns: readonly string[], id: string, request: LabelsRequest) {
  const { read, check } = labelReader(request.normal, '--normal ');
  const label = labelColumnOf(columns, request);
  const cellsIn = (column: string) => new Set(lines.map(({ cells }) => cells[column]));
  if (label !== undefined) check(cellsIn(label));
  const isLabel = (cells: Set<unknown>) =>
    cells.size === 2 && [...cells].filter((cell) => read(cell) === false).length === 1;
  const doubtful = label === undefined && columns.find((column) => column !== id && isLabel(cellsIn(column)));
  if (doubtful) {
    const problem = `Every id in ${request.where} would count as positive, but its column "${doubtful}" looks like a label.`;
    throw new ThalwegError('usage', problem, `Add --label ${doubtful}, or remove the column.`);
  }

  const ids = new Map<string, number>();
  for (const { cells, where } of lines) {
    if ((cells[id] ?? '') === '')
      throw new ThalwegError('input', `${where}: "${id}" is empty.`, 'Give every line an id.');
    const [name, positive] = [spellKey(cells[id]).normalize(), label === undefined ? 1 : Number(read(cells[label]))];
    if (ids.has(name) && !Object.is(ids.get(name), positive)) {
      throw new ThalwegError('input', `${where}: ${preview(name)} is listed before, with another label.`, 'Keep one.');
    }
    ids.set(name, positive);
  }
  return ids;
}

/** `inputs` are the places of the records that are scored. */
export async function readLabels(
  request: LabelsRequest,
  inputs: readonly string[],
  settings: LocationSettings,
): Promise<Labels> {
  const all = await linesOf(request.where, inputs, settings);
  const series = await seriesIn(inputs, all, request);
  const lines = series ? linesFor(series, all) : all;
  const columns = [...new Set(all.flatMap(({ cells }) => Object.keys(cells)))];
  const [field, named = field] = request.by?.split('=') ?? [];
  const column = named?.toLowerCase();
  const refuse = (problem: string, remedy: string) =>
    new ThalwegError('usage', `${request.where} ${problem}. Its columns are ${preview(columns, 200)}.`, remedy);
  for (const wanted of all.length > 0 ? [column, request.label?.toLowerCase()] : []) {
    if (wanted !== undefined && !columns.includes(wanted)) {
      throw refuse(
        `has no column "${wanted}"`,
        'Name one of those. Where a row calls it otherwise, write --label-by FIELD=COLUMN.',
      );
    }
  }

  if (lines.length === 0 || columns.includes('start') || columns.includes('end')) {
    if (request.label !== undefined && lines.length > 0)
      throw refuse('lists incidents, which need no label', 'Leave --label out.');
    const incidents = incidentsOf(lines, settings);
    return { incidents, match: field === undefined ? matchingOf(columns) : { fields: [field], column } };
  }
  const id = column ?? (columns.length === 1 ? columns[0] : columns.find((each) => each === 'id'));
  if (id === undefined) {
    throw refuse(
      'has no "start" and "end", and no "id"',
      `Name the column of the records' ids with --label-by. Or: ${SHAPE}`,
    );
  }
  // The file is often cut from the input, which then has the same column.
  const label = labelColumnOf(columns, request);
  const hidden = all.flatMap(({ names = [] }) => names.find((name) => name.trim().toLowerCase() === label) ?? []).at(0);
  const idsElsewhere = request.file !== undefined && !columns.includes('file');
  return {
    ids: idsOf(lines, columns, id, request),
    idsElsewhere,
    hidden,
    match: { fields: [field ?? id], column: id },
  };
}
