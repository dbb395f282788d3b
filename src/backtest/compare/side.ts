// One side of a comparison: rows as JSON would give them back, and which of their fields say what a row is about.
import { clone } from '../../base/clone.ts';
import type { OutputRecord } from '../../connectors/log.ts';
import type { PlanStep } from '../../dsl/plan.ts';
import { parseJson, toJson } from '../../formats/json-text.ts';
import { isRunning, operatorOf } from '../../operators/registry.ts';
import type { Row } from '../../operators/runtime/row.ts';
import type { Collector } from '../destinations.ts';
import { isRecord, spellKey, VERDICT_FIELDS } from '../fields.ts';

export interface Entry {
  readonly value: unknown;
  /** A file has none. */
  readonly key?: string;
  readonly time?: number;
  /** The live application may not have come to it yet. */
  open?: boolean;
  /** A repair has since replaced or removed it. */
  withdrawn?: boolean;
  /** If a repair wrote it, the hash of the row that it was written from. */
  readonly repaired?: string;
  /** For a repair: their message, or our row as it would be written. */
  readonly message?: { partition: number; offset: number; timestamp: number; key: Uint8Array | null };
  readonly record?: OutputRecord;
}

export const asJson = (value: unknown): unknown => parseJson(toJson(value));

/** Whether an output's rows replace each other, and some may be skipped. */
export function isRunningResult(step: PlanStep): boolean {
  return operatorOf(step).oneForOne ? isRunningResult(step.inputs[0]) : isRunning(step);
}

const holdsKey = (cell: unknown, { key }: Row) =>
  key !== undefined &&
  (cell === key || (typeof key === 'object' && (key.includes(cell as never) || spellKey(cell) === spellKey(key))));
const TESTS = {
  key: holdsKey,
  window: (cell: unknown, { window }: Row) => window !== undefined && (cell === window.start || cell === window.end),
  time: (cell: unknown, { time }: Row) => time !== 0 && cell === time,
};

export class Side implements Collector {
  readonly entries: Entry[] = [];
  /** Rows that come from now on are open. */
  open = false;
  /** Whether entries keep their `record`. */
  keepsRecords = false;
  /** The fields that have held the key, an end of the window or the time in every row. */
  #fields: Record<keyof typeof TESTS, string[]> | undefined;

  add(row: Row): void {
    const value = asJson(row.value);
    const { key, time, headers, partition, offset } = row;
    const record = this.keepsRecords ? { value: clone(row.value), key, time, headers, partition, offset } : undefined;
    this.entries.push({ value, key: spellKey(key), time, open: this.open, record });
    const cells = isRecord(value) ? value : {};
    this.#fields ??= { key: Object.keys(cells), window: Object.keys(cells), time: Object.keys(cells) };
    for (const role of ['key', 'window', 'time'] as const) {
      this.#fields[role] = this.#fields[role].filter((field) => TESTS[role](cells[field], row));
    }
  }

  /** The fields by which a row is the same one, though its others have changed. */
  identity(running: boolean): { fields: string[]; holdsKey: boolean } {
    const { key = [], window = [], time = [] } = this.#fields ?? {};
    const first = this.entries[0]?.value;
    const all = isRecord(first) ? Object.keys(first) : [];
    const found = (fields: string[]) => ({ fields: [...new Set(fields)], holdsKey: key.length > 0 });
    if (running) return found([...key, ...window]);
    if (all.some((field) => VERDICT_FIELDS.includes(field)) && window.length === 0) {
      return found(
        time.length > 0 && key.length > 0 ? [...key, ...time] : all.filter((field) => !VERDICT_FIELDS.includes(field)),
      );
    }
    // Several rows of one window and key, such as itemsets, are told apart by their lists.
    const cells = first as Record<string, unknown>;
    const lists = all.filter((field) => Array.isArray(cells[field]) && !all.includes('anomaly'));
    const own = [...key, ...window, ...time, ...lists];
    return found(own.length > 0 ? own : all.filter((field) => typeof cells[field] === 'string'));
  }
}
