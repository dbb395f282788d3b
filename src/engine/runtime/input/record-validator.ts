// From a decoded record to what the pipeline sees: its value by the schema, its key and its event time.

import { formatDuration } from '../../../base/duration.ts';
import { preview } from '../../../base/errors.ts';
import { END_OF_TIME, type Key, START_OF_TIME } from '../../../base/values.ts';
import type { Slice } from '../../../connectors/log.ts';
import type { InputSpec } from '../../../dsl/plan.ts';
import { holderOf } from '../../../formats/field-path.ts';
import { type Field, shapeOf } from '../../../formats/schema-shape.ts';
import type { FileSettings } from '../../../formats/settings.ts';
import { type TimeColumn, timeColumn } from '../../../formats/time/time-column.ts';
import { Undecodable } from '../../../formats/undecodable.ts';
import { isKey } from '../../../state/keys.ts';
import { type Parser, parserOf } from './long-integers.ts';
import { describeFault } from './schema-faults.ts';

const DAY = 86_400_000;

/** Whether the schema takes nothing but a Date in the column of that name or path. */
function takesOnlyDates(schema: InputSpec['schema'], column: string): boolean {
  const inner = (outer: Field | undefined, name: string) => shapeOf(outer?.object)?.fields.get(name);
  const [first, ...rest] = column.split('.');
  const fields = shapeOf(schema)?.fields;
  const field = fields?.get(column) ?? rest.reduce(inner, fields?.get(first));
  return field?.kinds.size === 1 && field.kinds.has('date');
}

/** Judges one record at a time. What it found stands in its fields, which spares an object for each record. */
export class RecordValidator {
  value: unknown;
  key: Key | undefined;
  time = 0;
  readonly #spec: InputSpec;
  readonly #parseValue: Parser | undefined;
  readonly #parseKey: Parser | undefined;
  readonly #times: TimeColumn;
  readonly #asDate: boolean;

  constructor(spec: InputSpec, settings: FileSettings) {
    this.#spec = spec;
    this.#parseValue = spec.schema && parserOf(spec.schema);
    this.#parseKey = spec.key && parserOf(spec.key);
    const { time, timeFormat = settings.timeFormat, grace } = spec;
    this.#times = timeColumn(typeof time === 'string' ? time : undefined, { ...settings, timeFormat }, grace);
    this.#asDate = typeof time === 'string' && takesOnlyDates(spec.schema, time);
  }

  /** Returns why the record is rejected, or undefined. `greatest` is the greatest time accepted so far. */
  judge(slice: Slice, index: number, offset: number, greatest: number): string | undefined {
    const { schema, key, time, grace, maxAhead = DAY } = this.#spec;
    const raw = slice.values[index];
    if (raw instanceof Undecodable) return raw.reason;
    if (raw == null && !schema) return 'it is null, a tombstone, which only a nullable() schema lets in';

    // The column becomes epoch milliseconds, or a Date, before the schema sees it.
    let holder = raw as Record<string, unknown> | undefined;
    let field = time as string;
    let column = typeof time === 'string' && typeof raw === 'object' ? holder?.[field] : undefined;
    if (column === undefined && typeof time === 'string') {
      [holder, field] = holderOf(raw, time);
      column = holder?.[field];
    }
    if (holder && column !== undefined) {
      const fault = this.#readTime(column, greatest);
      if (fault) return fault;
      if (this.#asDate) holder[field] = new Date(this.time);
      else if (column !== this.time) holder[field] = this.time;
    }

    const parsed = this.#parseValue?.(raw);
    if (parsed && !parsed.success) return describeFault(parsed.error, raw);
    this.value = parsed ? parsed.data : raw;
    const keyFault = key && this.#readKey(slice.keys?.[index]);
    if (keyFault) return keyFault;

    const timestamp = slice.timestamps?.[index];
    if (time === undefined) {
      this.time = timestamp === undefined ? 0 : grace === undefined ? Math.max(timestamp, greatest) : timestamp;
      return undefined;
    }
    const fault = column === undefined ? this.#findTime(time, offset, timestamp, greatest) : undefined;
    if (fault) return fault;
    if (!(this.time > START_OF_TIME && this.time < END_OF_TIME - 1)) return `its time, ${this.time}, is no date`;
    if (timestamp === undefined || timestamp < 0 || this.time <= timestamp + maxAhead) return undefined;
    return `its time, ${new Date(this.time).toISOString()}, is over ${formatDuration(maxAhead)} ahead of its message's timestamp (see maxAhead)`;
  }

  #readTime(found: unknown, greatest: number): string | undefined {
    const time = this.#times(found, greatest);
    if (time instanceof Undecodable) {
      const { time: name } = this.#spec;
      return `${typeof name === 'string' ? `"${name}"` : 'what `time` returns'} should be a time, but ${time.reason}`;
    }
    this.time = time;
    return undefined;
  }

  #findTime(time: NonNullable<InputSpec['time']>, offset: number, timestamp: number | undefined, greatest: number) {
    if (typeof time === 'function') return this.#readTime(time(this.value, { offset, timestamp }), greatest);
    if (this.value === null) {
      // A tombstone has no column, so it follows the records before it.
      this.time = Math.max(greatest, START_OF_TIME + 1);
      return undefined;
    }
    const [holder, field] = holderOf(this.value, time);
    return holder?.[field] === undefined ? `its time, "${time}", is missing` : this.#readTime(holder[field], greatest);
  }

  #readKey(raw: unknown): string | undefined {
    if (raw instanceof Undecodable) return `its key can't be read: ${raw.reason}`;
    const parsed = this.#parseKey?.(raw ?? undefined);
    if (parsed?.error) return describeFault(parsed.error, raw ?? undefined, 'the key');
    const key = parsed?.data ?? undefined;
    if (key !== undefined && !isKey(key)) return `the key ${preview(key)} is no text, number, boolean or list of these`;
    this.key = key;
    return undefined;
  }
}
