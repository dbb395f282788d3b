import { randomUUID } from 'node:crypto';
import { preview } from '../base/errors.ts';
import { didYouMean } from '../base/nearest.ts';
import type { Key } from '../base/values.ts';
import type { OutputRecord } from '../connectors/log.ts';
import { holderOf } from '../formats/field-path.ts';
import type { FileSettings } from '../formats/settings.ts';
import { timeColumn } from '../formats/time/time-column.ts';
import { Undecodable } from '../formats/undecodable.ts';
import type { Item } from './source.ts';

export interface Shaping extends FileSettings {
  /** The columns that hold the message's key and its time. */
  key?: string;
  time?: string;
  /** Adds `utc`, `uuid`, `sequence_id` and `index`, as if a device had just sent the record. */
  stamp?: boolean;
  /** Files hold `{key, value, headers}` rows, and a topic's keys are kept. */
  keyed?: boolean;
}

export interface Message {
  readonly item: Item;
  readonly key: Key | undefined;
  readonly time: number | undefined;
}

const hasFields = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

const plain = (name: string) => name.toLowerCase().replace(/\s/g, '');

/** As in a file's header, a column's letter case and spaces do not matter. */
function cellOf(value: unknown, column: string): unknown {
  if (!hasFields(value)) return new Undecodable(`it is ${preview(value, 60)}, which has no column "${column}"`);
  const [holder, field] = holderOf(value, column);
  if (holder && Object.hasOwn(holder, field)) return holder[field];
  const name = Object.keys(value).find((each) => plain(each) === plain(column));
  if (name !== undefined) return value[name];
  return new Undecodable(
    `it has no column "${column}". ${didYouMean(column, Object.keys(value))}`.replace(/\.? $/, ''),
  );
}

type Times = (cell: unknown) => number | Undecodable;

/** Reads the times of one pass over a source, as a run would read that column. */
export function timesOf(shaping: Shaping): Times {
  const read = timeColumn(shaping.time, shaping);
  let greatest = -Infinity;
  return (cell) => {
    const time = read(cell, greatest);
    if (typeof time === 'number') greatest = Math.max(greatest, time);
    return time;
  };
}

/** Finds a record's key and time, or says why it can't be sent. */
export function messageOf(item: Item, shaping: Shaping, times: Times): Message | Undecodable {
  const { value } = item;
  if (value instanceof Undecodable) return value;
  if (shaping.stamp && !hasFields(value)) return new Undecodable(`--stamp can't add fields to ${preview(value, 60)}`);
  const key = shaping.key === undefined ? item.key : cellOf(value, shaping.key);
  if (key instanceof Undecodable) return key;
  const cell = shaping.time === undefined ? undefined : cellOf(value, shaping.time);
  if (cell instanceof Undecodable) return cell;
  const time = shaping.time === undefined ? item.origin?.time : times(cell);
  return time instanceof Undecodable ? time : { item, key: (key ?? undefined) as Key | undefined, time };
}

/** The record to write, as the `sequence`th of the feed and the `index`th of its source. */
export function recordOf(
  { item, key, time }: Message,
  { sequence, index }: { sequence: number; index: number },
  { stamp, keyed }: Shaping,
  target: 'topic' | 'archive' | 'file',
): OutputRecord {
  const { headers, origin } = item;
  const now = stamp || target === 'topic' ? Date.now() : 0;
  let { value } = item;
  if (stamp) {
    value = {
      ...(value as object),
      utc: new Date(now).toISOString(),
      uuid: randomUUID(),
      sequence_id: sequence,
      index,
    };
  }
  if (keyed && target === 'file') value = { key: key ?? null, value, headers: headers ?? {} };
  // A topic takes the partition modulo its own count, so messages without a key are dealt out in turn.
  const partition = origin?.partition ?? (target === 'topic' ? sequence : 0);
  return { value, key, headers, time: time ?? now, partition, offset: origin?.offset ?? sequence };
}
