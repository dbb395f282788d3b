// A file of incidents: rows with `start`, `end` and perhaps `key`, pairs of times, or NAB's windows by series.
import { basename } from 'node:path';
import { preview, ThalwegError } from '../../base/errors.ts';
import { openLog } from '../../connectors/locations.ts';
import type { LocationSettings } from '../../connectors/settings.ts';
import type { FileSettings } from '../../formats/settings.ts';
import { parseTime } from '../../formats/time.ts';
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

function incidentOf(row: unknown, where: string, settings: FileSettings): Incident {
  const named = Object.entries(isRecord(row) ? row : {}).map(([name, cell]) => [name.trim().toLowerCase(), cell]);
  const cells = Array.isArray(row) ? { start: row[0], end: row[1] } : Object.fromEntries(named);
  const [start, end] = ['start', 'end'].map((name) => {
    const time = parseTime(cells[name], settings);
    if (time instanceof Undecodable)
      throw new ThalwegError('input', `${where}: "${name}" should be a time, but ${time.reason}.`, SHAPE);
    return time;
  });
  if (end < start)
    throw new ThalwegError('input', `${where}: the incident ends before it starts.`, 'Swap the two times.');
  return { start, end, key: (cells.key ?? '') === '' ? undefined : spellKey(cells.key) };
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
  const settings = { timeZone: given.timeZone, dateOrder: given.dateOrder, s3: given.s3 };
  const incidents: Incident[] = [];
  await eachValue(await openLog(where, { settings }), (row, slice, index) => {
    const bySeries = isRecord(row) && Object.values(row).every(Array.isArray);
    const nested = Array.isArray(row) && row.every((each) => typeof each === 'object');
    for (const each of bySeries ? windowsFor(row, inputs, where) : nested ? row : [row]) {
      incidents.push(incidentOf(each, slice.locate(index), settings));
    }
  });
  return incidents.sort((a, b) => a.start - b.start);
}
