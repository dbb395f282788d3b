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

/** Leaves what has not changed alone, so that a selection survives and a screen reader stays quiet. */
export function show(parent, ...children) {
  const next = element('div', {}, ...children).childNodes;
  const same =
    next.length === parent.childNodes.length && [...next].every((node, at) => node.isEqualNode(parent.childNodes[at]));
  if (!same) parent.replaceChildren(...next);
}

/** Each row is a list of pairs: a column and its text. */
export function table(rows) {
  if (rows.length === 0) return '';
  const columns = [...new Set(rows.flatMap((row) => row.map(([column]) => column)))];
  const line = (tag, cells) => element('tr', {}, ...cells.map((cell) => element(tag, {}, cell ?? '')));
  const lines = rows
    .map((row) => new Map(row))
    .map((cells) =>
      line(
        'td',
        columns.map((column) => cells.get(column)),
      ),
    );
  return element('table', {}, element('thead', {}, line('th', columns)), element('tbody', {}, ...lines));
}

export const figure = (value) => value.toLocaleString('en', { maximumFractionDigits: value < 10 ? 1 : 0 });

export const timeText = (time) => new Date(time).toJSON()?.replace(/T(.{8}).*/, ' $1') ?? String(time);
