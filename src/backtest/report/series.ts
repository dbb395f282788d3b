// The rows over time. Each of a thousand columns shows its least and its greatest value, so no spike is lost.
import { has, type Scores } from '../scoring/scores.ts';
import { spanOf } from '../scoring/truth.ts';
import { type Axis, chart, dot, legend, numberAxis, path, rangeOf, SIDE, timeAxis } from './chart.ts';
import { type Content, html, section } from './html.ts';

/** Up to this many rows of several keys are drawn one by one. */
const MOST_DOTS = 6000;

type Keep = (row: number) => boolean;

/** By column: the least and the greatest value. */
function extremes({ time }: Scores, values: Float64Array, x: Axis, keep: Keep): Map<number, number[]> {
  const columns = new Map<number, number[]>();
  for (let row = 0; row < values.length; row++) {
    if (Number.isNaN(values[row]) || !keep(row)) continue;
    const [column, value] = [Math.round(x.at(time[row])), values[row]];
    const known = columns.get(column);
    if (known) [known[0], known[1]] = [Math.min(known[0], value), Math.max(known[1], value)];
    else columns.set(column, [value, value]);
  }
  return columns;
}

function curve(scores: Scores, values: Float64Array, x: Axis, y: Axis): Content {
  const { time, keys, timed } = scores;
  const isLine = keys.length === 1 && (timed || time.length > MOST_DOTS);
  if (!isLine && time.length <= MOST_DOTS) {
    return path(
      'dots',
      [...time.keys()].flatMap((row) => (Number.isNaN(values[row]) ? [] : dot(x.at(time[row]), y.at(values[row])))),
    );
  }
  const columns = [...extremes(scores, values, x, () => true)];
  return path(
    'line',
    columns.map(
      ([column, [low, high]], index) => `${isLine && index > 0 ? 'L' : 'M'}${column} ${y.at(low)}V${y.at(high)}`,
    ),
  );
}

/** Boxes over the columns that some chosen row covers, from `bottom` to the top. */
function stretches({ start, time, key }: Scores, x: Axis, keep: Keep, bottom: number): string[] {
  const covered = new Uint8Array(SIDE + 2);
  const open = new Map<number, number>();
  for (let row = 0; row < time.length; row++) {
    if (!keep(row)) open.delete(key[row]);
    else {
      const end = Math.round(x.at(time[row]));
      covered.fill(1, Math.min(open.get(key[row]) ?? end, Math.round(x.at(start[row]))), end + 1);
      open.set(key[row], end);
    }
  }
  const boxes: string[] = [];
  for (let left = covered.indexOf(1); left >= 0; left = covered.indexOf(1, covered.indexOf(0, left))) {
    boxes.push(`M${left - 0.5} ${bottom}H${covered.indexOf(0, left) - 0.5}V${SIDE}H${left - 0.5}z`);
  }
  return boxes;
}

export function seriesSection(scores: Scores, laterFrom: number | null | undefined): Content {
  const { alert, label, timed, plot } = scores;
  const drawn = [[plot ?? 'value', scores.value] as const, ['score', scores.score] as const].filter(([, values]) =>
    has(values),
  );
  if (drawn.length === 0 || scores.time.length < 2) return undefined;
  const x = (timed ? timeAxis : numberAxis)(rangeOf(spanOf(scores)));
  const labelled = has(label);
  const isAlert: Keep = (row) => alert[row] === 1;
  const isFalse: Keep = (row) => isAlert(row) && label[row] === 0;
  const behind = [
    path(
      'incident',
      stretches(scores, x, (row) => label[row] === 1, 0),
    ),
    path('stretch', stretches(scores, x, isAlert, 0.97 * SIDE)),
    typeof laterFrom === 'number' && path('rule', [`M${x.at(laterFrom)} 0V${SIDE}`]),
  ];

  const charts = drawn.map(([name, values]) => {
    const [low, high] = rangeOf(values);
    const y = numberAxis([low - (high - low) * 0.03, high + (high - low) * 0.1]);
    const marks = (kind: string, keep: Keep) =>
      path(
        kind,
        [...extremes(scores, values, x, keep)].flatMap(([column, ends]) =>
          [...new Set(ends)].map((end) => dot(column, y.at(end))),
        ),
      );
    const alerts = [marks('false', isFalse), marks('alert', (row) => isAlert(row) && !isFalse(row))];
    return html`<h3>${name}</h3>${chart(`${name} of every row`, x, y, behind, curve(scores, values, x, y), alerts)}`;
  });
  const alerting = alert.includes(1);
  const keys = legend(
    labelled && ['incident', 'labelled incident'],
    alerting && ['stretch', 'anomalous stretch'],
    alerting && ['alert', labelled ? 'true alert' : 'alert'],
    alerting && labelled && ['false', 'false alert'],
    typeof laterFrom === 'number' && ['rule', 'start of the later half'],
  );
  const together = scores.keys.length > 1 ? `, all ${scores.keys.length.toLocaleString('en')} keys together` : '';
  return section(`${timed ? 'Over time (UTC)' : 'In the order of the input'}${together}`, keys, charts);
}
