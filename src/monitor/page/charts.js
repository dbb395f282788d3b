import { element, figure, show, timeText } from './elements.js';

const { uPlot } = globalThis;
const HEIGHT = 150;
const colour = (name) => () => getComputedStyle(document.body).getPropertyValue(`--${name}`);
const AXIS = { stroke: colour('soft'), grid: { stroke: colour('line'), width: 1 }, ticks: { show: false } };
const inUtc = (seconds) => uPlot.tzDate(new Date(seconds * 1000), 'Etc/UTC');

const SPACE = 90;

/** The clock, and below it the day wherever that changes. */
function timeLabels(_plot, ticks, _axis, _space, step) {
  const parts = ticks.map((seconds) => timeText(seconds * 1000).split(' '));
  if (step >= 86_400) return parts.map(([day]) => day);
  return parts.map(
    ([day, clock = ''], at) => clock.slice(0, step < 60 ? 8 : 5) + (day === parts[at - 1]?.[0] ? '' : `\n${day}`),
  );
}

/** Left alone, uPlot puts years around a single point. */
const around =
  (span) =>
  ({ data: [xs] }) => {
    const [least = 0, most = 0] = [xs[0], xs.at(-1)];
    const margin = Math.max(0, span - (most - least)) / 2;
    return [least - margin, most + margin];
  };

const timeSeries = { label: 'UTC', value: (_plot, seconds) => (seconds === null ? '--' : timeText(seconds * 1000)) };

function chart(parent, { timed = true, span, y = {}, ...options }) {
  const holder = parent.appendChild(element('div', { role: 'img' }));
  const note = parent.appendChild(element('p', { class: 'note' }));
  const basis = {
    ...{ width: holder.clientWidth, height: HEIGHT, tzDate: inUtc, padding: [8, 32, 0, 0] },
    axes: [{ ...AXIS, size: 40, space: SPACE, ...(timed && { values: timeLabels }) }, AXIS],
    scales: { x: { time: timed, range: around(span) }, y },
  };
  const plot = new uPlot(
    { ...basis, cursor: { drag: { x: false } }, ...options },
    options.series.map(() => []),
    holder,
  );
  const resizes = new ResizeObserver(
    () => holder.hidden || plot.setSize({ width: holder.clientWidth, height: HEIGHT }),
  );
  resizes.observe(holder);
  return {
    draw(data, description) {
      const isEmpty = data[0].length === 0;
      [holder.hidden, note.hidden] = [isEmpty, !isEmpty];
      if (isEmpty) return show(note, description);
      holder.setAttribute('aria-label', description);
      plot.setData(data);
    },
    remove() {
      resizes.disconnect();
      plot.destroy();
      holder.remove();
      note.remove();
    },
  };
}

export function batchChart(parent) {
  const line = (label, name, more) => ({ label, stroke: colour(name), width: 1.5, ...more });
  const { draw, remove } = chart(parent, {
    span: 10,
    y: { range: (_, __, most) => [0, 1.1 * (most || 1)] },
    series: [
      timeSeries,
      line('processing', 'accent', { fill: colour('tint') }),
      line('scheduling delay', 'warn'),
      line('interval', 'soft', { dash: [5, 4], points: { show: false } }),
    ],
  });
  const update = ({ batches, interval }) => {
    const column = (place) => batches.map((batch) => batch[place]);
    const [, processing = 0, delay = 0] = batches.at(-1) ?? [];
    draw(
      [column(0).map((at) => at / 1000), column(1), column(2), batches.map(() => interval)],
      batches.length === 0
        ? 'No batch has had records yet.'
        : `The last batch took ${processing} ms of an interval of ${interval} ms, after a delay of ${delay} ms.`,
    );
  };
  return { update, remove };
}

/** An output that is not `mixed` holds only alerts. A line between those would show scores that nobody gave. */
export function scoreChart(parent, { output, timed, mixed }) {
  const unit = timed ? 1000 : 1;
  const line = { stroke: colour('accent'), width: 1.5 };
  const dots = { stroke: colour('bad'), paths: () => null, points: { show: true, size: 6, fill: colour('bad') } };
  let stretches = [];
  const shade = (plot) => {
    const { ctx, bbox } = plot;
    ctx.save();
    Object.assign(ctx, { fillStyle: colour('bad')(), globalAlpha: 0.3 });
    for (const stretch of stretches) {
      const [left, right] = stretch.map((at) => Math.min(plot.valToPos(at, 'x', true), bbox.left + bbox.width));
      ctx.fillRect(left - 1, bbox.top, right - left + 2, bbox.height);
    }
    ctx.restore();
  };
  const { draw, remove } = chart(parent, {
    timed,
    span: timed ? 60 : 10,
    series: [timed ? timeSeries : { label: 'record' }, { label: output, ...(mixed ? line : dots) }],
    hooks: { drawAxes: mixed ? [shade] : [] },
  });
  const update = ({ points, width }) => {
    stretches = [];
    for (const [at] of points.filter(([, , anomalies]) => anomalies > 0)) {
      if (stretches.at(-1)?.[1] === at / unit) stretches.at(-1)[1] = (at + width) / unit;
      else stretches.push([at / unit, (at + width) / unit]);
    }
    const anomalies = points.reduce((sum, point) => sum + point[2], 0);
    const when = (at) => (timed ? timeText(at) : `record ${figure(at)}`);
    const description = () =>
      `The scores of ${output}, as ${mixed ? 'a line' : 'points'}, from ${when(points[0][0])} to ${when(points.at(-1)[0])}. ` +
      `Anomalies: ${anomalies}. Anomalous stretches: ${stretches.length}.`;
    draw(
      [points.map(([at]) => at / unit), points.map(([, score]) => score)],
      points.length > 0 ? description() : `No row of ${output} has a score yet. The first rows are only learned from.`,
    );
  };
  return { update, remove };
}
