// The plan from top to bottom. A step stands one row below the lowest of its inputs.
import { figure, shape } from './elements.js';

const BOX = { width: 168, height: 42 };
const CELL = { width: 180, height: 66 };

const SMALLEST = 0.75;

const shortened = (text) => (text.length > 27 ? `${text.slice(0, 26)}…` : text);

function placed(nodes) {
  const [places, rows] = [new Map(), []];
  for (const { id, inputs } of nodes) {
    const row = Math.max(-1, ...inputs.map((input) => places.get(input.id).row)) + 1;
    rows[row] ??= [];
    const take = (at, wish) => {
      rows[at].push({ wish });
      return rows[at].at(-1);
    };
    // An edge keeps a cell free in each row that it passes.
    const ways = inputs.map((input) => {
      const way = [places.get(input.id).cell];
      for (let at = places.get(input.id).row + 1; at < row; at++)
        way.push(Object.assign(take(at, way.at(-1)), { thin: true }));
      return way;
    });
    places.set(id, { row, ways, cell: take(row, ways[0]?.at(-1)) });
  }
  const widthOf = (cells) => cells.reduce((sum, { thin }) => sum + (thin ? 20 : CELL.width), 0);
  const width = Math.max(...rows.map(widthOf));
  rows.forEach((cells, row) => {
    let left = (width - widthOf(cells)) / 2;
    for (const cell of cells.sort((a, b) => (a.wish?.x ?? 0) - (b.wish?.x ?? 0))) {
      Object.assign(cell, { x: left + widthOf([cell]) / 2, y: row * CELL.height + 1 });
      left += widthOf([cell]);
    }
  });
  return { places, width, height: (rows.length - 1) * CELL.height + BOX.height + 2 };
}

function edge(cells, route) {
  const bend = (CELL.height - BOX.height) / 2;
  const curves = cells.slice(1).map(({ x, y }, at) => {
    const [from, bottom] = [cells[at].x, cells[at].y + BOX.height];
    return `${at === 0 ? 'M' : 'L'}${from} ${bottom}C${from} ${bottom + bend} ${x} ${y - bend} ${x} ${y}`;
  });
  return shape('path', { class: route, d: curves.join('') }, shape('title', {}, route));
}

export function graph(steps) {
  const { places, width, height } = placed(steps);
  const parts = steps.flatMap(({ id, label, inputs, stateful, outputs, results, rate }) => {
    const { cell, ways } = places.get(id);
    const { x, y } = cell;
    const title = outputs.length > 0 ? `${label} → ${outputs.join(', ')}` : label;
    const pace = rate === undefined ? '' : ` · ${figure(rate)}/s`;
    const box = shape(
      'g',
      { class: stateful ? 'stateful' : '' },
      shape('title', {}, `${id}: ${title}, ${figure(results ?? 0)} results`),
      shape('rect', { ...BOX, x: x - BOX.width / 2, y, rx: 6 }),
      shape('text', { x, y: y + 17 }, shortened(title)),
      shape('text', { x, y: y + 33, class: 'detail' }, (id.length > 16 ? `${id.slice(0, 15)}…` : id) + pace),
    );
    return [...ways.map((way, port) => edge([...way, cell], inputs[port].route)), box];
  });
  // It shrinks to fit, for as long as it can be read.
  const svg = shape('svg', { width, viewBox: `0 0 ${width} ${height}` }, ...parts);
  svg.style.minWidth = `${Math.round(SMALLEST * width)}px`;
  return svg;
}
