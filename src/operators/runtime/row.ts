import type { Headers, Key, Span } from '../../base/values.ts';
import type { AnyContext } from '../../dsl/plan.ts';
import { keyText, numberText } from '../../state/keys.ts';
import type { Packing } from '../../state/keyspace.ts';

/** A place in the total order of records. */
export interface Point {
  readonly time: number;
  readonly input: string;
  readonly partition: number;
  readonly offset: number;
}

/** A record inside the engine. Whoever is handed a row owns it and its value, and may change both. */
export interface Row extends Point {
  value: unknown;
  /** An array here is never changed, and so may be shared. The same goes for `window` and `headers`. */
  key: Key | undefined;
  time: number;
  /** Its partition's watermark when it was read, or NEVER_LATE. */
  watermark: number;
  input: string;
  partition: number;
  offset: number;
  /** Tells apart, and orders, the rows that came from one record. */
  place: string;
  window: Span | undefined;
  headers: Headers | undefined;
}

export const NEVER_LATE = -Infinity;

/** The result of a window or a timer has this and its step's id as its `input`, and so sorts after all inputs. */
export const DERIVED = '\uffff';

/** The `input` of a row that holds a fold's state over `offset` records, in place of one record. */
export const PARTIAL = '';

/** Every row is made here, so that all have one shape. */
export function createRow(
  value: unknown,
  key: Key | undefined,
  time: number,
  watermark: number,
  input: string,
  partition: number,
  offset: number,
  headers: Headers | undefined,
): Row {
  return { value, key, time, watermark, input, partition, offset, place: '', window: undefined, headers };
}

/** Another row in the same position, with `place` added to its own. */
export function childRow(row: Row, value: unknown, place: string): Row {
  const child = createRow(value, row.key, row.time, row.watermark, row.input, row.partition, row.offset, row.headers);
  child.place = row.place + place;
  child.window = row.window;
  return child;
}

/** A row that comes from no one record. `origin` is DERIVED and the step's id. */
export function derivedRow(origin: string, value: unknown, key: Key | undefined, time: number, place: string): Row {
  const row = createRow(value, key, time, NEVER_LATE, origin, 0, time, undefined);
  row.place = place;
  return row;
}

export function windowResult(origin: string, value: unknown, key: Key | undefined, window: Span, place: string): Row {
  const row = derivedRow(origin, value, key, window.end - 1, place);
  row.window = window;
  return row;
}

/** An index as a part of a place: its digits in base 36 behind their count, so that places sort as text. */
function spell(index: number): string {
  const digits = index.toString(36);
  return String.fromCharCode(96 + digits.length) + digits;
}
const FIRST_PLACES = Array.from({ length: 256 }, (_, index) => spell(index));
export const placeOf = (index: number): string => (index < 256 ? FIRST_PLACES[index] : spell(index));

let lastSpan = { start: 0, end: 0, text: numberText(0) + numberText(0) };

/** Names a key, in its window if it has one. It serves as a key in a store, and as a place. */
export function slotOf(key: Key | undefined, window: Span | undefined): string {
  if (!window) return keyText(key);
  if (window.start !== lastSpan.start || window.end !== lastSpan.end) {
    lastSpan = { ...window, text: numberText(window.start) + numberText(window.end) };
  }
  return keyText(key) + lastSpan.text;
}

export function comparePoints(a: Point, b: Point): number {
  if (a.time !== b.time) return a.time < b.time ? -1 : 1;
  if (a.input !== b.input) return a.input < b.input ? -1 : 1;
  return a.partition - b.partition || a.offset - b.offset;
}

export const comparePlaces = (a: Row, b: Row): number => (a.place === b.place ? 0 : a.place < b.place ? -1 : 1);

export const compareRows = (a: Row, b: Row): number => comparePoints(a, b) || comparePlaces(a, b);

const NO_HEADERS: Headers = Object.freeze({});

/** What a user's function sees of a row. It is made for each call, so the function may keep or change it. */
export function contextOf({
  key,
  time,
  window,
  headers,
}: Pick<Row, 'key' | 'time' | 'window' | 'headers'>): AnyContext {
  return {
    key: typeof key === 'object' ? key.slice() : key,
    time,
    window: window && { start: window.start, end: window.end },
    headers: headers ? { ...headers } : NO_HEADERS,
  };
}

const FIELDS = 11;

/** Rows as one flat array, which JSON can hold wherever it can hold their values. It is a stored format. */
export const ROWS: Packing<Row[]> = {
  pack(rows) {
    const flat: unknown[] = [];
    for (const row of rows) {
      const watermark = row.watermark === NEVER_LATE ? null : row.time - row.watermark;
      flat.push(row.value, row.key ?? null, row.time, watermark, row.input, row.partition, row.offset, row.place);
      flat.push(row.window?.start ?? null, row.window?.end ?? null, row.headers ?? null);
    }
    return flat;
  },
  unpack(data) {
    const flat = data as never[];
    const rows: Row[] = [];
    for (let i = 0; i < flat.length; i += FIELDS) {
      const time: number = flat[i + 2];
      const watermark = flat[i + 3] === null ? NEVER_LATE : time - flat[i + 3];
      const [key, headers] = [flat[i + 1] ?? undefined, flat[i + 10] ?? undefined];
      const row = createRow(flat[i], key, time, watermark, flat[i + 4], flat[i + 5], flat[i + 6], headers);
      row.place = flat[i + 7];
      if (flat[i + 8] !== null) row.window = { start: flat[i + 8], end: flat[i + 9] };
      rows.push(row);
    }
    return rows;
  },
};

export const ROW: Packing<Row> = { pack: (row) => ROWS.pack([row]), unpack: (data) => ROWS.unpack(data)[0] };
