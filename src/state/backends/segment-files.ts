import { closeSync, fstatSync, ftruncateSync, openSync, readdirSync, readSync, rmSync, writeSync } from 'node:fs';
import path from 'node:path';

const EXTENSION = '.values';

interface Segment {
  readonly start: number;
  readonly descriptor: number;
}

/**
 * One long run of bytes in files that are only appended to, each named by the position at which it starts.
 * The calls are synchronous: most are served by the page cache, in less time than a thread would take to wake.
 */
export class SegmentFiles {
  readonly #folder: string;
  readonly #segments: Segment[] = [];
  end: number;

  /** Opens the bytes from `start` up to `end`, and deletes what a crash left around them. */
  constructor(folder: string, start: number, end: number) {
    this.#folder = folder;
    this.end = end;
    const names = readdirSync(folder).filter((name) => name.endsWith(EXTENSION));
    for (const first of names.map((name) => Number.parseInt(name, 10)).sort((a, b) => a - b)) {
      if (first < end) this.#segments.push({ start: first, descriptor: openSync(this.#pathOf(first), 'r+') });
      else rmSync(this.#pathOf(first));
    }
    const last = this.#segments.at(-1);
    if (last && fstatSync(last.descriptor).size > end - last.start) ftruncateSync(last.descriptor, end - last.start);
    this.dropBefore(start);
  }

  #pathOf(start: number): string {
    return path.join(this.#folder, `${String(start).padStart(16, '0')}${EXTENSION}`);
  }

  /** Fills `target` from one segment, as far as that goes. Returns how many bytes it got. */
  read(target: Uint8Array, length: number, position: number): number {
    const segments = this.#segments;
    let [low, high] = [0, segments.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (segments[middle].start <= position) low = middle + 1;
      else high = middle;
    }
    if (low === 0) return 0;
    const { descriptor, start } = segments[low - 1];
    return readSync(descriptor, target, 0, length, position - start);
  }

  /** The bytes stay in one segment, which is a new one if the last has reached `segmentBytes`. */
  append(bytes: Uint8Array, length: number, segmentBytes: number): void {
    let last = this.#segments.at(-1);
    if (!last || this.end - last.start >= segmentBytes) {
      last = { start: this.end, descriptor: openSync(this.#pathOf(this.end), 'w+') };
      this.#segments.push(last);
    }
    for (let done = 0; done < length; ) {
      done += writeSync(last.descriptor, bytes, done, length - done, this.end - last.start + done);
    }
    this.end += length;
  }

  /** Deletes the segments that end at or before a position. */
  dropBefore(position: number): void {
    while (this.#segments.length > 1 && this.#segments[1].start <= position) {
      const { start, descriptor } = this.#segments.shift() as Segment;
      closeSync(descriptor);
      rmSync(this.#pathOf(start));
    }
  }

  close(): void {
    for (const { descriptor } of this.#segments.splice(0)) closeSync(descriptor);
  }
}
