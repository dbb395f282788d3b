// Text reaches the page only as text nodes, so markup in data stays text.
export const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export const element = (tag, attributes, ...children) => filled(document.createElement(tag), attributes, children);

export const shape = (tag, attributes, ...children) =>
  filled(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

function patch(parent, wanted) {
  const nodes = [...wanted.childNodes];
  while (parent.childNodes.length > nodes.length) parent.lastChild.remove();
  nodes.forEach((node, at) => {
    const old = parent.childNodes[at];
    if (!old) parent.append(node);
    else if (old.cloneNode().isEqualNode(node.cloneNode())) patch(old, node);
    else old.replaceWith(node);
  });
}

/** Leaves what has not changed alone, so that the focus and a selection survive, and a screen reader stays quiet. */
export const show = (parent, ...children) => patch(parent, element('div', {}, ...children));

/** A cell of more characters may take several lines. */
const LONG = 32;

/** Each row is a list of pairs: a column, and its text or element. */
export function table(rows) {
  if (rows.length === 0) return '';
  const columns = [...new Set(rows.flatMap((row) => row.map(([column]) => column)))];
  const cell = (column, content = '') =>
    element('td', { 'data-column': column, class: content.length > LONG ? 'long' : '' }, content);
  const line = (cells) => element('tr', {}, ...columns.map((column) => cell(column, cells.get(column))));
  const head = element('tr', {}, ...columns.map((column) => element('th', { scope: 'col' }, column)));
  const lines = rows.map((row) => line(new Map(row)));
  return element('table', {}, element('thead', {}, head), element('tbody', {}, ...lines));
}

export const figure = (value) => value.toLocaleString('en', { maximumFractionDigits: value < 10 ? 1 : 0 });

export const plural = (count, noun) => `${figure(count)} ${noun}${count === 1 ? '' : 's'}`;

export const timeText = (time) => new Date(time).toJSON()?.replace(/T(.{8}).*/, ' $1') ?? String(time);
