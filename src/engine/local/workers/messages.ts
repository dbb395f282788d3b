// What the main thread and a lane's thread tell each other.
import { type ErrorCode, ThalwegError } from '../../../base/errors.ts';
import type { Progress } from '../../../operators/runtime/progress.ts';
import { ROWS, type Row } from '../../../operators/runtime/row.ts';
import type { Memory } from '../../../state/budget.ts';
import { decodeValue, encodeValue } from '../../../state/encoding.ts';
import type { Question } from '../../inspect/questions.ts';
import type { Recipe } from '../../launch/recipe.ts';
import type { Counts } from '../../runtime/counts.ts';

export interface Setup {
  readonly recipe: Recipe;
  readonly index: number;
  readonly count: number;
  readonly generation: number | undefined;
  /** The LevelDB that the main thread writes and this one reads. Without one, the lane has throw-away state. */
  readonly folder: string | undefined;
  readonly memory: Memory;
}

export type Request =
  | {
      kind: 'run';
      feeds: { input: string; rows: Uint8Array; progress: Progress }[];
      shuffled: Uint8Array[];
      stages: [first: number, end: number];
      flush: boolean;
      /** The changes that the lane last gave have been written. */
      committed: boolean;
    }
  | { kind: 'inspect'; question: Question }
  | { kind: 'changes' | 'close' };

export interface Stepped {
  shuffled: [to: number, bytes: Uint8Array][];
  outputs: [name: string, rows: Uint8Array][];
  counts: Counts;
  more: boolean;
  crowded: boolean;
}

export type Reply = { result: unknown } | { failure: Failure };

export interface Failure {
  code?: ErrorCode;
  message: string;
  cause?: Error;
}

type Routed = Row & { route?: string };

/** A Buffer may be a view of a shared pool, all of which would be copied to the other thread. */
export const trimmed = (bytes: Uint8Array): Uint8Array =>
  bytes.length === bytes.buffer.byteLength ? bytes : new Uint8Array(bytes);

export function encodeRows(rows: readonly Routed[], step: string): Uint8Array {
  const routes = rows[0]?.route === undefined ? [] : rows.map(({ route }) => route);
  return trimmed(encodeValue([ROWS.pack(rows as Row[]), routes], step));
}

export function decodeRows(bytes: Uint8Array): Row[] {
  const [packed, routes] = decodeValue(bytes) as [unknown, string[]];
  const rows: Routed[] = ROWS.unpack(packed);
  for (const [index, route] of routes.entries()) rows[index].route = route;
  return rows;
}

export function failureOf(error: unknown): Failure {
  if (!(error instanceof Error)) return { message: String(error) };
  // Only the text of a user's throw is sure to cross to another thread.
  const copy = (thrown: Error) => Object.assign(new Error(thrown.message), { stack: thrown.stack });
  if (!(error instanceof ThalwegError)) return { message: error.message, cause: copy(error) };
  return {
    code: error.code,
    message: error.message,
    cause: error.cause instanceof Error ? copy(error.cause) : undefined,
  };
}

export function errorOf({ code, message, cause }: Failure): Error {
  if (!code) return cause ?? new Error(message);
  const at = message.lastIndexOf('\n');
  return new ThalwegError(code, message.slice(0, at), message.slice(at + 1), { cause });
}
