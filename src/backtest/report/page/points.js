// The rows that the report holds, in order of time. A point is a place in their columns.
import { amount, isoText, shellWord, timeText } from './format.js';

function sums(steps) {
  let sum = 0;
  return steps.map((step) => {
    sum += step;
    return sum;
  });
}

export function pointsOf({ points, whole, why, onlyAlerts, timed }) {
  const { score, alert, label, keys, records, tracks } = points;
  const time = sums(points.times);
  const offsets = records && sums(records.offsets);
  const cells = new Map(sums(whole.points).map((point, index) => [point, whole.rows[index]]));

  /** Without a threshold, the pipeline's own verdict counts. */
  const isAlert = (point, threshold) =>
    threshold === undefined ? alert[point] === 1 : score[point] !== null && score[point] >= threshold;

  /** The runs of alerts in one key that touch no incident, each with its highest point. */
  function alarms(threshold) {
    const [runs, open] = [[], []];
    for (let point = 0; point < time.length; point++) {
      const track = tracks.indexes[point];
      if (onlyAlerts || !isAlert(point, threshold)) open[track] = undefined;
      if (!isAlert(point, threshold)) continue;
      if (!open[track]) {
        open[track] = {
          name: tracks.names[track],
          start: time[point] - points.lengths[point],
          point,
          rows: -points.skipped[point],
        };
        runs.push(open[track]);
      }
      const run = open[track];
      run.end = time[point];
      run.rows += 1 + points.skipped[point];
      run.touches ||= label[point] === 1;
      if (score?.[point] > score?.[run.point]) run.point = point;
    }
    return runs.filter(({ touches }) => !touches);
  }

  function whyOf(point) {
    if (records)
      return `${why} --record ${shellWord(`${records.input}/${records.partitions[point]}/${offsets[point]}`)}`;
    const key = keys ? ` --key ${shellWord(keys.names[keys.indexes[point]])}` : '';
    const nth = points.nth?.[point] ? ` --nth ${points.nth[point]}` : '';
    return points.onClock ? `${why}${key} --at ${isoText(time[point])}${nth}` : undefined;
  }

  const whenText = (at) => (timed ? timeText(at) : `row ${amount(Math.round(at))}`);
  return {
    ...{ ...points, time, cells, isAlert, alarms, whyOf, whenText },
    when: (at) => ({ text: whenText(at), order: at }),
    nameOf: (point) => tracks.names[tracks.indexes[point]],
  };
}
