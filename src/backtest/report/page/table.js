// A table in pages, which sorts by any column and can be searched.
import { amount, element, numberText } from './format.js';

/** A cell is a text, a number, or `{ text, order }`. */
const orderOf = (cell) => cell.order ?? cell;
const textOf = (cell) => cell.text ?? (typeof cell === 'number' ? numberText(cell) : cell);

function compareCells(a, b) {
  if (typeof a !== typeof b) return typeof a === 'number' ? 1 : -1;
  return a < b ? -1 : Number(a > b);
}

/**
 * Adds a table to `parent`, and returns the function that fills it. `cellsOf` gives an item's cells. With `onChoose`,
 * each line starts with a button.
 */
export function pagedTable(parent, { label, cellsOf, pageSize = 10, searchable = false, onChoose, classOf }) {
  const state = {
    fields: [],
    items: [],
    shown: [],
    sort: undefined,
    descending: false,
    page: 0,
    note: '',
    chosen: undefined,
  };
  const [head, body] = [element('tr'), element('tbody')];
  const search = element('input', {
    type: 'search',
    ariaLabel: `Search ${label}`,
    placeholder: 'Search',
    oninput: arrange,
  });
  const status = element('span', { className: 'note', role: 'status' });
  const turner = (text, step) =>
    element(
      'button',
      { type: 'button', ariaLabel: `${text} page of ${label}`, onclick: () => turnTo(state.page + step) },
      text,
    );
  const [previous, next] = [turner('Previous', -1), turner('Next', 1)];
  const table = element('table', { className: 'rows', ariaLabel: label }, element('thead', {}, head), body);
  if (searchable) parent.append(element('div', { className: 'controls' }, search));
  parent.append(
    element('div', { className: 'scroll' }, table),
    element('div', { className: 'controls' }, previous, next, status),
  );

  function choose(item, line) {
    state.chosen = item;
    for (const each of body.rows) each.ariaCurrent = each === line ? 'true' : null;
    onChoose(item);
  }

  function lineOf(item) {
    const cells = cellsOf(item).map((cell) =>
      element('td', typeof cell === 'number' ? { className: 'number', title: String(cell) } : {}, textOf(cell)),
    );
    const line = element(
      'tr',
      { className: classOf?.(item) ?? '', ariaCurrent: item === state.chosen ? 'true' : null },
      ...cells,
    );
    if (!onChoose) return line;
    cells[0].replaceChildren(element('button', { type: 'button', className: 'link' }, cells[0].textContent || '(row)'));
    line.onclick = () => choose(item, line);
    return line;
  }

  function turnTo(page) {
    const { shown, items, note } = state;
    const pages = Math.ceil(shown.length / pageSize);
    state.page = Math.max(0, Math.min(page, pages - 1));
    const first = state.page * pageSize;
    body.replaceChildren(...shown.slice(first, first + pageSize).map(lineOf));
    // A button that is disabled would lose the keyboard's focus.
    [previous.ariaDisabled, next.ariaDisabled] = [state.page === 0, state.page >= pages - 1];
    previous.hidden = next.hidden = pages <= 1;
    table.hidden = items.length === 0;
    const among = shown.length < items.length ? ` that match, out of ${amount(items.length)}` : '';
    const range = `${amount(first + 1)} to ${amount(first + body.rows.length)} of ${amount(shown.length)}${among}.`;
    status.textContent = `${shown.length > 0 ? range : items.length > 0 ? 'Nothing matches.' : 'None.'} ${note}`;
  }

  /** A line matches if it has every word of the search. */
  function arrange() {
    const words = search.value
      .toLowerCase()
      .normalize()
      .split(/[\s,]+/)
      .filter(Boolean);
    const matches = (item) => {
      const text = cellsOf(item).map(textOf).join('\n').toLowerCase();
      return words.every((word) => text.includes(word));
    };
    state.shown = words.length > 0 ? state.items.filter(matches) : state.items;
    if (state.sort !== undefined) {
      const keyed = state.shown.map((item) => [orderOf(cellsOf(item)[state.sort]), item]);
      state.shown = keyed.sort(([a], [b]) => compareCells(a, b) * (state.descending ? -1 : 1)).map(([, item]) => item);
    }
    for (const [column, cell] of [...head.cells].entries()) {
      cell.ariaSort = column !== state.sort ? null : state.descending ? 'descending' : 'ascending';
    }
    turnTo(Math.floor(state.shown.indexOf(state.chosen) / pageSize));
  }

  /** Numbers start with the greatest, and texts with the first. */
  function sortBy(column) {
    state.descending = state.sort === column ? !state.descending : isNumeric(column);
    [state.sort, state.chosen] = [column, undefined];
    arrange();
  }
  const isNumeric = (column) => state.items.slice(0, 100).some((item) => typeof cellsOf(item)[column] === 'number');

  return (fields, items, { note = '', chosen } = {}) => {
    Object.assign(state, { items, note, chosen });
    if (fields !== state.fields) {
      Object.assign(state, { fields, sort: undefined });
      const button = (field, column) => element('button', { type: 'button', onclick: () => sortBy(column) }, field);
      head.replaceChildren(...fields.map((field, column) => element('th', { scope: 'col' }, button(field, column))));
    }
    for (const [column, cell] of [...head.cells].entries()) cell.classList.toggle('number', isNumeric(column));
    arrange();
  };
}
