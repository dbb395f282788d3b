// The labelled series that all detectors are measured on, and the three figures.
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { nabTally } from '../../src/backtest/scoring/nab.ts';
import type { Labelled } from '../../src/backtest/scoring/truth.ts';
import { vusPr } from '../../src/backtest/scoring/vus.ts';
import { sharedData } from '../../test/support/shared-data.ts';

export interface Series {
  family: string;
  features: string[];
  /** Each has the features, and `ts`: the time, or the row's number where the source has none. */
  points: Record<string, number | null>[];
  labels: Float64Array;
  vusWindow: number;
}

/** What a detector made of a series: a score for each row, and the rows at which it notified. */
export interface Outcome {
  scores: Float64Array;
  alerts: number[];
}

const cellsOf = (text: Buffer, separator: string) =>
  String(text)
    .trimEnd()
    .split(/\r?\n/)
    .map((line) => line.split(separator));
const tableOf = (path: string) => cellsOf(gunzipSync(readFileSync(sharedData(path))), ',');
const timeOf = (text: string) => Date.parse(`${text.slice(0, 19).replace(' ', 'T')}Z`);

/** A time that steps back is held. */
function pointsOf(times: number[], features: string[], rows: string[][]): Series['points'] {
  let ts = -Infinity;
  return rows.map((cells, row) => {
    ts = Math.max(ts, times[row]);
    return { ts, ...Object.fromEntries(features.map((name, i) => [name, cells[i + 1] === '' ? null : +cells[i + 1]])) };
  });
}

export function* labelledSeries(): Generator<Series> {
  const windows: Record<string, string[][]> = JSON.parse(
    readFileSync(sharedData('nab-all/combined_windows.json'), 'utf8'),
  );
  for (const [name, spans] of Object.entries(windows)) {
    const [, ...rows] = tableOf(`nab-all/${name}.gz`);
    const [times, ends] = [rows.map(([time]) => timeOf(time)), spans.map((span) => span.map(timeOf))];
    const labels = Float64Array.from(times, (time) =>
      Number(ends.some(([start, end]) => time >= start && time <= end)),
    );
    yield { family: 'nab', features: ['value'], points: pointsOf(times, ['value'], rows), labels, vusWindow: 0 };
  }
  const [columns, ...sources] = cellsOf(readFileSync(sharedData('series/SOURCES.tsv')), '\t');
  for (const source of sources) {
    const [header, ...rows] = tableOf(`series/${source[0]}`);
    const [features, times] = [header.slice(1, -1), rows.map(([time]) => Number(time))];
    const labels = Float64Array.from(rows, (cells) => Number(cells.at(-1)));
    const vusWindow = Number(source[columns.indexOf('vus_window')]);
    yield { family: source[0].split('-')[0], features, points: pointsOf(times, features, rows), labels, vusWindow };
  }
}

/** The rows at the start that alerts are not counted in, as in NAB. Detectors that need a history are fitted on them. */
export const learningRows = ({ labels }: Series): number => Math.min(Math.floor(0.15 * labels.length), 750);

function eventsOf({ labels }: Series) {
  const events: { first: number; last: number; start: number }[] = [];
  for (const [row, label] of labels.entries()) {
    if (label && !labels[row - 1]) events.push({ first: row, last: row, start: row });
    if (label) events[events.length - 1].last = row;
  }
  return events;
}

/** An alert up to this many rows after an event still catches it. */
const SLACK = 10;

/** Adds up outcomes. NAB's series give its score, and the others the mean VUS-PR and the F1 of all their events. */
export class Figures {
  readonly #vus: number[] = [];
  readonly #sums = { nabRaw: 0, nabIncidents: 0, caught: 0, events: 0, falseAlerts: 0 };

  add(series: Series, { scores, alerts }: Outcome): void {
    const [sums, events] = [this.#sums, eventsOf(series)];
    if (series.family === 'nab') {
      const labelled = { scores: { label: series.labels }, series: [{ rows: [...scores.keys()], incidents: events }] };
      const alerted = new Set(alerts);
      const { nabRaw, nabIncidents } = nabTally(labelled as unknown as Labelled, (row) => Number(alerted.has(row)));
      sums.nabRaw += nabRaw;
      sums.nabIncidents += nabIncidents;
      return;
    }
    const vus = vusPr(scores, series.labels, series.vusWindow);
    if (vus !== null) this.#vus.push(vus);
    const from = learningRows(series);
    const [counted, later] = [events.filter(({ last }) => last >= from), alerts.filter((row) => row >= from)];
    const catches = (row: number, { first, last }: (typeof events)[0]) => row >= first && row <= last + SLACK;
    sums.events += counted.length;
    sums.caught += counted.filter((event) => later.some((row) => catches(row, event))).length;
    sums.falseAlerts += later.filter((row) => !counted.some((event) => catches(row, event))).length;
  }

  get nab(): number {
    return (100 * (this.#sums.nabRaw + this.#sums.nabIncidents)) / (2 * this.#sums.nabIncidents);
  }

  get vusPr(): number {
    return this.#vus.reduce((a, b) => a + b, 0) / this.#vus.length;
  }

  get eventF1(): number {
    const { caught, events, falseAlerts } = this.#sums;
    return (2 * caught) / (caught + events + falseAlerts);
  }
}
