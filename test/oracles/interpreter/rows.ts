// Rows, and the total order that DESIGN gives them.

export type Key = undefined | boolean | number | string | readonly Key[];

export interface Span {
  start: number;
  end: number;
}

export type Origin =
  | { input: string; partition: number; offset: number }
  /** The result of a window or of a timer. */
  | { step: string; time: number; key: Key; span: number[] };

export interface Row {
  value: any;
  key: Key;
  time: number;
  window?: Span;
  headers: Record<string, string>;
  /** The watermark of its partition when it was read. */
  watermark: number;
  origin: Origin;
  /** Indexes, or a key in an array of its own. */
  place: (number | [Key])[];
  /** The input records that it was made from, each as `INPUT/PARTITION/OFFSET`. */
  used: string[];
  /** Set on the rows of a table that is valid at all times. */
  always?: boolean;
}

export const END = 8.64e15;

/** A user's function only ever gets a copy, and only a copy of its result is kept. */
export const copy = structuredClone;

export const contextOf = ({ key, time, window, headers }: Row) => copy({ key, time, window, headers });

export const placed = (row: Row, ...place: Row['place']): Row => ({ ...row, place: [...row.place, ...place] });

export function derived(
  step: string,
  key: Key,
  time: number,
  window: Span | undefined,
  value: unknown,
  ...place: number[]
) {
  const origin = { step, time, key, span: window ? [window.start, window.end] : [] };
  return { value: copy(value), key, time, window, headers: {}, watermark: -Infinity, origin, place, used: [] } as Row;
}

export const usedBy = (rows: readonly { used: string[] }[]) => [...new Set(rows.flatMap(({ used }) => used))];

/** The row, made from these rows too. */
export const using = <R extends Row>(row: R, ...others: ({ used: string[] } | undefined)[]): R => ({
  ...row,
  used: usedBy([row, ...others.flatMap((other) => other ?? [])]),
});

const RANKS = ['undefined', 'boolean', 'number', 'string', 'object'];

/** Orders keys, and so anything that is written as nested arrays of scalars. */
export function compare(a: Key, b: Key): number {
  if (typeof a !== typeof b) return RANKS.indexOf(typeof a) - RANKS.indexOf(typeof b);
  if (Array.isArray(a) && Array.isArray(b)) {
    for (let i = 0; i < a.length && i < b.length; i++) {
      const order = compare(a[i], b[i]);
      if (order) return order;
    }
    return a.length - b.length;
  }
  return a === b ? 0 : (a as number) < (b as number) ? -1 : 1;
}

/** Where a row stands among those of its time. */
export function rank({ origin, place }: Row): Key {
  return 'input' in origin
    ? [0, origin.input, origin.partition, origin.offset, place]
    : [1, origin.step, origin.key, origin.span, place];
}

export const sortBy = <T>(items: readonly T[], by: (item: T) => Key) => items.toSorted((a, b) => compare(by(a), by(b)));

export const inOrder = (rows: readonly Row[]) => sortBy(rows, (row) => [row.time, rank(row)]);

export const same = (a: Key, b: Key) => compare(a, b) === 0;

export const spanKey = (row: Row): Key => row.window && [row.window.start, row.window.end];

/** Groups in the order of their keys; each keeps the order of `items`. */
export function groups<T>(items: readonly T[], by: (item: T) => Key): T[][] {
  const found: T[][] = [];
  for (const item of sortBy(items, by)) {
    const last = found.at(-1);
    if (last && same(by(last[0]), by(item))) last.push(item);
    else found.push([item]);
  }
  return found;
}

export const perKey = (rows: readonly Row[]) => groups(inOrder(rows), (row) => row.key);

export const perKeyAndWindow = (rows: readonly Row[]) => groups(inOrder(rows), (row) => [row.key, spanKey(row)]);

/** When a step that drops nothing acts on a row. */
export const effective = (row: Row) => Math.max(row.time, row.watermark);

/** What a faulty function throws. The engine rejects its record, which then counts for nothing. */
export class Fault extends Error {}

/** What `make` gives, or nothing if it throws a Fault. `undo` is then called. */
export function unlessFault<T>(make: () => T[], undo = () => {}): T[] {
  try {
    return make();
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    undo();
    return [];
  }
}
