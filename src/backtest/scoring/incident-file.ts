// A file of incidents: rows with `start`, `end` and perhaps `key`, pairs of times, or NAB's windows by series.
import { basename } from 'node:path';
import { z } from 'zod';
import { preview, ThalwegError } from '../../base/errors.ts';
import { openLog } from '../../connectors/locations.ts';
import type { LocationSettings } from '../../connectors/settings.ts';
import type { FileSettings } from '../../formats/settings.ts';
import { dateOrderShownBy, isNumeric } from '../../formats/time.ts';
import { timeColumn } from '../../formats/time-column.ts';
import { spellingOf } from '../../formats/time-format.ts';
import { Undecodable } from '../../formats/undecodable.ts';
import { isRecord, spellKey } from '../fields.ts';
import { eachValue } from '../read-values.ts';

/** Both ends belong to it. Without a key it concerns every key. */
export interface Incident {
  readonly start: number;
  readonly end: number;
  readonly key?: string;
}

const SHAPE = 'Give each incident a "start" and an "end", and a "key" if it concerns only one.';

/** Every other column of a table is text as it stands, so that the keys 1.10 and 007 keep their spelling. */
const Columns = z.object({ start: z.unknown(), end: z.unknown() }).catchall(z.string().optional());

/** An incident as the file has it, with its cells by their names in lower case. */
interface Listed {
  readonly cells: Record<string, unknown>;
  readonly where: string;
}

function listed(row: unknown, where: string): Listed {
  if (Array.isArray(row)) return { cells: { start: row[0], end: row[1] }, where };
  const named = Object.entries(isRecord(row) ? row : {}).map(([name, cell]) => [name.trim().toLowerCase(), cell]);
  return { cells: Object.fromEntries(named), where };
}

const isDateAlone = (cell: unknown) =>
  typeof cell === 'string' && !isNumeric(cell) && !/\d[:T]\d|\d ?[ap]\.?m/i.test(cell);

/** The time in a cell. As an end, a date alone stands for its last millisecond. */
function timeOf({ cells, where }: Listed, name: 'start' | 'end', settings: FileSettings): number {
  // The format describes the inputs, which this file may or may not follow.
  const spelt = settings.timeFormat === undefined ? undefined : spellingOf(settings.timeFormat)(cells[name]);
  const follows = spelt !== undefined && !(spelt instanceof Undecodable);
  const cell = follows ? spelt : cells[name];
  const read = timeColumn(name, { ...settings, timeFormat: follows ? 'ms' : undefined });
  // Incidents are in no order, so no earlier one settles a doubt.
  const greatest = typeof cell === 'string' && !isNumeric(cell) ? Infinity : -Infinity;
  let time = read(cell, greatest);
  if (typeof time === 'number' && name === 'end' && isDateAlone(cell)) time = read(`${cell} 23:59:59.999`, -Infinity);
  if (typeof time === 'number') return time;
  throw new ThalwegError('input', `${where}: "${name}" should be a time, but ${time.reason}.`, SHAPE);
}

function incidentOf(row: Listed, settings: FileSettings): Incident {
  const [start, end, { key }] = [timeOf(row, 'start', settings), timeOf(row, 'end', settings), row.cells];
  if (end < start)
    throw new ThalwegError('input', `${row.where}: the incident ends before it starts.`, 'Swap the two times.');
  return { start, end, key: (key ?? '') === '' ? undefined : spellKey(key) };
}

/** The windows of the series whose file name one of the inputs ends in. */
function windowsFor(series: Record<string, unknown>, inputs: readonly string[], where: string): unknown[] {
  const files = inputs.map((input) => basename(input).replace(/\.gz$/i, ''));
  const names = Object.keys(series).filter((name) => files.some((file) => file.endsWith(basename(name))));
  if (names.length === 1) return series[names[0]] as unknown[];
  const problem = `${where} holds windows by series, and ${names.length} of those are named as an input is: ${preview(files)}.`;
  throw new ThalwegError(
    'input',
    problem,
    `Name the input's file as its series, or write the incidents as rows. ${SHAPE}`,
  );
}

/** `inputs` are the places that the replay reads. */
export async function readIncidents(
  where: string,
  inputs: readonly string[],
  given: LocationSettings,
): Promise<Incident[]> {
  // The flags that describe the inputs' layout are not meant for this file.
  const { timeZone, timeFormat, s3 } = given;
  const rows: Listed[] = [];
  await eachValue(await openLog(where, { schema: Columns, settings: { s3 } }), (row, slice, index) => {
    const bySeries = isRecord(row) && Object.values(row).every(Array.isArray);
    const nested = Array.isArray(row) && row.every((each) => typeof each === 'object');
    for (const each of bySeries ? windowsFor(row, inputs, where) : nested ? row : [row]) {
      rows.push(listed(each, slice.locate(index)));
    }
  });
  const dateOrder = given.dateOrder ?? dateOrderShownBy(rows.flatMap(({ cells }) => [cells.start, cells.end]));
  const repeatedHour = given.repeatedHour && 'first';
  const incidents = rows.map((row) => incidentOf(row, { timeZone, timeFormat, dateOrder, repeatedHour }));
  return incidents.sort((a, b) => a.start - b.start);
}
