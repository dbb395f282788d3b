// Which rows are worth showing is known only at the end of a run, so until then they wait in a temporary file.
import { closeSync, mkdtempSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { positionOf } from '../../../engine/runtime/output/side-records.ts';
import { parseJson, toJson } from '../../../formats/json-text.ts';
import { compareRows, type Row } from '../../../operators/runtime/row.ts';
import type { Collector } from '../../destinations.ts';
import { spellKey } from '../../fields.ts';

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
  /** With `partitions`, what tells each row from the others. A key is an index into `#keys`. */
  readonly #identities = {
    key: [] as number[],
    time: [] as number[],
    input: [] as string[],
    offset: [] as number[],
    place: [] as string[],
  };
  readonly #keys = new Map<string, number>();
  #open: string[] = [];
  #read = { page: -1, lines: [] as string[] };

  add(row: Row): void {
    const input = positionOf(row)?.input ?? null;
    this.input = this.first && this.input !== input ? null : input;
    this.first ??= { key: row.key, time: row.time };
    this.#identify(row);
    if (this.#open.push(toJson(row.value) ?? 'null') < PAGE) return;
    const bytes = Buffer.from(this.#open.join('\n'));
    writeFileSync(this.#file, bytes);
    this.#pageStarts.push(this.#pageStarts[this.#pageStarts.length - 1] + bytes.length);
    this.#open = [];
  }

  #identify(row: Row): void {
    const [{ key, time, input, offset, place }, name] = [this.#identities, spellKey(row.key)];
    if (!this.#keys.has(name)) this.#keys.set(name, this.#keys.size);
    key.push(this.#keys.get(name) as number);
    time.push(row.time);
    input.push(row.input);
    this.partitions.push(row.partition);
    offset.push(row.offset);
    place.push(row.place);
  }

  /** Each row's number among those of its key and time, as `why --nth` counts them. It is 0 for the only one. */
  tieNumbers(): Uint32Array {
    const { key, time, input, offset, place } = this.#identities;
    const rowAt = (at: number) =>
      ({
        time: time[at],
        input: input[at],
        partition: this.partitions[at],
        offset: offset[at],
        place: place[at],
      }) as Row;
    const apart = (a: number, b: number) => time[a] - time[b] || key[a] - key[b];
    const order = [...time.keys()].sort((a, b) => apart(a, b) || compareRows(rowAt(a), rowAt(b)));
    const numbers = new Uint32Array(order.length);
    for (let index = 1; index < order.length; index++) {
      const [before, at] = [order[index - 1], order[index]];
      if (apart(before, at) !== 0) continue;
      numbers[before] ||= 1;
      numbers[at] = numbers[before] + 1;
    }
    return numbers;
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
