// The answers of stores and indexes as tables of text, so that the page shows times as times and keeps every digit.
import type { RunView } from '../../engine/inspect/probe.ts';
import { toJson } from '../../formats/json-text.ts';
import type { RunMonitor } from '../run-monitor.ts';
import { type Cells, textOf, timeText } from '../status/cells.ts';
import { askQuery, type Query, storeQuery } from './parameters.ts';

const MOST_CHARACTERS = 2000;

interface Table {
  rows: Cells[];
  more?: boolean;
  elsewhere: string[];
}

const keyCell = (key: unknown): Cells[number] => [
  'key',
  typeof key === 'string' ? key : key === undefined ? '' : toJson(key),
];

function valueCell({ probe }: RunMonitor, column: string, value: unknown): Cells[number] {
  const { job } = probe.runView as RunView;
  return [column, typeof value === 'number' ? String(value) : textOf(job, column, value, MOST_CHARACTERS)];
}

export const storeForPage: Query<Table> = async (monitor, parameters, signal) => {
  const { entries, ...rest } = await storeQuery(monitor, parameters, signal);
  const rows = entries.map(({ key, window, value }): Cells => {
    const span: Cells = window ? [['window', `${timeText(window.start)} to ${timeText(window.end)}`]] : [];
    return [keyCell(key), ...span, valueCell(monitor, 'value', value)];
  });
  return { rows, ...rest };
};

export const askForPage: Query<Table> = async (monitor, parameters, signal) => {
  const { answers, elsewhere } = await askQuery(monitor, parameters, signal);
  return { rows: answers.map(({ key, answer }) => [keyCell(key), valueCell(monitor, 'answer', answer)]), elsewhere };
};
