// What the outputs `late` and `rejected` hold.
import type { Position } from '../../base/values.ts';
import { DERIVED, PARTIAL, type Row } from '../../operators/runtime/row.ts';

export interface LateRecord {
  step: string;
  /** `grace`: its own partition's watermark had passed it. `idle`: the step had gone on without its partition. */
  reason: 'grace' | 'idle';
  time: number;
  watermark: number;
  /** Null for the result of a window or a timer, and for records that were folded before they were found late. */
  position: Position | null;
  value: unknown;
  /** How many records were folded into `value`, if any were. */
  records?: number;
}

export interface RejectedRecord {
  step: string;
  reason: string;
  position: Position | null;
  /** Where it stands, for people: `orders.csv, line 1042`. */
  where?: string;
  /** What could not be decoded or failed the schema: the original bytes in base64, and as text if they are UTF-8. */
  bytes?: string;
  text?: string;
  /** With `onGap: 'skip'`, in place of a record: offsets that were gone, from `from` up to but not including `to`. */
  gap?: { partition: number; from: number; to: number };
  /** What a function threw on. */
  value?: unknown;
}

export function positionOf({ input, partition, offset }: Row): Position | null {
  return input === PARTIAL || input.startsWith(DERIVED) ? null : { input, partition, offset };
}
