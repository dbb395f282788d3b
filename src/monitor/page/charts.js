import { element } from './elements.js';

const { uPlot } = globalThis;
const HEIGHT = 150;
const colour = (name) => () => getComputedStyle(document.body).getPropertyValue(`--${name}`);
const AXIS = { stroke: colour('soft'), grid: { stroke: colour('line'), width: 1 }, ticks: { show: false } };
const inUtc = (seconds) => uPlot.tzDate(new Date(seconds * 1000), 'Etc/UTC');

function chart(parent, options) {
  const holder = parent.appendChild(element('div', { role: 'img' }));
  const basis = { width: holder.clientWidth, height: HEIGHT, axes: [{ ...AXIS, size: 40 }, AXIS], tzDate: inUtc };
  const plot = new uPlot(
    { ...basis, cursor: { drag: { x: false } }, ...options },
    options.series.map(() => []),
    holder,
  );
  const resizes = new ResizeObserver(() => plot.setSize({ width: holder.clientWidth, height: HEIGHT }));
  resizes.observe(holder);
  return {
    draw(data, description) {
      holder.setAttribute('aria-label', description);
      plot.setData(data);
    },
    remove() {
      resizes.disconnect();
      plot.destroy();
      holder.remove();
    },
  };
}

export function batchChart(parent) {
  const line = (label, name, more) => ({ label, stroke: colour(name), width: 1.5, points: { show: false }, ...more });
  const { draw, remove } = chart(parent, {
    scales: { y: { range: (_, __, most) => [0, 1.1 * (most || 1)] } },
    series: [
      { label: 'UTC' },
      line('processing', 'accent', { fill: colour('tint') }),
      line('scheduling delay', 'warn'),
      line('interval', 'soft', { dash: [5, 4] }),
    ],
  });
  const update = ({ batches, interval }) => {
    const column = (place) => batches.map((batch) => batch[place]);
    const [, processing = 0, delay = 0] = batches.at(-1) ?? [];
    draw(
      [column(0).map((at) => at / 1000), column(1), column(2), batches.map(() => interval)],
      `The last batch took ${processing} ms of an interval of ${interval} ms, after a delay of ${delay} ms.`,
    );
  };
  return { update, remove };
}

export function scoreChart(parent, { output, timed }) {
  const unit = timed ? 1000 : 1;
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
    scales: { x: { time: timed } },
    series: [{ label: timed ? 'UTC' : 'record' }, { label: output, stroke: colour('accent'), width: 1.5 }],
    hooks: { drawAxes: [shade] },
  });
  const update = ({ points, width }) => {
    stretches = [];
    for (const [at] of points.filter(([, , anomalies]) => anomalies > 0)) {
      if (stretches.at(-1)?.[1] === at / unit) stretches.at(-1)[1] = (at + width) / unit;
      else stretches.push([at / unit, (at + width) / unit]);
    }
    const anomalies = points.reduce((sum, point) => sum + point[2], 0);
    draw(
      [points.map(([at]) => at / unit), points.map(([, score]) => score)],
      `The scores of ${output}. Anomalies: ${anomalies}. Anomalous stretches: ${stretches.length}.`,
    );
  };
  return { update, remove };
}
