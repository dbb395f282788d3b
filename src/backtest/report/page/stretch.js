// The table of the rows in view. A row that the report holds only in part has what is drawn of it.
import { byId, isoText } from './format.js';
import { pagedTable } from './table.js';

/** Returns the function that shows some points in it. */
export function stretchTable(data, points, view, onChoose) {
  const { value, score, expected, low, high, hasKeys } = points;
  const drawn = new Map(
    Object.entries({ [data.plot]: value, score, expected, low, high }).filter(([, column]) => column),
  );
  const own = data.whole.fields.length > 0 ? data.whole.fields : [...drawn.keys()];

  // The first columns already have the time, the key and the verdict.
  const sample = [...points.cells].slice(0, 50);
  const isTime = (cell, point) => data.timed && isoText(points.time[point]).replace('.000', '') === cell;
  const repeats = (column, test) => sample.length > 0 && sample.every(([point, cells]) => test(cells[column], point));
  const columns = [...own.keys()].filter(
    (column) =>
      own[column] !== 'anomaly' &&
      !repeats(column, isTime) &&
      !repeats(column, (cell, point) => hasKeys && cell === points.nameOf(point)),
  );
  const fields = [
    data.timed ? 'Time' : 'Row',
    ...(hasKeys ? ['Key'] : []),
    ...(data.judges ? ['Verdict'] : []),
    ...columns.map((column) => own[column]),
  ];

  function verdictOf(point) {
    const [isAlert, isPositive] = [points.isAlert(point, view.threshold), points.label[point] === 1];
    if (!data.hasLabels) return isAlert ? 'alert' : '';
    return isAlert ? (isPositive ? 'true alert' : 'false alert') : isPositive ? 'missed' : '';
  }

  const cellsOf = (point) => [
    points.when(points.time[point]),
    ...(hasKeys ? [points.nameOf(point)] : []),
    ...(data.judges ? [verdictOf(point)] : []),
    ...columns.map((column) => points.cells.get(point)?.[column] ?? drawn.get(own[column])?.[point] ?? '…'),
  ];
  const fill = pagedTable(byId('stretch'), {
    label: 'the rows of this stretch',
    cellsOf,
    classOf: verdictOf,
    onChoose,
  });
  return (shown, note) => fill(fields, shown, { note, chosen: view.chosen });
}
