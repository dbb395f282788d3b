// The late and the rejected records, with where each came from.
import type { Position } from '../../base/values.ts';
import { isTopic } from '../../connectors/schemes.ts';
import type { LateRecord, RejectedRecord } from '../../engine/runtime/output/side-records.ts';
import type { Summary } from '../../engine/runtime/summary.ts';
import { isoTime } from '../../formats/time/time.ts';
import { amount, roughly } from '../figures.ts';
import type { Manifest } from '../manifest.ts';
import { sheetOf } from './cells.ts';
import { type Content, html, section, table } from './html.ts';

function originOf(position: Position | null, inputs: Manifest['inputs']): string {
  if (!position) return 'a result of an earlier step';
  const { input, partition, offset } = position;
  const { where = input, ends } = inputs[input] ?? {};
  const place = ends || isTopic(where) ? `partition ${partition}, offset ${offset}` : `record ${offset + 1}`;
  return `${where}, ${place} (${input}/${partition}/${offset})`;
}

function listed(title: string, count: number, header: string[], rows: string[][]): Content {
  const which = rows.length < count && html`<p class="note">The first ${rows.length} of ${amount(count)}.</p>`;
  return rows.length > 0 && section(title, which, table([header, ...rows], 'rows wrap'));
}

export function setAsideSections(
  late: readonly LateRecord[],
  rejected: readonly RejectedRecord[],
  summary: Summary,
  inputs: Manifest['inputs'],
  timeFields: readonly string[],
): Content {
  const recordText = (value: unknown) => {
    const { fields, rows } = sheetOf([value], timeFields);
    return fields.map((field, at) => `${field}: ${rows[0][at]}`).join(', ');
  };
  const lateRows = late.map(({ position, step, time, watermark, value }) => [
    originOf(position, inputs),
    isoTime(time),
    `${roughly(watermark - time)} behind the watermark, at ${step}`,
    recordText(value),
  ]);
  const rejectedRows = rejected.map(({ where, position, reason, text, value }) => [
    where ?? originOf(position, inputs),
    reason,
    text ?? recordText(value),
  ]);
  return [
    listed('Late records', summary.late, ['From', 'Time', 'Late', 'Record'], lateRows),
    listed('Rejected records', summary.rejected, ['From', 'Reason', 'Record'], rejectedRows),
  ];
}
