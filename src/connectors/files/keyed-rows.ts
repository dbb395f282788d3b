import { preview } from '../../base/errors.ts';
import type { Headers } from '../../base/values.ts';
import type { ReadOptions } from '../../formats/settings.ts';
import { keyReviverFor, reviverFor } from '../../formats/typed-fields.ts';
import { Undecodable } from '../../formats/undecodable.ts';

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

function flawOf(row: unknown): Undecodable | undefined {
  if (row instanceof Undecodable) return row;
  if (!isObject(row) || !('key' in row || 'value' in row)) {
    return new Undecodable(`this input reads keys, so a row should be {key, value}, but it is ${preview(row, 80)}`);
  }
  const headers = row.headers ?? {};
  if (isObject(headers) && Object.values(headers).every((header) => typeof header === 'string')) return undefined;
  return new Undecodable(`"headers" should hold only texts, but is ${preview(headers, 80)}`);
}

/** Takes `{key, value, headers}` rows apart. A row without a value is a tombstone. */
export function splitKeyedRows(rows: readonly unknown[], options: ReadOptions) {
  const same = (value: unknown) => value;
  const [reviveKey, revive] = [keyReviverFor(options) ?? same, reviverFor(options, 'json') ?? same];
  const parts = rows.map((row) => {
    const flaw = flawOf(row);
    return flaw ? { value: flaw } : (row as { key?: unknown; value?: unknown; headers?: Headers | null });
  });
  return {
    values: parts.map((part) => revive(part.value ?? null)),
    keys: parts.map((part) => reviveKey(part.key ?? null)),
    headers: parts.map((part) => part.headers ?? undefined),
  };
}
