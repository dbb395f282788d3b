// What the outputs `late` and `rejected` hold.
import { isUtf8 } from 'node:buffer';
import { inspect } from 'node:util';
import { clone } from '../../../base/clone.ts';
import type { Headers, Key, Position } from '../../../base/values.ts';
import { offsetAt, type Slice } from '../../../connectors/log.ts';
import { toJson } from '../../../formats/json-text.ts';
import { childRow, createRow, DERIVED, NEVER_LATE, PARTIAL, type Row } from '../../../operators/runtime/row.ts';
import { isKey } from '../../../state/keys.ts';
import { reasonOf } from '../user-errors.ts';

interface SideRecord {
  /** The record's key at that step. Of a message that could not be read, its key if that is text. */
  key?: Key;
  headers?: Headers;
  /** A record that is too large for its topic comes in parts: `data` is a piece of its JSON, in base64. */
  part?: { id: string; index: number; count: number; data: string };
}

export interface LateRecord extends SideRecord {
  step: string;
  /** `grace`: its own partition's watermark had passed it. `idle`: the step had gone on without its partition. */
  reason: 'grace' | 'idle';
  time: number;
  watermark: number;
  /** Null for the result of a window or a timer, and for records that were folded before they were found late. */
  position: Position | null;
  value: unknown;
  /** How many records were folded into `value`, if any were. */
  records?: number;
}

export interface RejectedRecord extends SideRecord {
  /** The step, input or output that set it aside. */
  step: string;
  reason: string;
  position: Position | null;
  /** Where it stands, for people: `orders.csv, line 1042`. */
  where?: string;
  /** What could not be decoded or failed the schema: the original bytes in base64, and as text if they are UTF-8. */
  bytes?: string;
  text?: string;
  /** With `onGap: 'skip'`, in place of a record: offsets that were gone, from `from` up to but not including `to`. */
  gap?: { partition: number; from: number; to: number };
  /** The original bytes of its message's key, in base64. */
  keyBytes?: string;
  /** What a function threw on, or an output refused. */
  value?: unknown;
}

export function positionOf({ input, partition, offset }: Row): Position | null {
  return input === PARTIAL || input.startsWith(DERIVED) ? null : { input, partition, offset };
}

/** A row's key and headers, as far as it has them, for its late or rejected record. */
export function keyAndHeadersOf({ key, headers }: Pick<Row, 'key' | 'headers'>): SideRecord {
  const hasHeaders = headers !== undefined && Object.keys(headers).length > 0;
  return { ...(key !== undefined && { key: clone(key) }), ...(hasHeaders && { headers: { ...headers } }) };
}

/** The row of `rejected` for a record of a slice that did not get into the pipeline. */
export function unreadRow(
  slice: Slice,
  index: number,
  { input, partition }: Omit<Position, 'offset'>,
  reason: string,
): Row {
  const position = { input, partition, offset: offsetAt(slice, index) };
  const [bytes, keyBytes, headers] = [Buffer.from(slice.bytes(index)), slice.keyBytes?.(index), slice.headers?.[index]];
  const key = keyBytes ? textOf(keyBytes) : [slice.keys?.[index]].find(isKey);
  const record: RejectedRecord = {
    step: input,
    reason,
    position,
    where: slice.locate(index),
    ...keyAndHeadersOf({ key, headers }),
  };
  if (keyBytes) record.keyBytes = keyBytes.toString('base64');
  if (isUtf8(bytes)) record.text = bytes.toString();
  record.bytes = bytes.toString('base64');
  return createRow(record, key, slice.timestamps?.[index] ?? 0, NEVER_LATE, input, partition, position.offset, headers);
}

const textOf = (bytes: Buffer) => (isUtf8(bytes) ? bytes.toString() : undefined);

/** A value that JSON can't hold, such as one that contains itself, is kept as Node prints it. */
function writable(value: unknown): unknown {
  try {
    toJson(value);
    return clone(value);
  } catch {
    return inspect(value, { depth: 100, maxArrayLength: null, maxStringLength: null });
  }
}

/** The row of `rejected` for a row that an output can't take. */
export function refusedRow(output: string, row: Row, error: unknown): Row {
  const record: RejectedRecord = {
    step: output,
    reason: reasonOf(error).replace(/\.$/, ''),
    position: positionOf(row),
    ...keyAndHeadersOf(row),
    value: writable(row.value),
  };
  return childRow(row, record, '');
}
