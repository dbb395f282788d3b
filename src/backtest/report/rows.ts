// The sections that show rows themselves.
import { toJson } from '../../formats/json-text.ts';
import type { ComparisonResult } from '../compare/comparison.ts';
import { fieldOf, isRecord } from '../fields.ts';
import { amount, differencesSentence } from '../figures.ts';
import { cellOf, sheetOf } from './cells.ts';
import { type Content, clipped, html, section, table } from './html.ts';
import type { TopRows } from './top-rows.ts';

/** What page/main.js needs for the table of an output's rows, in a share of its full size. */
export function sheetData(output: string, top: TopRows, timeFields: readonly string[], share: number) {
  const rows = top.rows.slice(0, Math.max(20, share * top.most));
  const which = top.by ? `those with the highest ${top.by}` : 'the first';
  const note = rows.length < top.seen ? `These are ${which}, out of ${amount(top.seen)}.` : '';
  return { output, note, ...sheetOf(rows, timeFields) };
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

export function differencesSection(result: ComparisonResult | undefined, timeFields: readonly string[]): Content {
  if (!result) return undefined;
  const show = (value: unknown) => (value === undefined ? '' : toJson(value));
  const rows = result.examples.map(({ kind, before, after }) => {
    if (!isRecord(before) || !isRecord(after)) return [kind, '', show(before), show(after)];
    const changed = [...new Set([before, after].flatMap(Object.keys))].filter(
      (field) => show(fieldOf(before, field)) !== show(fieldOf(after, field)),
    );
    const part = (row: object, fields: readonly string[], cell: (field: string, value: unknown) => string | number) =>
      fields.map((field) => `${field}: ${cell(field, fieldOf(row, field))}`).join(', ');
    const exactly = (field: string, value: unknown) =>
      typeof value === 'number' ? cellOf(field, value, timeFields) : show(value);
    return [
      kind,
      part(after, result.by, (field, value) => cellOf(field, value, timeFields)),
      part(before, changed, exactly),
      part(after, changed, exactly),
    ];
  });
  return section(
    'Differences',
    html`<p>${differencesSentence(result)}</p>`,
    rows.length > 0 && table([['', 'Row', 'Theirs', 'This run'], ...rows], 'rows wrap'),
  );
}
