// What the engine asks of a connector. Files, topics, archives and arrays differ only below this line.
import type { Headers, Key } from '../base/values.ts';

/** Plain JSON that a connector hands over for the commit, and gets back after a restart. */
export type Mark = null | boolean | number | string | Mark[] | { [field: string]: Mark | undefined };

/** Consecutive records of one partition, decoded. It may be empty, where only markers or blank lines were passed. */
export interface Slice {
  /** The engine owns these, and may change them. A tombstone is `null`, and a bad record an `Undecodable`. */
  readonly values: unknown[];
  /** The offset of each record, or of the first if they follow without gaps. */
  readonly offsets: ArrayLike<number> | number;
  /** Above every offset so far, and at or below every later one. */
  readonly nextOffset: number;
  readonly timestamps?: ArrayLike<number>;
  /** Decoded keys. Only there if the input declares `key`; a key too may be `Undecodable`. */
  readonly keys?: readonly unknown[];
  readonly headers?: readonly (Headers | undefined)[];
  /** Where to open the partition so that it goes on after this slice. */
  readonly mark: Mark;
  /** Where a record stands, for people: `orders.csv, line 1042` or `topic orders, partition 2, offset 17`. */
  locate(index: number): string;
  /** A record's original bytes, for `rejected`. */
  bytes(index: number): Uint8Array;
  keyBytes?(index: number): Buffer | null;
}

export const offsetAt = ({ offsets }: Slice, index: number): number =>
  typeof offsets === 'number' ? offsets + index : offsets[index];

/** Some of a slice's records, by their indexes. It shares their values. */
export function partOf(slice: Slice, indexes: readonly number[]): Slice {
  const pick = <T>(column: ArrayLike<T>) => indexes.map((index) => column[index]);
  const { timestamps, keys, headers } = slice;
  return {
    ...slice,
    values: pick(slice.values),
    offsets: indexes.map((index) => offsetAt(slice, index)),
    timestamps: timestamps && pick(timestamps),
    keys: keys && pick(keys),
    headers: headers && pick(headers),
    locate: (index) => slice.locate(indexes[index]),
    bytes: (index) => slice.bytes(indexes[index]),
    keyBytes: (index) => slice.keyBytes?.(indexes[index]) ?? null,
  };
}

export interface PartitionReader {
  /**
   * The next slice: at most `limit` records and about a megabyte. It waits while there is nothing to read, and gives
   * undefined at the end. The engine has one call open at a time.
   */
  read(limit: number): Promise<Slice | undefined>;
  /** Whether the open call waits for records that nobody has written yet, rather than for a disk or a broker. */
  caughtUp(): boolean;
  /** How many records are left, where the connector can tell. */
  lag?(): number | undefined;
  /** The share that has been read, from 0 to 1, where the partition has a known end. */
  share?(): number | undefined;
  /** Settles an open `read`, in either way. */
  close(): Promise<void>;
}

/** A bound input. */
export interface Log {
  /** For people: a path, or `kafka:TOPIC`. Holds no secret. */
  readonly description: string;
  /** Whether slices have `timestamps`. */
  readonly stamped: boolean;
  /** Whether a partition can be opened at a mark. Standard input and iterables can't. */
  readonly resumable: boolean;
  /** Whether an end is only a place to stop for now (`--until-end`), which leaves windows open. */
  readonly pauses?: boolean;
  readonly partitions: readonly number[];
  /** `ended` says that an earlier run read to the end: a log that has changed since must refuse. */
  open(partition: number, from?: { mark: Mark; ended: boolean }): PartitionReader;
  /** Whether a read waits for a server that has stopped answering. */
  outOfReach?(): boolean;
  close?(): Promise<void>;
}

export interface OutputRecord {
  readonly value: unknown;
  readonly key: Key | undefined;
  /** Event time. It is 0 from a file without time, and next to END_OF_TIME for a result of `all()`. */
  readonly time: number;
  readonly headers: Headers | undefined;
  /** The position of the input record that it came from. For the result of a window or a timer, 0 and its time. */
  readonly partition: number;
  readonly offset: number;
  /** What `to({ route })` gave. */
  readonly route?: string;
}

/** An open output. Per batch the engine calls `write` any number of times, `prepare`, and after its commit `publish`. */
export interface OutputWriter {
  /** Encodes the records before it returns or resolves: their values may change later. */
  write(records: readonly OutputRecord[]): void | Promise<void>;
  /** Makes what was written durable, and returns what the commit must hold. `last` says that the run ends with it. */
  prepare(last: boolean): Promise<Mark>;
  /** The commit is durable: staged data may be shown. */
  publish(): Promise<void>;
  /** Whether it wants a commit though nothing was written, as an archive does when a file is old enough to roll. */
  due?(): boolean;
  /** Lets go of files and sockets. What was not committed is left for the next `open` to undo. */
  close(): Promise<void>;
}

export interface OpenOptions {
  readonly mark: Mark | undefined;
  readonly durable: boolean;
  /** Fires when a stop has waited long enough. A writer that waits for another program then throws its reason. */
  readonly abandon?: AbortSignal;
  /**
   * There if a record that can't be written need not stop the run. The writer hands it over, and writes what it gets
   * back in its place. `room` is the most bytes that one record may have, where that is limited.
   */
  readonly refuse?: (record: OutputRecord, error: unknown, room?: number) => readonly OutputRecord[];
}

/** A bound output. */
export interface Destination {
  readonly description: string;
  /**
   * With the mark of the last commit, it undoes what came after and publishes what that commit staged. Without one it
   * starts anew. Where the run keeps no state, `durable` is false and nothing needs to be synced.
   */
  open(options: OpenOptions): Promise<OutputWriter>;
  /** One lane's share, where the lanes of a Kafka run can write side by side from any number of machines. */
  forLane?(lane: number): Destination;
}
