// What a file format is: a decoder from bytes to chunks of records, and one of two kinds of writer.
import type { ByteStream } from './bytes/byte-stream.ts';

/** What the first file that had a column of a table showed of it. It is stored in positions. */
export type ColumnGuess = {
  /** Whether it is text, where the schema leaves that open. */
  text?: boolean;
  /** Its decimal mark in files with this delimiter, and whether that is only the default. */
  mark?: '.' | ',';
  delimiter?: string;
  assumed?: boolean;
  order?: 'dmy' | 'mdy';
};

/** The guesses that hold for all files of an input, by column. A reader replaces the list, and never changes it. */
export interface Guesses {
  columns?: [name: string, guess: ColumnGuess][];
}

/** One file, already unzipped. */
export interface FileInput {
  /** For messages. */
  readonly name: string;
  readonly bytes: ByteStream;
  /** Where the same bytes lie on a local disk, if they do. */
  readonly path?: string;
  readonly guesses?: Guesses;
  /** The columns that its folders add, which it need not have itself. */
  readonly added?: readonly string[];
}

/** Consecutive records. They are counted before they are decoded, so that a resumed run passes over them quickly. */
export interface Chunk {
  readonly count: number;
  /** Called at most once. A bad record is an `Undecodable`. */
  decode(): unknown[];
  /** `line 12` or `row 3`. */
  place(index: number): string;
  bytes(index: number): Uint8Array;
}

/** Writes a format that grows at its end. */
export interface Encoder {
  encode(values: readonly unknown[]): string | Uint8Array;
  /** What must follow the last record. */
  tail?(): string;
  /** The columns so far. With them and whether anything was written, an encoder goes on after a restart. */
  readonly columns?: readonly string[];
  /** What was written with only the first `before` columns, as it would be written now. */
  widen?(written: AsyncIterable<Buffer>, before: number): AsyncIterable<string | Uint8Array>;
}

export interface EncoderStart {
  readonly empty: boolean;
  readonly columns?: readonly string[];
}

/** Writes a format whose schema depends on every record. Each call of `rows` reads them all again. */
export type WholeEncoder = (rows: () => AsyncIterable<unknown[]>) => AsyncIterable<Uint8Array>;

/** The same chunks, with each value passed through `change`. */
export async function* mapChunks(chunks: AsyncIterable<Chunk>, change: (value: unknown) => unknown) {
  for await (const chunk of chunks) yield { ...chunk, decode: () => chunk.decode().map((value) => change(value)) };
}
