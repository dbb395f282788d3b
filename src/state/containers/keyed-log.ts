import type { Key } from '../../base/values.ts';
import { asBuffer, decodeLine, encodeLine } from '../encoding.ts';
import { compareKeys, keyText } from '../keys.ts';
import type { Codec, Keyspace, Packing } from '../keyspace.ts';
import type { Buffered, Store } from '../store.ts';
import { Cell } from './cell.ts';
import { LogIndex } from './log-index.ts';

/** A segment ends at a commit, or at either size. Finding one item reads its whole segment. */
const SEGMENT_ITEMS = 64;
const SEGMENT_BYTES = 8192;
const [OPEN, COMMA, NEWLINE, CLOSE] = Buffer.from('[,\n]');

/** A JSON array with an item on each line, so that one item can be decoded without the others. */
class Segment {
  bytes: Buffer;
  /** Where each line ends, which is at its comma or at the closing bracket. */
  readonly ends: number[] = [];

  constructor(bytes: Buffer = Buffer.alloc(0)) {
    this.bytes = bytes;
    for (let at = bytes.indexOf(NEWLINE); at >= 0; at = bytes.indexOf(NEWLINE, at + 1)) this.ends.push(at - 1);
    if (bytes.length > 0) this.ends.push(bytes.length - 1);
  }

  get size(): number {
    return (this.ends.at(-1) ?? -1) + 1;
  }

  line(place: number): string {
    return this.bytes.toString('utf8', place === 0 ? 1 : this.ends[place - 1] + 2, this.ends[place]);
  }

  add(line: Uint8Array): void {
    const { size } = this;
    const end = size + 1 + line.length;
    if (end >= this.bytes.length) {
      const larger = Buffer.allocUnsafe(size === 0 ? end + 1024 : Math.max(end + 1, SEGMENT_BYTES + 512));
      this.bytes.copy(larger, 0, 0, size);
      this.bytes = larger;
    }
    if (size > 0) this.bytes[size - 1] = COMMA;
    this.bytes[size] = size > 0 ? NEWLINE : OPEN;
    this.bytes.set(line, size + 1);
    this.bytes[end] = CLOSE;
    this.ends.push(end);
  }
}

const SEGMENTS: Codec<Segment> = {
  encode: ({ bytes, size }) => bytes.subarray(0, size),
  decode: (bytes) => new Segment(asBuffer(bytes)),
};

/** The number of the first segment, of the first item in it that is left, and of the next item to come. An empty log has none. */
type Bounds = readonly [segment: number, first: number, end: number] | undefined;
const sameBounds = (a: Bounds, b: Bounds): boolean => a?.[1] === b?.[1] && a?.[2] === b?.[2];

export interface Timed {
  readonly time: number;
  readonly key: Key | undefined;
}

/**
 * A first-in, first-out queue whose items can also be found by key: state that expires by time.
 * Items are numbered as they come, and stored in segments that are written once and deleted whole, each under the number
 * of its first item. The index from keys to items is only in memory, and is built from the segments at each start.
 * An item can't be changed, but it can be marked.
 */
export class KeyedLog<T extends Timed> implements Buffered {
  readonly buffered = 0;
  readonly weight = 0;
  readonly #step: string;
  readonly #packing: Packing<T>;
  readonly #segments: Keyspace<Segment>;
  /** For each segment, the places of its marked items. */
  readonly #marks: Keyspace<number[]>;
  readonly #bounds: Cell<Bounds>;
  readonly #index: LogIndex;
  /** The segment that new items go to. */
  #open: Segment | undefined;

  constructor(store: Store, step: string, name: string, packing: Packing<T>) {
    this.#step = step;
    this.#packing = packing;
    this.#segments = store.encodedKeyspace(step, name, SEGMENTS);
    this.#marks = store.keyspace(step, `${name}-marks`);
    // Buffers are saved in this order, so the cell gets its value before it is saved.
    store.register(this);
    this.#bounds = new Cell<Bounds>(store, step, `${name}-bounds`, undefined, sameBounds);
    const [firstSegment, first, end] = this.#bounds.value ?? [0, 0, 0];
    this.#index = new LogIndex(first);
    for (let segment = firstSegment; segment < end; segment = this.#index.end) {
      const lines = this.#segments.read(String(segment)) as Segment;
      for (let place = this.#index.end - segment; place < lines.ends.length; place++) {
        const { key, time } = this.#decode(lines, place);
        this.#index.push(hashable(key), time, place);
      }
    }
  }

  #decode(segment: Segment, place: number): T {
    return this.#packing.unpack(decodeLine(segment.line(place)));
  }

  #segmentOf(number: number): string {
    return String(number - this.#index.placeOf(number));
  }

  /** The number of the first item. */
  get first(): number {
    return this.#index.first;
  }

  get firstTime(): number | undefined {
    return this.#index.firstTime;
  }

  /** It keeps a copy. Returns the item's number. */
  push(item: T): number {
    const line = encodeLine(this.#packing.pack(item), this.#step);
    const number = this.#index.end;
    if (!this.#open) {
      this.#open = new Segment();
      this.#segments.insert(String(number), this.#open);
    }
    const segment = this.#open;
    this.#index.push(hashable(item.key), item.time, segment.ends.length);
    segment.add(line);
    if (segment.ends.length < SEGMENT_ITEMS && segment.size < SEGMENT_BYTES) return number;
    // This has it weighed at its full size.
    this.#segments.set(this.#segmentOf(number), segment);
    this.#open = undefined;
    return number;
  }

  /** A copy of an item. */
  at(number: number): T {
    return this.#decode(this.#segments.get(this.#segmentOf(number)) as Segment, this.#index.placeOf(number));
  }

  /** Shows a copy of each item of a key, in order. */
  each(key: Key | undefined, visit: (item: T, number: number) => void): void {
    for (const number of this.#index.find(hashable(key))) {
      const item = this.at(number);
      if (compareKeys(item.key, key) === 0) visit(item, number);
    }
  }

  /** Every item with its mark, in order. */
  *scan(): Generator<[item: T, marked: boolean], void> {
    for (let number = this.first; number < this.#index.end; ) {
      const segment = this.#segmentOf(number);
      const [lines, marks] = [this.#segments.read(segment) as Segment, this.#marks.read(segment) ?? []];
      for (let place = this.#index.placeOf(number); place < lines.ends.length; place++, number++) {
        yield [this.#decode(lines, place), marks.includes(place)];
      }
    }
  }

  mark(number: number): void {
    if (this.isMarked(number)) return;
    const segment = this.#segmentOf(number);
    this.#marks.set(segment, [...(this.#marks.get(segment) ?? []), this.#index.placeOf(number)]);
  }

  isMarked(number: number): boolean {
    return this.#marks.get(this.#segmentOf(number))?.includes(this.#index.placeOf(number)) === true;
  }

  /** Removes the first item, without reading it. */
  shift(): void {
    const index = this.#index;
    const last = index.first + 1 === index.end;
    if (last || index.placeOf(index.first + 1) === 0) {
      const segment = this.#segmentOf(index.first);
      this.#segments.delete(segment);
      if (this.#marks.read(segment)) this.#marks.delete(segment);
      if (last) this.#open = undefined;
    }
    index.shift();
  }

  save(): void {
    const { first, end } = this.#index;
    this.#open = undefined;
    this.#bounds.value = first === end ? undefined : [first - this.#index.placeOf(first), first, end];
  }
}

const hashable = (key: Key | undefined): string => (typeof key === 'string' ? key : keyText(key));
