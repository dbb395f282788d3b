// A row is the record's own fields behind its position, so that any tool that reads NDJSON can query an archive.
import type { Headers } from '../../base/values.ts';
import { parseJson, toJson } from '../../formats/json-text.ts';
import { Undecodable } from '../../formats/undecodable.ts';
import type { OutputRecord } from '../log.ts';

export interface Row {
  readonly offset: number;
  readonly time: number;
  readonly key: unknown;
  readonly headers: Headers | undefined;
  readonly value: unknown;
}

const OWN_FIELD = /"_(?:partition|offset|time|key|headers|value)":/;
const OFFSET = Buffer.from('"_offset":');

/** One line. A value that is no object, or that has a field of ours, stands whole under `_value`. */
export function encodeRow({ partition, offset, time, key, headers, value }: OutputRecord): string {
  // A window's result has its time for an offset, which is negative before 1970.
  let line = `{"_partition":${partition},"_offset":${Math.max(0, offset)},"_time":${time}`;
  if (key !== undefined) line += `,"_key":${toJson(key)}`;
  if (headers && Object.keys(headers).length > 0) line += `,"_headers":${toJson(headers)}`;
  const json = toJson(value);
  if (json === '{}') return `${line}}\n`;
  return json[0] === '{' && !OWN_FIELD.test(json) ? `${line},${json.slice(1)}\n` : `${line},"_value":${json}}\n`;
}

export function decodeRow(line: string): Row | Undecodable {
  const row = parseJson(line);
  if (row instanceof Undecodable) return row;
  const { _partition, _offset, _time, _key, _headers, _value, ...fields } = (row ?? {}) as Record<string, unknown>;
  if (typeof _offset !== 'number' || typeof _time !== 'number') return new Undecodable('it has no _offset or _time');
  const value = _value === undefined ? fields : _value;
  return { offset: _offset, time: _time, key: _key, headers: _headers as Headers | undefined, value };
}

/** Puts encoded rows in the order of their offsets; rows of one offset keep their order. */
export function sortRows(rows: Buffer): { bytes: Buffer; first: number; last: number } {
  const [starts, offsets]: number[][] = [[], []];
  for (let at = 0; at < rows.length; at = rows.indexOf('\n', at) + 1) {
    const digits = rows.indexOf(OFFSET, at) + OFFSET.length;
    starts.push(at);
    offsets.push(Number(rows.toString('latin1', digits, rows.indexOf(',', digits))));
  }
  if (offsets.every((offset, index) => index === 0 || offsets[index - 1] <= offset)) {
    return { bytes: rows, first: offsets[0], last: offsets[offsets.length - 1] };
  }
  const order = [...offsets.keys()].sort((a, b) => offsets[a] - offsets[b]);
  const bytes = Buffer.allocUnsafe(rows.length);
  let length = 0;
  for (const index of order) length += rows.copy(bytes, length, starts[index], starts[index + 1]);
  return { bytes, first: offsets[order[0]], last: offsets[order[order.length - 1]] };
}
