// What some records of an input show: their type, the field that holds their time, and how far out of order they are.
import { holderOf } from '../formats/field-path.ts';
import { MAX_COLUMNS } from '../formats/limits.ts';
import type { FileSettings } from '../formats/settings.ts';
import { storable } from '../formats/table-row.ts';
import { type DateOrder, dateOrderShownBy, isNumeric } from '../formats/time/time.ts';
import { timeColumn } from '../formats/time/time-column.ts';
import { Undecodable } from '../formats/undecodable.ts';
import { ValueType } from '../formats/value-type.ts';

export interface Sampled {
  readonly value: unknown;
  /** For a message, its partition and its timestamp. */
  readonly origin?: { readonly partition: number; readonly time: number };
}

export interface Timing {
  /** Undefined where the times are the messages' timestamps. */
  readonly field: string | undefined;
  readonly dateOrder: DateOrder | undefined;
  readonly first: number;
  readonly last: number;
  /** How many records come after a later one of their partition, and by how much at most. */
  readonly behind: number;
  readonly disorder: number;
}

export interface Profile {
  readonly type: ValueType;
  readonly values: readonly unknown[];
  readonly timing: Timing | undefined;
  /** Why the field that seems to hold the time could not be read. */
  readonly doubt: string | undefined;
}

const NAMES_A_TIME = /(?:^|[\s_.@-])(?:ts|at|utc|dt|day|when|t)$|[a-z]At$|time|date/i;
/** From 1973 to 2128. A number outside is a time only where the user says so. */
const isRecent = (time: number) => time > 1e11 && time < 5e12;

function pathsOf({ fields }: ValueType, prefix = ''): string[] {
  return [...(fields ?? [])].flatMap(([name, field]) =>
    field.fields ? pathsOf(field, `${prefix}${name}.`) : prefix + name,
  );
}

function timingOf(
  records: readonly Sampled[],
  field: string | undefined,
  settings: FileSettings,
): Timing | Undecodable {
  const cells = records.map(({ value, origin }) => {
    const [holder, name] = holderOf(value, field ?? '');
    return field === undefined ? origin?.time : holder?.[name];
  });
  const dateOrder = settings.dateOrder ?? dateOrderShownBy(cells);
  const read = timeColumn(field, {
    ...settings,
    dateOrder,
    timeFormat: field === undefined ? 'ms' : settings.timeFormat,
  });
  const greatest = new Map<number, number>();
  const timing = { field, dateOrder, first: Infinity, last: -Infinity, behind: 0, disorder: 0 };
  for (const [index, cell] of cells.entries()) {
    const partition = records[index].origin?.partition ?? 0;
    const before = greatest.get(partition) ?? -Infinity;
    const time = read(cell, before);
    if (time instanceof Undecodable) return time;
    greatest.set(partition, Math.max(before, time));
    timing.first = Math.min(timing.first, time);
    timing.last = Math.max(timing.last, time);
    timing.behind += Number(time < before);
    timing.disorder = Math.max(timing.disorder, before - time);
  }
  return timing;
}

/** `time` names the field, if the user has. Otherwise it is the one with the fewest records out of order. */
export function profileOf(records: readonly Sampled[], settings: FileSettings & { time?: string }): Profile {
  const values = records.map(({ value }) => value);
  const type = new ValueType(MAX_COLUMNS);
  for (const value of values) type.add(storable(value));

  const isCandidate = (path: string) => {
    const [holder, name] = holderOf(values[0], path);
    const cell = holder?.[name];
    return NAMES_A_TIME.test(path) || cell instanceof Date || (typeof cell === 'string' && !isNumeric(cell));
  };
  const paths = settings.time === undefined ? pathsOf(type).filter(isCandidate) : [settings.time];
  const tried = paths.map((path) => timingOf(records, path, settings));
  const [best] = tried
    .filter(
      (each): each is Timing => !(each instanceof Undecodable) && (settings.time !== undefined || isRecent(each.last)),
    )
    .sort((a, b) => a.behind - b.behind);
  const stamps = best || !records[0]?.origin ? undefined : timingOf(records, undefined, settings);

  const isDoubt = (each: Timing | Undecodable) =>
    each instanceof Undecodable && (settings.time !== undefined || /--/.test(each.reason));
  const doubted = best ? -1 : tried.findIndex(isDoubt);
  const doubt = doubted < 0 ? undefined : `in "${paths[doubted]}", ${(tried[doubted] as Undecodable).reason}`;
  return { type, values, timing: best ?? (stamps instanceof Undecodable ? undefined : stamps), doubt };
}
