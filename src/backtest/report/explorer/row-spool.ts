// Which rows are worth showing is known only at the end of a run, so until then they wait in a temporary file.
import { closeSync, mkdtempSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { positionOf } from '../../../engine/runtime/output/side-records.ts';
import { parseJson, toJson } from '../../../formats/json-text.ts';
import type { Row } from '../../../operators/runtime/row.ts';
import type { Collector } from '../../destinations.ts';

const PAGE = 64;

/** Rows are known by their place in the order of arrival. */
export class RowSpool implements Collector {
  readonly partitions: number[] = [];
  /** The input that every row stems from, if there is one. */
  input: string | null | undefined;
  first: Pick<Row, 'key' | 'time'> | undefined;
  readonly #folder = mkdtempSync(join(tmpdir(), 'thalweg-'));
  readonly #file = openSync(join(this.#folder, 'rows'), 'w+');
  readonly #pageStarts = [0];
  #open: string[] = [];
  #read = { page: -1, lines: [] as string[] };

  add(row: Row): void {
    const input = positionOf(row)?.input ?? null;
    this.input = this.first && this.input !== input ? null : input;
    this.first ??= { key: row.key, time: row.time };
    this.partitions.push(row.partition);
    if (this.#open.push(toJson(row.value) ?? 'null') < PAGE) return;
    const bytes = Buffer.from(this.#open.join('\n'));
    writeFileSync(this.#file, bytes);
    this.#pageStarts.push(this.#pageStarts[this.#pageStarts.length - 1] + bytes.length);
    this.#open = [];
  }

  valueAt(arrival: number): unknown {
    const page = Math.floor(arrival / PAGE);
    const [start, end] = this.#pageStarts.slice(page, page + 2);
    if (end === undefined) return parseJson(this.#open[arrival % PAGE]);
    if (page !== this.#read.page) {
      const bytes = Buffer.allocUnsafe(end - start);
      readSync(this.#file, bytes, 0, bytes.length, start);
      this.#read = { page, lines: bytes.toString().split('\n') };
    }
    return parseJson(this.#read.lines[arrival % PAGE]);
  }

  discard(): void {
    closeSync(this.#file);
    rmSync(this.#folder, { recursive: true, force: true });
  }
}
