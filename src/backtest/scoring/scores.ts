// What scoring needs of each row of an output, in columns.

import { type LabelReader, labelReader } from '../../algorithms/labels.ts';
import { END_OF_TIME } from '../../base/values.ts';
import type { Job } from '../../engine/launch/job.ts';
import type { FileSettings } from '../../formats/settings.ts';
import { parseTime } from '../../formats/time/time.ts';
import type { Row } from '../../operators/runtime/row.ts';
import type { Collector } from '../destinations.ts';
import { fieldOf, isRecord, spellKey, TIME_FIELDS, VERDICT_FIELDS } from '../fields.ts';

/** How rows are matched with the lines of a file of labels. */
export interface Matching {
  /** The first of these that the rows have, in any letter case, is their subject. If they have none, their key is. */
  readonly fields: readonly string[];
  /** The file's column, where that is settled. The rows must then have the field. */
  readonly column?: string;
}

/** Which fields say what. It is plain data. */
export interface Reading {
  readonly label?: string;
  /** The field that no model gets: `label`, or else the one that is named as the labels' column in their file. */
  readonly hidden?: string;
  /** The labels of ordinary rows, if the user named them. */
  readonly normal?: readonly string[];
  readonly match?: Matching;
  /** The labels by subject. A row whose subject is not listed is ordinary. */
  readonly ids?: ReadonlyMap<string, number>;
  /** The ids are also for rows that are scored apart from these, in another fold or file. */
  readonly idsElsewhere?: boolean;
  readonly vusWindow?: number;
  readonly score: string;
  /** A score at or above it is an alert, whatever `anomaly` says. */
  readonly threshold?: number;
  /** The field to draw beside the score. */
  readonly plot?: string;
  readonly times: Pick<FileSettings, 'timeZone' | 'dateOrder'>;
}

/** What a detector expected of the value that is drawn. */
const BAND = ['expected', 'low', 'high'] as const;
const COLUMNS = [
  'time',
  'start',
  'offset',
  'arrival',
  'key',
  'subject',
  'score',
  'alert',
  'label',
  'value',
  ...BAND,
] as const;
type Column = (typeof COLUMNS)[number];

/**
 * `start` is that of a row's window, or else its time. `key` is an index into `keys`, and `subject` into `subjects`.
 * `alert` and `label` are 0 or 1. `arrival` counts the output's rows from 0.
 * NaN stands for what a row lacks.
 */
export type Scores = Readonly<Record<Column, Float64Array>> & {
  readonly keys: readonly string[];
  /** What a file of labels may know the rows by. Of ids, only the listed ones are kept, and the rest are ''. */
  readonly subjects: readonly string[];
  /** The rows' fields among those of the `Matching`. */
  readonly matched: readonly string[];
  /** No row is an ordinary one by its own verdict, so the output seems to leave those out. */
  readonly onlyAlerts: boolean;
  /** The different labels that the rows had. */
  readonly labels: readonly string[];
  /** Without times, `time` and `start` hold the row's place in its input. */
  readonly timed: boolean;
  /** The fields of the first row, and the one that `value` is of. */
  readonly fields: readonly string[];
  readonly plot: string | undefined;
};

const BOOKKEEPING = [...VERDICT_FIELDS, ...TIME_FIELDS, 'key', 'start', 'end', 'window', 'index', 'sequence_id'];

function numberIn(value: unknown): number {
  if (typeof value === 'number') return value;
  return typeof value === 'bigint' || (typeof value === 'string' && value.trim() !== '') ? Number(value) : Number.NaN;
}

/** Whether the pipeline names the time of the records that it streams, and whether they have one at all. */
interface Clock {
  readonly declared: boolean;
  readonly timed: boolean;
}

export function clockOf({ topology, logs }: Job): Clock {
  const inputs = [...topology.inputs.values()];
  const streamed = inputs.some(({ first }) => !first) ? inputs.filter(({ first }) => !first) : inputs;
  const declared = streamed.some(({ spec }) => spec.time !== undefined);
  return { declared, timed: declared || streamed.some(({ spec }) => logs.get(spec.name)?.stamped) };
}

/** Of a row with several metrics, `bands` has each one's. The row's own is that of its `metric`, if it names one. */
function bandOf(row: unknown, plot: string | undefined): unknown {
  if (!isRecord(row) || plot === undefined || row.expected === undefined) return undefined;
  return fieldOf(row.bands, plot) ?? ((row.metric ?? plot) === plot ? row : undefined);
}

/** The index of a name, which is added if it is new. */
function indexIn(names: Map<string, number>, name: string): number {
  if (!names.has(name)) names.set(name, names.size);
  return names.get(name) as number;
}

export class ScoreCollector implements Collector {
  readonly #reading: Reading;
  readonly #clock: Clock;
  readonly #columns = Object.fromEntries(COLUMNS.map((name) => [name, [] as number[]])) as Record<Column, number[]>;
  readonly #keys = new Map<string, number>();
  readonly #subjects = new Map<string, number>();
  #onlyAlerts = true;
  #arrivals = 0;
  readonly #labelReader: LabelReader;
  readonly #labels = new Map<unknown, number>();
  #first:
    | { fields: string[]; matched: string[]; plot: string | undefined; timeField: string | undefined; timed: boolean }
    | undefined;

  constructor(reading: Reading, clock: Clock) {
    this.#reading = reading;
    this.#clock = clock;
    this.#labelReader = labelReader(reading.normal);
  }

  #timeIn(value: unknown, field: string): number {
    const time = parseTime(fieldOf(value, field), this.#reading.times);
    return typeof time === 'number' ? time : Number.NaN;
  }

  #survey({ value, time }: Row) {
    const { hidden, score, plot, match } = this.#reading;
    const fields = isRecord(value) ? Object.keys(value) : [];
    const timeField = this.#clock.declared ? undefined : TIME_FIELDS.find((each) => this.#timeIn(value, each) > 0);
    const isMeasure = (field: string) =>
      typeof fieldOf(value, field) === 'number' &&
      ![...BOOKKEEPING, ...(match?.fields ?? []), hidden, score].includes(field);
    const metric = fieldOf(value, 'metric');
    const measures = typeof metric === 'string' && fields.includes(metric) ? [metric] : fields.filter(isMeasure);
    const timed = timeField !== undefined || (this.#clock.timed && time < END_OF_TIME - 1);
    const spelt = (name: string) =>
      fieldOf(value, name) === undefined
        ? fields.filter((field) => field.toLowerCase() === name.toLowerCase())
        : [name];
    const matched = match?.fields.flatMap(spelt) ?? [];
    return { fields, matched, timeField, timed, plot: plot ?? (measures.includes('value') ? 'value' : measures[0]) };
  }

  #labelOf(value: unknown): number {
    const { label } = this.#reading;
    if (label === undefined) return Number.NaN;
    const found = fieldOf(value, label);
    if (!this.#labels.has(found)) this.#labels.set(found, Number(this.#labelReader.read(found)));
    return this.#labels.get(found) as number;
  }

  add(row: Row): void {
    const arrival = this.#arrivals++;
    // The end of one of a detector's incidents is no alert.
    if (fieldOf(row.value, 'status') === 'resolved' && fieldOf(row.value, 'peakTime') !== undefined) return;
    this.#first ??= this.#survey(row);
    const [{ value }, { timeField, timed, plot, matched }, columns] = [row, this.#first, this.#columns];
    const place = row.time < END_OF_TIME - 1 ? row.offset : columns.time.length;
    let time = timeField ? this.#timeIn(value, timeField) : timed ? row.time : place;
    if (Number.isNaN(time)) time = columns.time.at(-1) as number;
    columns.time.push(time);
    columns.start.push(timed && !timeField && row.window?.end === time + 1 ? row.window.start : time);
    columns.offset.push(place);
    columns.arrival.push(arrival);

    const { threshold, ids } = this.#reading;
    const key = spellKey(row.key);
    let subject = matched.length > 0 ? spellKey(fieldOf(value, matched[0])) : key;
    if (ids) subject = ids.has(subject.normalize()) ? subject.normalize() : '';
    columns.key.push(indexIn(this.#keys, key));
    columns.subject.push(indexIn(this.#subjects, subject));

    const [score, anomaly] = [numberIn(fieldOf(value, this.#reading.score)), fieldOf(value, 'anomaly')];
    const said = anomaly === undefined ? Number.NaN : Number(anomaly === true || anomaly === 1);
    columns.score.push(score);
    columns.alert.push(threshold === undefined ? said : Number(score >= threshold));
    this.#onlyAlerts &&= anomaly === undefined ? Number.isNaN(score) || score >= (threshold ?? Infinity) : said === 1;
    columns.label.push(ids ? (ids.get(subject) ?? 0) : this.#labelOf(value));
    columns.value.push(numberIn(plot === undefined ? value : fieldOf(value, plot)));
    const band = bandOf(value, plot);
    for (const part of BAND) columns[part].push(numberIn(fieldOf(band, part)));
  }

  get scores(): Scores {
    const { fields = [], matched = [], plot, timed = this.#clock.timed } = this.#first ?? {};
    const columns = COLUMNS.map((name) => [name, Float64Array.from(this.#columns[name])]);
    const labels = Array.from(this.#labels.keys(), this.#labelReader.spell);
    const names = { keys: [...this.#keys.keys()], subjects: [...this.#subjects.keys()], labels, fields, matched };
    return { ...Object.fromEntries(columns), ...names, plot, timed, onlyAlerts: this.#onlyAlerts };
  }
}

export const has = (column: Float64Array): boolean => column.some((each) => !Number.isNaN(each));

/** The rows at these indexes. */
function rowsAt(scores: Scores, indexes: ArrayLike<number>): Scores {
  const pick = (column: Float64Array) => new Float64Array(indexes.length).map((_, at) => column[indexes[at]]);
  return { ...scores, ...Object.fromEntries(COLUMNS.map((name) => [name, pick(scores[name])])) };
}

export function rowsWhere(scores: Scores, keep: (index: number) => boolean): Scores {
  const indexes: number[] = [];
  for (let index = 0; index < scores.time.length; index++) if (keep(index)) indexes.push(index);
  return indexes.length === scores.time.length ? scores : rowsAt(scores, indexes);
}

/** The rows of several runs together, in order of time. */
export function pooled(parts: readonly Scores[]): Scores {
  const names = { key: new Map<string, number>(), subject: new Map<string, number>() };
  const length = parts.reduce((sum, { time }) => sum + time.length, 0);
  const joined = (name: Column) => {
    const column = new Float64Array(length);
    let at = 0;
    for (const part of parts) {
      const indexes =
        name === 'key' || name === 'subject' ? part[`${name}s`].map((each) => indexIn(names[name], each)) : undefined;
      column.set(indexes ? part[name].map((own) => indexes[own]) : part[name], at);
      at += part.time.length;
    }
    return [name, column];
  };
  const first = parts.find(({ time }) => time.length > 0) ?? parts[0];
  const labels = parts.flatMap((part) => part.labels);
  const all: Scores = {
    ...first,
    ...Object.fromEntries(COLUMNS.map(joined)),
    keys: [...names.key.keys()],
    subjects: [...names.subject.keys()],
    labels,
    onlyAlerts: parts.every((part) => part.onlyAlerts),
  };
  const { time, offset } = all;
  const compare = (a: number, b: number) => time[a] - time[b] || offset[a] - offset[b];
  if (time.every((_, index) => index === 0 || compare(index - 1, index) <= 0)) return all;
  return rowsAt(all, Array.from(time.keys()).sort(compare));
}
