// Sets rows against the truth: each row's label, and the rows that each incident covers.
import type { Incident } from '../labels/incident-file.ts';
import { rowsWhere, type Scores } from './scores.ts';

/** Some rows in order of time, and the incidents among them. */
export interface Series {
  /** Its key. One of all keys has none. */
  readonly name?: string;
  readonly rows: number[];
  /** `first` and `last` are places in `rows`. An incident that covers no row has `last` below `first`. */
  readonly incidents: { first: number; last: number; start: number; end: number }[];
}

export interface Labelled {
  /** Every row has a label. */
  readonly scores: Scores;
  readonly series: readonly Series[];
  /** The rows of each key, in which alerts make runs. */
  readonly tracks: readonly (readonly number[])[];
  readonly trackNames: readonly string[];
  /** Whether the incidents are from a file, and so known apart from the rows. */
  readonly listed: boolean;
  /** How many rows beside an incident VUS-PR tolerates at most, on both sides together. */
  readonly vusWindow: number;
}

function seriesBy(key: Float64Array, keys: readonly string[]): Series[] {
  const series = keys.map((name): Series => ({ name, rows: [], incidents: [] }));
  for (let row = 0; row < key.length; row++) series[key[row]].rows.push(row);
  return series;
}

/** An incident is a run of positive rows of one key. Rows without a label are left out. */
function byOwnLabels(all: Scores) {
  const scores = rowsWhere(all, (row) => !Number.isNaN(all.label[row]));
  const series = seriesBy(scores.key, scores.keys);
  for (const { rows, incidents } of series) {
    for (let place = 0; place < rows.length; place++) {
      if (scores.label[rows[place]] === 0) continue;
      const open = incidents.at(-1);
      const end = scores.time[rows[place]];
      if (open?.last === place - 1) [open.last, open.end] = [place, end];
      else incidents.push({ first: place, last: place, start: scores.start[rows[place]], end });
    }
  }
  return { scores, series, tracks: series.map(({ rows }) => rows), trackNames: scores.keys };
}

function firstPlace(rows: readonly number[], reached: (row: number) => boolean): number {
  let [low, high] = [0, rows.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (reached(rows[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}

function byIncidents(all: Scores, incidents: readonly Incident[]) {
  const scores = { ...all, label: new Float64Array(all.time.length) };
  const { time, start, label } = scores;
  const keyed = incidents.some(({ key }) => key !== undefined);
  const own = keyed ? seriesBy(scores.subject, scores.subjects) : seriesBy(scores.key, scores.keys);
  const tracks = own.map(({ rows }) => rows);
  const series: Series[] = keyed ? own : [{ rows: Array.from(time.keys()), incidents: [] }];
  const places = new Map(keyed ? scores.subjects.map((key, id) => [key, series[id]]) : []);
  for (const incident of incidents) {
    if (incident.key !== undefined && !places.has(incident.key)) {
      places.set(incident.key, series[series.push({ name: incident.key, rows: [], incidents: [] }) - 1]);
    }
    for (const { rows, incidents: found } of incident.key === undefined
      ? series
      : [places.get(incident.key) as Series]) {
      // A window that starts just as the incident ends holds none of it.
      const isAfter = (row: number) =>
        start[row] > incident.end ||
        (start[row] === incident.end && start[row] < time[row] && start[row] > incident.start);
      const first = firstPlace(rows, (row) => time[row] >= incident.start);
      const last = firstPlace(rows, isAfter) - 1;
      for (let place = first; place <= last; place++) label[rows[place]] = 1;
      found.push({ first, last, start: incident.start, end: incident.end });
    }
  }
  return { scores, series, tracks, trackNames: keyed ? scores.subjects : scores.keys };
}

/** The rows must be in order of time. */
export function labelled(scores: Scores, incidents: readonly Incident[] | undefined, vusWindow = 100): Labelled {
  return {
    ...(incidents ? byIncidents(scores, incidents) : byOwnLabels(scores)),
    listed: Boolean(incidents),
    vusWindow,
  };
}

/** From the start of the first row to the time of the last. */
export const spanOf = ({ start, time }: Scores): [number, number] => [
  start.reduce((least, each) => Math.min(least, each), Infinity),
  time.at(-1) ?? -Infinity,
];
