// Rows as short texts for people, with their times as times.
import { isPlain } from '../../base/clone.ts';
import type { Position } from '../../base/values.ts';
import type { Job } from '../../engine/launch/job.ts';
import type { LateRecord, RejectedRecord } from '../../engine/runtime/output/side-records.ts';
import { toJson } from '../../formats/json-text.ts';
import { holdsTime, isoTime } from '../../formats/time/time.ts';

const MOST_FIELDS = 16;
const MOST_CHARACTERS = 160;
const DEEPEST_TIME = 6;

/** A row of a table: each cell is its column and its text. */
export type Cells = [column: string, text: string][];

export const timeText = (time: number): string =>
  Number.isNaN(new Date(time).getTime()) ? String(time) : isoTime(time);

export function roughly(millis: number): string {
  const units = [
    [86_400_000, 'days'],
    [3_600_000, 'hours'],
    [60_000, 'minutes'],
  ] as const;
  const [size, unit] = units.find(([each]) => millis >= 2 * each) ?? [1000, 's'];
  return millis < 1000 ? `${Math.round(millis)} ms` : `${Math.round(millis / size)} ${unit}`;
}

const isRecord = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !Array.isArray(value) && isPlain(value);

function withTimes(field: string, value: unknown, timeFields: readonly string[], depth = 0): unknown {
  if (typeof value === 'number') return holdsTime(field, value, timeFields) ? isoTime(value) : value;
  if (depth === DEEPEST_TIME) return value;
  const inner = (name: string, item: unknown) => withTimes(name, item, timeFields, depth + 1);
  if (Array.isArray(value)) return value.map((item) => inner(field, item));
  if (!isRecord(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, inner(name, item)]));
}

const clipped = (text: string, most = MOST_CHARACTERS) => (text.length > most ? `${text.slice(0, most)}…` : text);

const timeFieldsOf = ({ topology }: Job) =>
  [...topology.plan.inputs.values()].flatMap(({ time }) => (typeof time === 'string' ? time : []));

/** For the start of a row's JSON. */
export const withTimesInText = (job: Job, text: string): string =>
  text.replace(/"(\w+)":(\d+)(?=[,}])/g, (whole, field, digits) =>
    holdsTime(field, Number(digits), timeFieldsOf(job)) ? `"${field}":"${isoTime(Number(digits))}"` : whole,
  );

export function textOf(job: Job, field: string, value: unknown, most?: number): string {
  try {
    const shown = withTimes(field, value, timeFieldsOf(job));
    if (typeof shown === 'number' && !Number.isInteger(shown)) return String(Number(shown.toFixed(4)) || shown);
    return clipped(typeof shown === 'object' ? toJson(shown) : String(shown), most);
  } catch {
    return '(a value that JSON cannot hold)';
  }
}

/** It ends with the position in the form that `thalweg why --record` takes. */
function originOf({ inputTopics, logs }: Job, position: Position | null, where?: string): string {
  if (!position) return where ?? 'a result of an earlier step';
  const { input, partition, offset } = position;
  const [topic, log] = [inputTopics.get(input), logs.get(input)];
  const place = topic
    ? `topic ${topic}, partition ${partition}, offset ${offset}`
    : (where ?? `${log?.description ?? input}, record ${offset + 1}`);
  return `${place} (${input}/${partition}/${offset})`;
}

const lateCells = (job: Job, { position, time, watermark, step, reason, value }: LateRecord): Cells => [
  ['from', originOf(job, position)],
  ['time', timeText(time)],
  ['late', `${roughly(watermark - time)} behind the watermark${reason === 'idle' ? ', after an idle spell' : ''}`],
  ['step', step],
  ['record', textOf(job, 'value', value)],
];

const rejectedCells = (job: Job, { position, where, reason, step, text, value }: RejectedRecord): Cells => [
  ['from', originOf(job, position, where)],
  ['reason', clipped(reason, 2 * MOST_CHARACTERS)],
  ['step', step],
  ['record', textOf(job, 'value', text ?? value ?? '')],
];

/** Of a wide row, the first fields and the last, where a verdict stands. */
export function cellsOf(job: Job, output: string, value: unknown): Cells {
  if (output === 'late') return lateCells(job, value as LateRecord);
  if (output === 'rejected') return rejectedCells(job, value as RejectedRecord);
  const fields: [string, unknown][] = isRecord(value) ? Object.entries(value) : [['value', value]];
  if (fields.length > MOST_FIELDS) fields.splice(MOST_FIELDS / 2, fields.length - MOST_FIELDS, ['…', '…']);
  return fields.flatMap(
    ([name, field]): Cells => (field === undefined ? [] : [[clipped(name), textOf(job, name, field)]]),
  );
}
