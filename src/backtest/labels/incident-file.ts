// Incidents, from the lines of a file of labels.
import { ThalwegError } from '../../base/errors.ts';
import type { FileSettings } from '../../formats/settings.ts';
import { dateOrderShownBy, isNumeric } from '../../formats/time/time.ts';
import { timeColumn } from '../../formats/time/time-column.ts';
import { spellingOf } from '../../formats/time/time-format.ts';
import { Undecodable } from '../../formats/undecodable.ts';

/** Both ends belong to it. Without a key it concerns every key. */
export interface Incident {
  readonly start: number;
  readonly end: number;
  readonly key?: string;
  /** Its other cells, one of which may be its key. */
  readonly cells?: Record<string, unknown>;
}

export const SHAPE = 'Give each incident a "start" and an "end", and a "key" if it concerns only one.';

/** A line of a file of labels, with its cells by their names in lower case. */
export interface Listed {
  readonly cells: Record<string, unknown>;
  readonly where: string;
  /** The names as the file spells them. */
  readonly names?: readonly string[];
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
  const [start, end] = [timeOf(row, 'start', settings), timeOf(row, 'end', settings)];
  if (end < start)
    throw new ThalwegError('input', `${row.where}: the incident ends before it starts.`, 'Swap the two times.');
  const others = Object.entries(row.cells).filter(([name]) => name !== 'start' && name !== 'end');
  return { start, end, cells: Object.fromEntries(others) };
}

/** In order of time. */
export function incidentsOf(lines: readonly Listed[], given: FileSettings): Incident[] {
  const { timeZone, timeFormat } = given;
  const dateOrder = given.dateOrder ?? dateOrderShownBy(lines.flatMap(({ cells }) => [cells.start, cells.end]));
  const repeatedHour = given.repeatedHour && 'first';
  return lines
    .map((line) => incidentOf(line, { timeZone, timeFormat, dateOrder, repeatedHour }))
    .sort((a, b) => a.start - b.start);
}
