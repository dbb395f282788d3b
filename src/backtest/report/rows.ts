// The sections that show rows themselves.
import { toJson } from '../../formats/json-text.ts';
import { isoTime } from '../../formats/time.ts';
import type { ComparisonResult } from '../compare/comparison.ts';
import { fieldOf, isRecord, TIME_FIELDS } from '../fields.ts';
import { amount, differencesSentence } from '../figures.ts';
import { type Content, clipped, html, section, table } from './html.ts';
import type { TopRows } from './top-rows.ts';

const MOST_COLUMNS = 12;
const TIMES = [...TIME_FIELDS, 'start', 'end'];
const FIRST = ['key', ...TIMES, 'score', 'anomaly', 'because'];

function cellOf(field: string, value: unknown): string {
  if (typeof value !== 'number')
    return Array.isArray(value)
      ? value.map((item) => cellOf('', item)).join(', ')
      : typeof value === 'string'
        ? value
        : value === undefined
          ? ''
          : toJson(value);
  if (TIMES.includes(field) && value > 1e11 && value < 1e13) return isoTime(value);
  return Number.isInteger(value) ? String(value) : String(Number(value.toPrecision(5)));
}

export function rowsSection(output: string, top: TopRows): Content {
  const rows = top.rows.map((row) => (isRecord(row) ? row : { value: row }));
  if (rows.length === 0) return undefined;
  const all = [...new Set(rows.flatMap(Object.keys))];
  const fields = [
    ...FIRST.filter((field) => all.includes(field)),
    ...all.filter((field) => !FIRST.includes(field)),
  ].slice(0, MOST_COLUMNS);
  const which =
    rows.length === top.seen
      ? 'Every row'
      : top.by
        ? `The ${rows.length} rows with the highest ${top.by}`
        : `The first ${rows.length} rows`;
  return section(
    `${which} of ${output}`,
    table([fields, ...rows.map((row) => fields.map((field) => cellOf(field, fieldOf(row, field))))], 'rows'),
  );
}

/** Of rows `{item, count}`. */
export function frequenciesSection(top: TopRows | undefined): Content {
  const items = top?.rows.map((row) => ({ item: fieldOf(row, 'item'), count: Number(fieldOf(row, 'count')) })) ?? [];
  if (items.length === 0 || items[0].item === undefined) return undefined;
  const bars = items.map(
    ({ item, count }) =>
      html`<li><span>${clipped(String(item))}</span><span><i style="width:${(100 * count) / items[0].count}%"></i></span><span>${amount(count)}</span></li>`,
  );
  return section('The most frequent items', html`<ol class="items">${bars}</ol>`);
}

export function differencesSection(result: ComparisonResult | undefined): Content {
  if (!result) return undefined;
  const show = (value: unknown) => (value === undefined ? '' : toJson(value));
  const rows = result.examples.map(({ kind, before, after }) => {
    if (!isRecord(before) || !isRecord(after)) return [kind, '', show(before), show(after)];
    const changed = [...new Set([before, after].flatMap(Object.keys))].filter(
      (field) => show(fieldOf(before, field)) !== show(fieldOf(after, field)),
    );
    const part = (row: object, fields: readonly string[], cell: typeof cellOf) =>
      fields.map((field) => `${field}: ${cell(field, fieldOf(row, field))}`).join(', ');
    const exactly = (_: string, value: unknown) => show(value);
    return [kind, part(after, result.by, cellOf), part(before, changed, exactly), part(after, changed, exactly)];
  });
  return section(
    'Differences',
    html`<p>${differencesSentence(result)}</p>`,
    rows.length > 0 && table([['', 'Row', 'Theirs', 'This run'], ...rows], 'rows wrap'),
  );
}
