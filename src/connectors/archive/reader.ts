import { ThalwegError } from '../../base/errors.ts';
import { mixText } from '../../base/random.ts';
import type { Mark, PartitionReader, Slice } from '../log.ts';
import type { ObjectStore } from '../objects/store.ts';
import { type ArchiveFile, Cursor } from './cursor.ts';
import type { Row } from './row.ts';

type Place = {
  /** The stored offset of the last row that was read, and how many rows had it. */
  offset: number;
  repeats: number;
  /** The least offset that the next record may be given. */
  next: number;
  /** A hash of the names of the files that start at or before `offset`. */
  files: number;
};

const SLICE_BYTES = 2 ** 20;
const READ_AHEAD = 16 * 2 ** 20;

const comesAfter = (a: Cursor, b: Cursor) => (a.row.offset - b.row.offset || a.rank - b.rank) > 0;
const withName = (hash: number, { key }: ArchiveFile) => mixText(hash, key.slice(key.lastIndexOf('/') + 1));

/** Merges the files of one partition by offset. Rows that share one are given the next free offsets. */
export class ArchiveReader implements PartitionReader {
  readonly #store: ObjectStore;
  /** By first offset. */
  readonly #files: readonly ArchiveFile[];
  readonly #keyed: boolean;
  readonly #start: Place;
  readonly #end: number;
  /** The cursor with the next row is the last. */
  readonly #cursors: Cursor[] = [];
  #place: Place = { offset: -1, repeats: 0, next: 0, files: 0 };
  #opened = 0;
  #closed = false;

  constructor(store: ObjectStore, files: ArchiveFile[], keyed: boolean, from?: { mark: Mark; ended: boolean }) {
    this.#store = store;
    this.#files = files.toSorted((a, b) => a.first - b.first || a.lane - b.lane || a.serial - b.serial);
    this.#keyed = keyed;
    this.#start = (from?.mark as Place | null | undefined) ?? { ...this.#place };
    this.#place.next = this.#start.next;
    this.#end = files.reduce((end, file) => Math.max(end, file.last), 0);

    const behind = this.#files.filter((file) => file.first <= this.#start.offset);
    if (behind.reduce(withName, 0) !== this.#start.files || (from?.ended && behind.length < files.length)) {
      const problem = `The archive ${store.description} has gained or lost files since the last run read it.`;
      throw new ThalwegError('state', problem, 'Give a fresh --state to read it from the start.');
    }
  }

  async read(limit: number): Promise<Slice | undefined> {
    const place = this.#place;
    const taken: { row: Row; line: string; file: string; lineNumber: number }[] = [];
    const offsets: number[] = [];
    for (let bytes = 0; taken.length < limit && bytes < SLICE_BYTES && !this.#closed; ) {
      while (this.#fileIsDue()) await this.#openNext();
      const cursor = this.#cursors.pop();
      if (!cursor) break;
      const { row, line, name: file, lineNumber } = cursor;
      place.repeats = row.offset === place.offset ? place.repeats + 1 : 1;
      place.offset = row.offset;
      if ((place.offset - this.#start.offset || place.repeats - this.#start.repeats) > 0) {
        place.next = Math.max(place.next, row.offset) + 1;
        offsets.push(place.next - 1);
        taken.push({ row, line, file, lineNumber });
        bytes += line.length;
      }
      if (cursor.step() || (await cursor.advance())) this.#insert(cursor);
    }
    if (taken.length === 0 || this.#closed) return undefined;
    return {
      values: taken.map(({ row }) => row.value),
      offsets,
      nextOffset: place.next,
      timestamps: taken.map(({ row }) => row.time),
      keys: this.#keyed ? taken.map(({ row }) => row.key ?? null) : undefined,
      headers: taken.map(({ row }) => row.headers),
      mark: { ...place },
      locate: (index) => `${taken[index].file}, line ${taken[index].lineNumber}`,
      bytes: (index) => Buffer.from(taken[index].line),
    };
  }

  caughtUp(): boolean {
    return false;
  }

  share(): number {
    const { first } = this.#files[0];
    return Math.max(0, (this.#place.offset + 1 - first) / (this.#end + 1 - first));
  }

  async close(): Promise<void> {
    this.#closed = true;
  }

  #fileIsDue(): boolean {
    return this.#files[this.#opened]?.first <= (this.#cursors.at(-1)?.row.offset ?? Infinity);
  }

  async #openNext(): Promise<void> {
    const rank = this.#opened++;
    const file = this.#files[rank];
    this.#place.files = withName(this.#place.files, file);
    if (file.last < this.#start.offset) return;
    const chunkSize = () => Math.max(2 ** 14, Math.floor(READ_AHEAD / (this.#cursors.length + 4) ** 1.5));
    const cursor = new Cursor(this.#store, file, rank, chunkSize);
    if (await cursor.advance()) this.#insert(cursor);
  }

  #insert(cursor: Cursor): void {
    let [low, high] = [0, this.#cursors.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (comesAfter(this.#cursors[middle], cursor)) low = middle + 1;
      else high = middle;
    }
    this.#cursors.splice(low, 0, cursor);
  }
}
