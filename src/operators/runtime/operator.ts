// What an operator is, and what the engine hands it.

import type { OperatorFunction } from 'rxjs';
import type { PlanStep } from '../../dsl/plan.ts';
import type { StoreSpec } from '../../state/declared.ts';
import type { OrderedLogic } from './ordered.ts';
import type { Progress } from './progress.ts';
import type { Row } from './row.ts';

/** Rows, and the progress that holds once they have been taken in. */
export interface Batch {
  readonly rows: Row[];
  readonly progress: Progress;
  /** The operator stopped short to keep the batch small, and wants to be called again, with input or without. */
  readonly more?: boolean;
}

/** A step within a stage. It emits once for each batch. */
export type Pipe = OperatorFunction<Batch, Batch>;

/** The first step of a stage. It gets one batch for each of its ports, and emits once for them. */
export type Head = OperatorFunction<readonly Batch[], Batch>;

/** An operator that has emitted this many rows for one batch leaves the rest for the next. */
export const ROW_BUDGET = 4096;

export interface StepContext {
  readonly id: string;
  /** One of the stores that the step has declared. */
  open<Container>(store: StoreSpec<Container>): Container;
  /** Whether a later run may start from this one's state. */
  readonly durable: boolean;
  /** This lane's number, and how many there are. */
  readonly lane: number;
  readonly lanes: number;
  /** The lane that holds a key. */
  laneOf(key: Row['key']): number;
  /** For each port of a head, a number that is the same for ports with the same inputs behind them. */
  readonly groups: readonly number[];
  /** Fires when the run is given up. */
  readonly signal: AbortSignal;
  /** Whether a commit follows this batch, so that nothing may stay outside the store. */
  flushing(): boolean;
  /** Reports a row that its partition's watermark had passed; `shortBy` more grace would have kept it. */
  late(row: Row, shortBy: number): void;
  /**
   * Reports a row that came after the step had gone on without its idle partition. Returns whether it is late. One of a
   * topic with neither `time` nor `grace` is not: the step takes it as if its time were `watermark`. One that is `applied`
   * all the same is only counted.
   */
  behind(row: Row, watermark: number, applied?: boolean): boolean;
  /** Whether `failed` returns, and the step must then be as it was before the row: see `withRollback`. */
  readonly rejects: boolean;
  /**
   * A user's function threw on a row. This throws, unless such rows are rejected. For the row of a timer or a window,
   * `during` ends the sentence "The step threw …".
   */
  failed(error: unknown, row: Row, during?: string): void;
  /** Adds to a count of the run, which the step's `warning` can read. */
  tally(name: string, by: number): void;
  /** The same context, but with errors put down to another step whose work this one does. */
  onBehalfOf(step: PlanStep): StepContext;
  /** The error for a throw that nothing can be rejected for. */
  stopped(error: unknown, during: string): Error;
  /** Offers the monitor a way to put a query to the step. */
  answerWith(answer: (query: unknown) => unknown[]): void;
  /** There only under `thalweg why`. */
  readonly trace?: {
    /** The logic of an ordered step, with its turns observed. */
    around(logic: OrderedLogic): OrderedLogic;
    /** Tells the step's lineage something about the next result of this turn. */
    note(note: unknown): void;
  };
}

/** The batch with only the rows for which `keep` is true. It may change a row; one that it throws on is `failed`. */
export function keepRows(context: StepContext, batch: Batch, keep: (row: Row) => boolean): Batch {
  const { rows } = batch;
  let kept = 0;
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    try {
      if (keep(row)) rows[kept++] = row;
    } catch (error) {
      context.failed(error, row);
    }
  }
  if (kept < rows.length) rows.length = kept;
  return batch;
}
