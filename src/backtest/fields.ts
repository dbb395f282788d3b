import { toJson } from '../formats/json-text.ts';

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** A field by its name, or by a path such as `value.label`. */
export function fieldOf(row: unknown, path: string): unknown {
  if (!isRecord(row)) return undefined;
  if (Object.hasOwn(row, path)) return row[path];
  const dot = path.indexOf('.');
  return dot < 0 ? undefined : fieldOf(fieldOf(row, path.slice(0, dot)), path.slice(dot + 1));
}

/** A key as a file of labels or a message spells it. */
export const spellKey = (key: unknown): string =>
  typeof key === 'string' ? key : key === undefined ? '' : toJson(key);

/** What a detector adds to a record. */
export const VERDICT_FIELDS: readonly string[] = ['score', 'anomaly', 'version', 'because'];

/** Where a row may say its time, if the pipeline reads none. */
export const TIME_FIELDS: readonly string[] = ['ts', 'time', 'timestamp', 'utc'];
