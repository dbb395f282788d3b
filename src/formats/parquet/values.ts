// Parquet's values as a pipeline sees them.
import { randomUUID } from 'node:crypto';
import type { FileMetaData } from 'hyparquet';

/** The library assigns fields by name, which would lose `__proto__`. So that text passes through it under this one. */
const STAND_IN = randomUUID();
const disguised = (text: string) => (text === '__proto__' ? STAND_IN : text);
export const revealed = (text: string): string => (text === STAND_IN ? '__proto__' : text);

const utf8 = new TextDecoder('utf-8', { ignoreBOM: true });
export const stringFromBytes = (bytes: Uint8Array) => bytes && disguised(utf8.decode(bytes));

export function disguiseNames({ schema, row_groups }: FileMetaData): void {
  for (const element of schema) element.name = disguised(element.name);
  for (const { meta_data } of row_groups.flatMap((group) => group.columns)) {
    if (meta_data) meta_data.path_in_schema = meta_data.path_in_schema.map(disguised);
  }
}

/** A 64-bit integer is a number where that is exact, and no value is null, at any depth. */
export function plainValue(value: unknown): unknown {
  if (typeof value === 'string') return revealed(value);
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  if (typeof value !== 'object' || value === null || value instanceof Date) return value ?? null;
  if (value instanceof Uint8Array) return Buffer.from(value);
  if (Array.isArray(value) || ArrayBuffer.isView(value)) return Array.from(value as unknown[], plainValue);
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [revealed(name), plainValue(item)]));
}
