// Ties the plots, the threshold, the lists of incidents and alarms, and the rows to one view.
import { amount, byId, durationText, element, plural } from './format.js';
import { createPlots } from './plots.js';
import { pointsOf } from './points.js';
import { stretchTable } from './stretch.js';
import { pagedTable } from './table.js';

/** How many rows of its key are shown on each side of an incident or an alarm, at least. */
const CONTEXT = 30;

function countsText(
  { hasLabels, onlyAlerts, positives, incidentCount, laterFrom },
  { tp, fp, incidentsCaught, falseAlarms },
) {
  if (!hasLabels) return `${plural(fp, 'alert')}, in ${plural(falseAlarms, 'alarm')}.`;
  const share = (part, whole) => (whole > 0 ? (part / whole).toFixed(3) : 'undefined');
  return [
    typeof laterFrom === 'number' && 'Over both halves:',
    `${plural(tp + fp, 'alert')}: ${amount(tp)} true, ${amount(fp)} false.`,
    incidentCount > 0 &&
      `${amount(incidentsCaught)} of ${plural(incidentCount, 'incident')} caught, ${plural(falseAlarms, 'false alarm')}.`,
    `Precision ${share(tp, tp + fp)}${onlyAlerts ? '' : `, recall ${share(tp, positives)}`}.`,
  ]
    .filter(Boolean)
    .join(' ');
}

export function explore(data) {
  const points = pointsOf(data);
  const all = [...points.time.keys()];
  const [first, last] = [data.span[0], Math.max(data.span[1], data.span[0] + 1)];
  const view = {
    from: first,
    to: last,
    name: undefined,
    threshold: undefined,
    chosen: undefined,
    points: all,
    joined: true,
  };
  const { hasKeys, when, whenText } = points;
  const ofKey = () => (view.name === undefined ? all : all.filter((point) => points.nameOf(point) === view.name));

  const showRows = stretchTable(data, points, view, (point) => {
    view.chosen = point;
    drawPlots();
    showWhy(byId('stretch'));
  });

  /** The command stands in the section where its row was chosen. */
  function showWhy(section) {
    const command = view.chosen === undefined ? undefined : points.whyOf(view.chosen);
    const [note, text] = byId('why').children;
    byId('why').hidden = command === undefined;
    if (command === undefined) return;
    note.textContent = `To see why ${data.timed ? 'the row at ' : ''}${whenText(points.time[view.chosen])} came out as it did:`;
    text.textContent = command;
    section.append(byId('why'));
  }

  function show() {
    const own = ofKey();
    const inside = own.filter((point) => points.time[point] >= view.from && points.time[point] <= view.to);
    const isSeries = !(data.onlyAlerts && data.judges) && (data.timed || points.keys !== undefined);
    view.joined = isSeries && (!hasKeys || view.name !== undefined);
    // A line goes on to the points just outside.
    const [before, after] = [
      own.findLast((point) => points.time[point] < view.from),
      own.find((point) => points.time[point] > view.to),
    ];
    view.points = view.joined ? [before, ...inside, after].filter((point) => point !== undefined) : inside;
    drawPlots();
    const skipped = inside.slice(1).reduce((sum, point) => sum + points.skipped[point], 0);
    const thinned = skipped > 0 || (inside.length === 0 && all.length < data.rows);
    const note = thinned
      ? 'The report holds the extremes, and the rows around incidents and alerts. Replay with --from and --to for all.'
      : '';
    const rows = thinned
      ? `${amount(inside.length)} of about ${amount(inside.length + skipped)} rows`
      : plural(inside.length, 'row');
    byId('view').textContent = `${whenText(view.from)} to ${whenText(view.to)}: ${rows}.`;
    showRows(inside, note);
    showWhy(byId('explorer'));
  }

  function zoom(from, to) {
    const length = Math.min(last - first, Math.max(to - from, 2));
    view.from = Math.max(first, Math.min((from + to - length) / 2, last - length));
    view.to = view.from + length;
    show();
  }

  const drawPlots = createPlots(byId('plots'), data, points, view, {
    onZoom: zoom,
    onChoose(point) {
      view.chosen = point;
      show();
    },
  });

  function move(name) {
    const { from, to, chosen } = view;
    const length = to - from;
    const middle = points.time[chosen] >= from && points.time[chosen] <= to ? points.time[chosen] : (from + to) / 2;
    if (name === 'in') zoom(middle - length / 4, middle + length / 4);
    if (name === 'out') zoom(from - length / 2, to + length / 2);
    if (name === 'earlier') zoom(from - length / 2, to - length / 2);
    if (name === 'later') zoom(from + length / 2, to + length / 2);
    if (name === 'all') goTo({ start: first, end: last });
  }

  /** Shows a stretch of one key, or of all, with some rows on each side. */
  function goTo({ name, start, end, point }) {
    Object.assign(view, { name: hasKeys ? name : undefined, chosen: point });
    if (hasKeys) byId('key').value = name ?? '';
    const times = ofKey().map((each) => points.time[each]);
    const [before, after] = [times.filter((time) => time < start), times.filter((time) => time > end)];
    const margin = (end - start) / 2;
    zoom(
      Math.min(start - margin, before.at(-CONTEXT) ?? before[0] ?? start),
      Math.max(end + margin, after[CONTEXT - 1] ?? after.at(-1) ?? end),
    );
  }

  function listIn(id, label, fields, cellsOf, classOf) {
    const section = byId(id);
    if (!section) return () => {};
    const header = ['Start', ...(hasKeys ? ['Key'] : []), ...fields];
    const fill = pagedTable(section, {
      ...{ label, classOf, pageSize: 6 },
      cellsOf: (item) => [when(item.start), ...(hasKeys ? [item.name ?? 'all'] : []), ...cellsOf(item)],
      onChoose(item) {
        goTo(item);
        byId('explorer').scrollIntoView();
        byId('plots').focus({ preventScroll: true });
      },
    });
    return (items, note) => fill(header, items, { note });
  }

  const delayOf = ({ delay, highs }) =>
    view.threshold === undefined ? delay : (highs.find(([score]) => score >= view.threshold)?.[1] ?? null);
  const outcomeOf = (incident) => (delayOf(incident) === null ? 'missed' : 'caught');
  const showIncidents = listIn(
    'incidents',
    'incidents',
    ['Outcome', 'Delay', 'Peak score'],
    (incident) => {
      const delay = delayOf(incident);
      const text = delay === null ? '' : data.timed ? durationText(delay) : plural(delay, 'row');
      return [outcomeOf(incident), { text, order: delay ?? Infinity }, incident.highs.at(-1)?.[0] ?? ''];
    },
    outcomeOf,
  );
  const showAlarms = listIn('alarms', 'alarms', ['Rows', 'Peak score'], ({ rows, point }) => [
    rows,
    points.score?.[point] ?? '',
  ]);

  /** `position` is the slider's, or undefined for the pipeline's own verdicts. */
  function judge(position) {
    const counts = data.thresholds[position] ?? data.asSet;
    view.threshold = counts.threshold;
    if (byId('counts')) byId('counts').textContent = countsText(data, counts);
    if (byId('threshold')) {
      const alerts = ({ tp, fp }) => tp + fp;
      const text = view.threshold === undefined ? 'as it ran' : String(view.threshold);
      byId('threshold').value = position ?? data.thresholds.findLastIndex((each) => alerts(each) >= alerts(counts));
      byId('threshold').ariaValueText = text;
      byId('threshold-value').textContent = view.threshold === undefined ? '' : `--threshold ${text}`;
    }
    const some = (listed, count) => (listed.length === count ? '' : `There are ${amount(count)} in all rows.`);
    const alarms = points.alarms(view.threshold);
    showIncidents(data.incidents, some(data.incidents, data.incidentCount));
    showAlarms(alarms, some(alarms, counts.falseAlarms));
    show();
  }

  for (const button of document.querySelectorAll('[data-move]')) button.onclick = () => move(button.dataset.move);
  const moves = new Map(
    Object.entries({ '+': 'in', '=': 'in', '-': 'out', ArrowLeft: 'earlier', ArrowRight: 'later', Home: 'all' }),
  );
  byId('plots').onkeydown = (event) => {
    if (!moves.has(event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    move(moves.get(event.key));
  };
  if (hasKeys) {
    const names = new Set(points.tracks.names);
    byId('keys').append(...points.tracks.names.slice(0, 1000).map((value) => element('option', { value })));
    byId('key').oninput = ({ target: { value } }) => {
      view.name = value !== '' && names.has(value) ? value : undefined;
      show();
    };
  }
  if (byId('threshold')) {
    byId('threshold').max = data.thresholds.length - 1;
    byId('threshold').oninput = ({ target }) => judge(target.valueAsNumber);
    byId('as-set').onclick = () => judge(undefined);
  }
  judge(undefined);
}
