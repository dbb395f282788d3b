// The part of the report that can be explored: its data, and the markup that page/explorer.js fills.
import { tallyOf } from '../../scoring/metrics.ts';
import { has, type Scores } from '../../scoring/scores.ts';
import { type Labelled, spanOf } from '../../scoring/truth.ts';
import { sheetOf } from '../cells.ts';
import { legend } from '../chart.ts';
import { type Content, html } from '../html.ts';
import { type ListedIncident, listIncidents } from './incidents.ts';
import type { RowSpool } from './row-spool.ts';
import { rowsToKeep } from './thinning.ts';
import { countsByThreshold } from './thresholds.ts';

const MOST_POINTS = 100_000;
/** How many of those keep all their fields. */
const MOST_WHOLE = 20_000;

export interface Explored {
  readonly truth: Labelled;
  /** Without labels, every row of `truth` is an ordinary one. */
  readonly hasLabels: boolean;
  readonly spool: RowSpool;
  readonly timeFields: readonly string[];
  readonly laterFrom: number | null | undefined;
  /** The `why` command, but for the row. */
  readonly why: string;
  /** The rows are a running result, of which `why` knows only the last of a key and time. */
  readonly running: boolean;
}

const showsIncidents = ({ scores, listed }: Labelled) => listed || !scores.onlyAlerts;
const judges = ({ alert, score }: Scores) => has(alert) || has(score);

/** The names that some indexes stand for, and the indexes into only those. */
function compacted(indexes: readonly number[], nameOf: (index: number) => string) {
  const used = new Map([...new Set(indexes)].map((index, place) => [index, place]));
  return { names: Array.from(used.keys(), nameOf), indexes: indexes.map((index) => used.get(index)) };
}

/** A band needs fewer digits than a double has, and those take a third of the file. */
const shortened = (number: number) => Number(Math.abs(number) < 1e4 ? number.toPrecision(6) : number.toFixed(2));

/** Steps from one number to the next compress better than the numbers. */
const steps = (numbers: readonly number[]) => numbers.map((number, at) => number - (numbers[at - 1] ?? 0));

/** The kept rows as columns, in order of time. */
function pointsOf({ truth: { scores, tracks, trackNames }, spool, running }: Explored, rows: readonly number[]) {
  const [track, skipped] = [new Int32Array(scores.time.length), new Int32Array(scores.time.length).fill(-1)];
  for (const row of rows) skipped[row] = 0;
  for (const [index, own] of tracks.entries()) {
    let gap = 0;
    for (const row of own) {
      if (skipped[row] < 0) gap++;
      else [track[row], skipped[row], gap] = [index, gap, 0];
    }
  }
  const column = (values: ArrayLike<number>) => rows.map((row) => values[row]);
  const drawn = (values: Float64Array) => (has(values) ? column(values).map(shortened) : undefined);
  const onClock = scores.timed && spool.first?.time === scores.time[scores.arrival.indexOf(0)];
  const ties = onClock && !running ? spool.tieNumbers() : undefined;
  return {
    times: steps(column(scores.time)),
    lengths: rows.map((row) => scores.time[row] - scores.start[row]),
    value: has(scores.value) ? column(scores.value) : undefined,
    score: has(scores.score) ? column(scores.score) : undefined,
    ...{ expected: drawn(scores.expected), low: drawn(scores.low), high: drawn(scores.high) },
    ...{ alert: column(scores.alert), label: column(scores.label), skipped: column(skipped) },
    tracks: compacted(column(track), (index) => trackNames[index]),
    keys: spool.first?.key === undefined ? undefined : compacted(column(scores.key), (index) => scores.keys[index]),
    // A row is found again by its key and time, or where the pipeline has no clock, by its record.
    onClock,
    nth: ties?.some(Boolean) ? column(scores.arrival).map((at) => ties[at]) : undefined,
    hasKeys: tracks.length > 1,
    records:
      !onClock && spool.input
        ? {
            input: spool.input,
            offsets: steps(column(scores.offset)),
            partitions: column(scores.arrival).map((at) => spool.partitions[at]),
          }
        : undefined,
  };
}

/** Gives the page's data in a share of its full size. */
export function explorerData(explored: Explored): (share: number) => object {
  const { truth, hasLabels, spool, laterFrom, why } = explored;
  const { scores } = truth;
  const { tp, fp, fn, caught, falseAlarms, incidents: incidentCount } = tallyOf(truth, (row) => scores.alert[row] || 0);
  const incidents = showsIncidents(truth) ? listIncidents(truth) : [];
  const facts = {
    ...{ hasLabels, laterFrom, why, timed: scores.timed, plot: scores.plot ?? 'value', onlyAlerts: scores.onlyAlerts },
    ...{
      span: spanOf(scores),
      rows: scores.time.length,
      positives: tp + fn,
      incidentCount: incidents.length && incidentCount,
    },
    judges: judges(scores),
    asSet: { tp, fp, incidentsCaught: caught, falseAlarms },
    thresholds: countsByThreshold(truth),
  };

  return (share) => {
    const wanted = incidents.flatMap(({ row }) => row ?? []);
    const telling = rowsToKeep(truth, wanted, Math.max(share * MOST_POINTS, 3 * wanted.length, 1000));
    const rows = telling.toSorted((a, b) => a - b);
    const points = new Map(rows.map((row, point) => [row, point]));
    const whole = spool.first ? telling.slice(0, share ** 2 * MOST_WHOLE).sort((a, b) => a - b) : [];
    const sheet = sheetOf(
      whole.map((row) => spool.valueAt(scores.arrival[row])),
      explored.timeFields,
    );
    const withPoint = ({ row, ...incident }: ListedIncident) => ({ ...incident, point: points.get(row as number) });
    return {
      ...facts,
      incidents: incidents.map(withPoint),
      points: pointsOf(explored, rows),
      whole: { ...sheet, points: steps(whole.map((row) => points.get(row) as number)) },
    };
  };
}

export function explorerSections({ truth, hasLabels, laterFrom }: Explored): Content {
  const { scores, tracks } = truth;
  const hasIncidents = hasLabels && showsIncidents(truth);
  const keys = legend(
    has(scores.low) && ['band', 'expected range'],
    hasIncidents && ['incident', 'labelled incident'],
    judges(scores) && ['alert', hasLabels ? 'true alert' : 'alert'],
    judges(scores) && hasLabels && ['false', 'false alert'],
    typeof laterFrom === 'number' && ['rule', 'start of the later half'],
  );
  const buttons = [
    ['in', 'Zoom in'],
    ['out', 'Zoom out'],
    ['earlier', 'Earlier'],
    ['later', 'Later'],
    ['all', 'Show all'],
  ];
  const slider = html`<div class="threshold"><label for="threshold">Threshold</label>
<input id="threshold" type="range" min="0" step="1"><output id="threshold-value" for="threshold"></output>
<button id="as-set" type="button">As it ran</button></div>`;
  return html`<section id="explorer"><h2>${scores.timed ? 'Over time (UTC)' : 'In the order of the input'}</h2>
<div class="controls">${buttons.map(([move, name]) => html`<button type="button" data-move="${move}">${name}</button>`)}
${tracks.length > 1 && html`<label>Key <input id="key" type="search" list="keys" placeholder="all ${tracks.length.toLocaleString('en')}"></label><datalist id="keys"></datalist>`}</div>
${keys}<div id="plots" tabindex="0" role="group" aria-label="The series. Plus and minus zoom, the arrows move, and Home shows all."></div>
<p class="note"><span id="view" role="status"></span> <a href="#stretch">See them</a>. Drag to zoom, and click a point for its row.</p>${has(scores.score) && slider}${judges(scores) && html`<p id="counts" role="status"></p>`}
<div id="why" hidden><p class="note"></p><pre tabindex="0"></pre></div></section>
${judges(scores) && html`<div class="pair">${hasIncidents && html`<section id="incidents"><h2>Incidents</h2></section>`}<section id="alarms"><h2>${hasLabels ? 'False alarms' : 'Alarms'}</h2></section></div>`}
<section id="stretch"><h2>The rows of this stretch</h2></section>`;
}
