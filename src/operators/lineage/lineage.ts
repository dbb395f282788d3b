// How an operator tells `thalweg why` what its results rest on. None of it is created in an ordinary run.
//
// The tracer sees by itself which row caused a result. An operator with state adds a `Lineage`, which is shown the rows
// that the operator takes, and names those among them that a result has from the state.
import type { Row } from '../runtime/row.ts';

/** A copy of a row as it left an operator, and the rows that it was made from. */
export interface Trail extends Readonly<Omit<Row, 'headers' | 'watermark'>> {
  /** It rests on a record that the question is about. Any other has no `sources`, and need not be kept. */
  readonly followed: boolean;
  readonly sources: readonly Source[];
}

/** Many rows, without a copy of their list: those from `from` up to but not including `to` that `has` accepts. */
export interface Stretch {
  readonly rows: readonly Trail[];
  readonly from: number;
  readonly to: number;
  has?(index: number): boolean;
}

/** Undefined stands for rows that are not followed. */
export type Source = Trail | Stretch | undefined;

/** What became of a row that no result rests on. */
export type Unused = 'dropped' | 'duplicate' | 'unmatched' | 'kept';

/** Where a result stands among those that one row or timer gave. */
export interface Turn {
  readonly port: number;
  readonly index: number;
  /** What the operator passed to `context.trace.note` for this result. */
  readonly note?: unknown;
}

export interface Lineage {
  /** An ordered step is about to take this row. */
  before?(row: Trail, port: number): void;
  /** The operator has taken this row: it was not late, and no function threw on it. */
  take?(row: Trail, port: number): void;
  /** `cause` is the row that the result came out with. A result of a window or a timer has none. */
  sources(result: Row, cause: Trail | undefined, turn: Turn): Source[];
  /** What a person should know of a result with these sources. */
  remark?(sources: readonly Source[]): string | undefined;
  /** The default is `kept` for a stage with state, and otherwise `dropped`. */
  readonly unused?: Unused;
  /** A port for messages between the stages of one step. Nobody asks what became of these. */
  readonly messagePort?: number;
}

/** Tells the rows of one step apart. */
export const idOf = ({ input, partition, offset, place }: Trail | Row): string =>
  `${input}/${partition}/${offset}/${place}`;

/** The first index at which a sorted list has `least` or more. */
function firstAtLeast(sorted: readonly number[], least: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] < least) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Rows in the order in which they were taken. Of one that is not followed it keeps only the time. */
export class Sequence {
  readonly #times: number[] = [];
  readonly #followed: Trail[] = [];
  readonly #indexes: number[] = [];

  get length(): number {
    return this.#times.length;
  }

  push(row: Trail): void {
    if (row.followed) {
      this.#followed.push(row);
      this.#indexes.push(this.length);
    }
    this.#times.push(row.time);
  }

  /** The index of the first row at or after a time, where the rows were taken in order of time. */
  indexAt(time: number): number {
    return firstAtLeast(this.#times, time);
  }

  /** The rows that it has now, from an index on. */
  slice(start = 0, end = this.length): Stretch | undefined {
    const [from, to] = [firstAtLeast(this.#indexes, start), firstAtLeast(this.#indexes, end)];
    return from < to ? { rows: this.#followed, from, to } : undefined;
  }

  since(time: number): Stretch | undefined {
    return this.slice(this.indexAt(time));
  }
}

/** A `Sequence` for each name, such as a key's text. */
export class Sequences extends Map<string, Sequence> {
  of(name: string): Sequence {
    const sequence = this.get(name) ?? new Sequence();
    if (sequence.length === 0) this.set(name, sequence);
    return sequence;
  }

  /** All the rows of a name, which it then forgets. */
  release(name: string): Stretch | undefined {
    const rows = this.get(name)?.slice();
    this.delete(name);
    return rows;
  }
}
