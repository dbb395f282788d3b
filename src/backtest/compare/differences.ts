// What our rows add to theirs, remove from them and change in them. Order plays no part.
import { fieldOf, isRecord } from '../fields.ts';
import type { Entry } from './side.ts';

const TOLERANCE = 1e-9;
const MOST_EXAMPLES = 10;

export interface Differences {
  same: number;
  added: number;
  removed: number;
  changed: number;
  /** Rows that the live application has not closed yet, which are no difference. */
  open: number;
  /** In how many of the changed rows each field differs. */
  fields: Record<string, number>;
  /** The first few of each kind. `before` is their row, and `after` ours. */
  examples: { kind: 'added' | 'removed' | 'changed'; before?: unknown; after?: unknown }[];
}

/** A row of theirs, one of ours, or one that takes the other's place. */
export interface Change {
  readonly was?: Entry;
  readonly is?: Entry;
}

export interface Matching {
  readonly by: readonly string[];
  /** Whether the rows' keys count beside those fields. */
  readonly byKey: boolean;
  /** Only the last row of each identity counts. */
  readonly running: boolean;
  readonly ignore: readonly string[];
}

const fieldsOf = (a: object, b: object) => [...new Set([...Object.keys(a), ...Object.keys(b)])].sort();
const kindOf = (value: unknown) => (value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value);

/** An order of JSON values in which numbers within the tolerance are equal. */
function order(a: unknown, b: unknown): number {
  if (a === b) return 0;
  if (kindOf(a) !== kindOf(b)) return kindOf(a) < kindOf(b) ? -1 : 1;
  if (typeof a === 'number' && typeof b === 'number') {
    // Whole numbers are counts, times and ids. A second is less than a billionth of a time, and still matters.
    const exact = Number.isSafeInteger(a) && Number.isSafeInteger(b);
    return !exact && Math.abs(a - b) <= TOLERANCE * Math.max(Math.abs(a), Math.abs(b)) ? 0 : a - b;
  }
  if (typeof a !== 'object') return (a as string) < (b as string) ? -1 : 1;
  const [left, right] = [a, b] as Record<string, unknown>[];
  for (const field of fieldsOf(left, right)) {
    const found = order(
      Object.hasOwn(left, field) ? left[field] : undefined,
      Object.hasOwn(right, field) ? right[field] : undefined,
    );
    if (found !== 0) return found;
  }
  return 0;
}

const rounded = (_: string, value: unknown) =>
  typeof value === 'number' && !Number.isInteger(value) ? Number(value.toPrecision(6)) : value;

/** An entry without the fields that don't count. */
type Counted = Entry & { readonly whole?: Entry };

function without(entry: Entry, ignore: readonly string[]): Counted {
  if (ignore.length === 0 || !isRecord(entry.value)) return entry;
  return {
    ...entry,
    whole: entry,
    value: Object.fromEntries(Object.entries(entry.value).filter(([field]) => !ignore.includes(field))),
  };
}

/** The entries of each side that the other has no equal of. */
function unmatched(sides: readonly Entry[][]): Entry[][] {
  // Of equal rows, those that are due are matched first.
  const [theirs, ours] = sides.map((side) =>
    side.toSorted((a, b) => order(a.value, b.value) || Number(a.open) - Number(b.open) || 0),
  );
  const left: Entry[][] = [[], []];
  for (let [i, j] = [0, 0]; i < theirs.length || j < ours.length; ) {
    const found = i === theirs.length ? 1 : j === ours.length ? -1 : order(theirs[i].value, ours[j].value);
    if (found < 0) left[0].push(theirs[i]);
    if (found > 0) left[1].push(ours[j]);
    if (found <= 0) i++;
    if (found >= 0) j++;
  }
  return left;
}

export function differences(
  theirs: readonly Entry[],
  ours: readonly Entry[],
  { by, byKey, running, ignore }: Matching,
  onChange: (change: Change) => void = () => {},
): Differences {
  const groups = new Map<string, Entry[][]>();
  for (const [side, entries] of [theirs, ours].entries()) {
    for (const entry of entries) {
      const name = JSON.stringify([byKey && entry.key, by.map((field) => fieldOf(entry.value, field))], rounded);
      const group = groups.get(name) ?? [[], []];
      if (running) group[side] = [];
      if (!entry.withdrawn) group[side].push(without(entry, ignore));
      groups.set(name, group);
    }
  }

  const result = { same: 0, added: 0, removed: 0, changed: 0, open: 0, examples: [] as Differences['examples'] };
  const fields = new Map<string, number>();
  const note = (kind: Differences['examples'][number]['kind'], before?: Counted, after?: Counted) => {
    onChange({ was: before?.whole ?? before, is: after?.whole ?? after });
    if (result[kind]++ < MOST_EXAMPLES) result.examples.push({ kind, before: before?.value, after: after?.value });
  };
  for (const group of groups.values()) {
    const [before, after] = unmatched(group);
    result.same += group[1].length - after.length;
    after.sort((a, b) => Number(a.open) - Number(b.open));
    for (let index = 0; index < Math.max(before.length, after.length); index++) {
      const [was, is] = [before.at(index), after.at(index)];
      if (is?.open && (running || !was)) result.open++;
      else note(!was ? 'added' : !is ? 'removed' : 'changed', was, is);
      if (!isRecord(was?.value) || !isRecord(is?.value) || (running && is.open)) continue;
      for (const field of fieldsOf(was.value, is.value)) {
        if (order(fieldOf(was.value, field), fieldOf(is.value, field)) !== 0)
          fields.set(field, (fields.get(field) ?? 0) + 1);
      }
    }
  }
  return { ...result, fields: Object.fromEntries(fields) };
}
