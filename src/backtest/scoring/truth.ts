// Sets rows against the truth: each row's label, and the rows that each incident covers.
import type { Incident } from './incident-file.ts';
import { rowsWhere, type Scores } from './scores.ts';

/** Some rows in order of time, and the incidents among them. */
export interface Series {
  readonly rows: number[];
  /** `first` and `last` are places in `rows`. An incident that covers no row has `last` below `first`. */
  readonly incidents: { first: number; last: number; start: number }[];
}

export interface Labelled {
  /** Every row has a label. */
  readonly scores: Scores;
  readonly series: readonly Series[];
}

function seriesByKey({ key, keys }: Scores): Series[] {
  const series = keys.map((): Series => ({ rows: [], incidents: [] }));
  for (let row = 0; row < key.length; row++) series[key[row]].rows.push(row);
  return series;
}

/** An incident is a run of positive rows of one key. Rows without a label are left out. */
function byOwnLabels(all: Scores): Labelled {
  const scores = rowsWhere(all, (row) => !Number.isNaN(all.label[row]));
  const series = seriesByKey(scores);
  for (const { rows, incidents } of series) {
    for (let place = 0; place < rows.length; place++) {
      if (scores.label[rows[place]] === 0) continue;
      const open = incidents.at(-1);
      if (open?.last === place - 1) open.last = place;
      else incidents.push({ first: place, last: place, start: scores.start[rows[place]] });
    }
  }
  return { scores, series };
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

function byIncidents(all: Scores, incidents: readonly Incident[]): Labelled {
  const scores = { ...all, label: new Float64Array(all.time.length) };
  const { time, start, label } = scores;
  const keyed = incidents.some(({ key }) => key !== undefined);
  const series = keyed ? seriesByKey(scores) : [{ rows: Array.from(time.keys()), incidents: [] }];
  const places = new Map(scores.keys.map((key, id) => [key, series[id]]));
  for (const incident of incidents) {
    if (incident.key !== undefined && !places.has(incident.key)) {
      places.set(incident.key, series[series.push({ rows: [], incidents: [] }) - 1]);
    }
    for (const { rows, incidents: own } of incident.key === undefined ? series : [places.get(incident.key) as Series]) {
      // A window that starts just as the incident ends holds none of it.
      const isAfter = (row: number) =>
        start[row] > incident.end ||
        (start[row] === incident.end && start[row] < time[row] && start[row] > incident.start);
      const first = firstPlace(rows, (row) => time[row] >= incident.start);
      const last = firstPlace(rows, isAfter) - 1;
      for (let place = first; place <= last; place++) label[rows[place]] = 1;
      own.push({ first, last, start: incident.start });
    }
  }
  return { scores, series };
}

/** The rows must be in order of time. */
export const labelled = (scores: Scores, incidents: readonly Incident[] | undefined): Labelled =>
  incidents ? byIncidents(scores, incidents) : byOwnLabels(scores);

/** From the start of the first row to the time of the last. */
export const spanOf = ({ start, time }: Scores): [number, number] => [
  start.reduce((least, each) => Math.min(least, each), Infinity),
  time.at(-1) ?? -Infinity,
];
