// The value and the score over time, one above the other. uPlot draws the axes, lines and band, and takes the drag.
import { element, isoText, numberText } from './format.js';

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
const AXIS_WIDTH = 58;

function timeLabels(_plot, ticks, _axis, _space, step) {
  const clock = (time) => isoText(time).slice(step < 1000 ? 14 : 11, step < 1000 ? 23 : step < 60_000 ? 19 : 16);
  const day = (time) => isoText(time).slice(0, 10);
  if (step >= 86_400_000) return ticks.map(day);
  return ticks.map((tick, at) =>
    at > 0 && day(tick) === day(ticks[at - 1]) ? clock(tick) : `${clock(tick)}\n${day(tick)}`,
  );
}

/** As short as they can be while they still differ. */
function numberLabels(_plot, ticks) {
  const compact = ticks.map((tick) => tick.toLocaleString('en', { notation: 'compact', maximumSignificantDigits: 4 }));
  return new Set(compact).size === ticks.length
    ? compact
    : ticks.map((tick) => numberText(Number(tick.toPrecision(12))));
}

/** A dot for each point, but only one to a pixel. In a crowd they are squares, which are quicker to draw. */
function drawDots(plot, places, radius, style) {
  const { ctx, data } = plot;
  const [drawn, size, asSquares] = [new Set(), radius * devicePixelRatio, places.length > 2000];
  ctx.fillStyle = style;
  for (const place of places) {
    if (data[1][place] === null) continue;
    const [x, y] = [plot.valToPos(data[0][place], 'x', true), plot.valToPos(data[1][place], 'y', true)];
    const pixel = (x >> 1) * 4096 + (y >> 1);
    if (drawn.has(pixel)) continue;
    drawn.add(pixel);
    if (asSquares) ctx.fillRect(Math.round(x - size), Math.round(y - size), Math.round(2 * size), Math.round(2 * size));
    else {
      ctx.beginPath();
      ctx.arc(x, y, size, 0, 2 * Math.PI);
      ctx.fill();
    }
  }
}

function drawRule({ ctx }, from, to) {
  ctx.strokeStyle = colour('soft');
  ctx.lineWidth = devicePixelRatio;
  ctx.setLineDash([4 * devicePixelRatio, 4 * devicePixelRatio]);
  ctx.beginPath();
  ctx.moveTo(...from);
  ctx.lineTo(...to);
  ctx.stroke();
}

/** Runs a drawing inside the plot's frame. */
const clipped = (draw) => (plot) => {
  const { ctx, bbox } = plot;
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left - 4, bbox.top, bbox.width + 8, bbox.height);
  ctx.clip();
  draw(plot);
  ctx.restore();
};

/**
 * `view` is `{ from, to, name, threshold, chosen, points, joined }`, where `points` are those to draw, and `joined` says that
 * they make one line. Returns the function that draws it anew.
 */
export function createPlots(parent, data, points, view, { onZoom, onChoose }) {
  const behind = clipped((plot) => {
    const { top, height } = plot.bbox;
    const xOf = (time) => plot.valToPos(Math.max(view.from, Math.min(view.to, time)), 'x', true);
    const stretches = new Path2D();
    for (const { name, start, end } of data.incidents) {
      if (end < view.from || start > view.to || (name ?? view.name) !== (view.name ?? name)) continue;
      stretches.rect(xOf(start) - devicePixelRatio, top, xOf(end) - xOf(start) + 2 * devicePixelRatio, height);
    }
    plot.ctx.fillStyle = colour('shade');
    plot.ctx.fill(stretches);
    if (data.laterFrom > view.from && data.laterFrom < view.to) {
      drawRule(plot, [xOf(data.laterFrom), top], [xOf(data.laterFrom), top + height]);
    }
  });

  const marks = (isScore) =>
    clipped((plot) => {
      const places = [...view.points.keys()];
      if (!view.joined || places.length < 100) drawDots(plot, places, places.length < 100 ? 2.4 : 1.6, colour('line'));
      const alerts = places.filter((place) => points.isAlert(view.points[place], view.threshold));
      const isFalse = (place) => data.hasLabels && points.label[view.points[place]] === 0;
      drawDots(plot, alerts.filter(isFalse), 2.5, colour('false'));
      drawDots(
        plot,
        alerts.filter((place) => !isFalse(place)),
        3.2,
        colour('alert'),
      );
      drawDots(
        plot,
        places.filter((place) => view.points[place] === view.chosen),
        9,
        colour('halo'),
      );
      if (!isScore || view.threshold === undefined) return;
      const [{ left, width }, y] = [plot.bbox, plot.valToPos(view.threshold, 'y', true)];
      drawRule(plot, [left, y], [left + width, y]);
    });

  /** A drag zooms, and a click chooses the nearest point. */
  function listen(plot) {
    plot.over.addEventListener('click', ({ offsetX, offsetY }) => {
      const distances = view.points.map((_, place) =>
        Math.hypot(
          plot.valToPos(plot.data[0][place], 'x') - offsetX,
          plot.valToPos(plot.data[1][place], 'y') - offsetY,
        ),
      );
      const nearest = distances.reduce((best, distance, place) => (distance < distances[best] ? place : best), 0);
      if (distances[nearest] < 40) onChoose(view.points[nearest]);
    });
  }

  function zoomToSelection(plot) {
    const { left, width } = plot.select;
    plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
    if (width > 0) onZoom(plot.posToVal(left, 'x'), plot.posToVal(left + width, 'x'));
  }

  function create(title, columns, height) {
    const isScore = columns[0] === points.score;
    const holder = element('div', { role: 'img', ariaLabel: `${title} of every row` });
    parent.append(element('h3', {}, title), holder);
    const axis = {
      stroke: () => colour('soft'),
      grid: { stroke: () => colour('rule'), width: 1 },
      ticks: { show: false },
    };
    const plain = { points: { show: false }, stroke: 'transparent' };
    const lines = uPlot.paths.linear();
    const line = {
      ...plain,
      stroke: () => colour('line'),
      width: 1.3,
      paths: (...given) => (view.joined ? lines(...given) : null),
    };
    const expected = { ...plain, stroke: () => colour('soft'), dash: [3, 3], width: 1 };
    const withThreshold = (_, low, high) => {
      const ends = [low, high, isScore ? view.threshold : null].filter(Number.isFinite);
      return ends.length > 0
        ? uPlot.rangeNum(Math.min(...ends), Math.max(...ends), { min: { pad: 0.05 }, max: { pad: 0.1 } })
        : [0, 1];
    };
    const options = {
      ...{ width: parent.clientWidth, height, ms: 1, padding: [6, 36, 0, 0], legend: { show: false } },
      tzDate: (time) => uPlot.tzDate(new Date(time), 'UTC'),
      cursor: { y: false, points: { show: false }, drag: { setScale: false, dist: 5 }, bind: { dblclick: () => null } },
      scales: { x: { time: data.timed, range: () => [view.from, view.to] }, y: { range: withThreshold } },
      axes: [
        { ...axis, space: 90, size: data.timed ? 42 : 26, values: data.timed ? timeLabels : numberLabels },
        {
          ...axis,
          size: (_, labels) => Math.max(AXIS_WIDTH, ...(labels ?? []).map((text) => 7 * text.length + 10)),
          values: numberLabels,
        },
      ],
      series: [{}, line, ...[plain, plain, expected].slice(0, columns.length - 1)],
      bands: columns.length > 1 ? [{ series: [2, 3], fill: () => colour('band') }] : [],
      hooks: { drawClear: [behind], draw: [marks(isScore)], setSelect: [zoomToSelection], init: [listen] },
    };
    return { plot: new uPlot(options, [[], ...columns.map(() => [])], holder), columns };
  }

  const band = points.low ? [points.high, points.low, points.expected].filter(Boolean) : [];
  const panels = [
    points.value && create(data.plot, [points.value, ...band], 230),
    points.score && create('score', [points.score], points.value ? 170 : 230),
  ].filter(Boolean);
  new ResizeObserver(() => {
    for (const { plot } of panels)
      if (plot.width !== parent.clientWidth) plot.setSize({ width: parent.clientWidth, height: plot.height });
  }).observe(parent);

  return () => {
    const pick = (column) => view.points.map((point) => column[point]);
    // The bands of several keys would only blur each other.
    const drawn = (column, index) => (index > 0 && !view.joined ? view.points.map(() => null) : pick(column));
    for (const { plot, columns } of panels) plot.batch(() => plot.setData([pick(points.time), ...columns.map(drawn)]));
  };
}
