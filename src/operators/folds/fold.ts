import { clone } from '../../base/clone.ts';
import type { StepOf } from '../../dsl/plan.ts';
import { timerStore, valuesStore } from '../../state/declared.ts';
import type { Keyspace } from '../../state/keyspace.ts';
import type { StepContext } from '../runtime/operator.ts';
import { settled } from '../runtime/results.ts';
import { withRollback } from '../runtime/rollback.ts';
import { PARTIAL, type Row } from '../runtime/row.ts';
import type { Carried, Rewrite } from '../runtime/versioned.ts';

/** What reduceByKey, aggregate and count have in common. `add` and `merge` may change and keep their arguments. */
export interface Fold {
  first(value: unknown): unknown;
  add(state: unknown, value: unknown): unknown;
  merge(a: unknown, b: unknown): unknown;
  result(state: unknown): unknown;
}

export type FoldStep = StepOf<'reduceByKey' | 'aggregate' | 'count'>;

const COUNT: Fold = {
  first: () => 1,
  add: (count) => (count as number) + 1,
  merge: (a, b) => (a as number) + (b as number),
  result: (count) => count,
};

export function foldOf(step: FoldStep): Fold {
  // The first value is copied since it may be a constant that other records share, and `fn` may change it.
  if (step.kind === 'reduceByKey') return { first: clone, add: step.fn, merge: step.fn, result: settled };
  if (step.kind !== 'aggregate') return COUNT;
  const { aggregator } = step;
  return {
    first: (value) => aggregator.add(aggregator.create(), value),
    add: (state, value) => aggregator.add(state, value),
    merge: (a, b) => aggregator.merge(a, b),
    result: (state) => aggregator.result(state),
  };
}

/** What a store holds for a key: the fold's state, the greatest time in it, and the number of its records. */
export type Folded = [state: unknown, time: number, count: number];

export const FOLDED = valuesStore<Folded>('state');
/** When each window ends. A timer's rank is the window's start. */
export const ENDS = timerStore('ends');

export const rewriteFolded: Rewrite<Folded> = ([state, time, count], migrate) => [migrate(state), time, count];

/** The rows into a fold that hold its state, and not a record. */
export const partialsOf = (step: FoldStep, isState = (row: Row) => row.input === PARTIAL): Carried => ({
  step,
  rewrite: (row, migrate) => (isState(row) ? Object.assign(row, { value: migrate(row.value) }) : row),
});

/** Adds a record, or a combiner's partial result. */
export function absorb(fold: Fold, folded: Folded | undefined, { value, time, input, offset }: Row): Folded {
  const partial = input === PARTIAL;
  if (!folded) return partial ? [value, time, offset] : [fold.first(value), time, 1];
  folded[0] = partial ? fold.merge(folded[0], value) : fold.add(folded[0], value);
  folded[1] = Math.max(folded[1], time);
  folded[2] += partial ? offset : 1;
  return folded;
}

/**
 * Gives a way to add a row to the state in a slot, which returns whether the slot is new. `then` sees the state after
 * the row. If it or the fold throws, the slot stays as it was.
 */
export function foldingInto(
  context: StepContext,
  states: Keyspace<Folded>,
  fold: Fold,
  then?: (folded: Folded) => void,
) {
  const change = withRollback(context, [0, 1, 2], (folded: Folded, row: Row) => {
    absorb(fold, folded, row);
    then?.(folded);
  });
  return (row: Row, slot: string): boolean => {
    const known = states.get(slot);
    const folded = known ?? absorb(fold, undefined, row);
    if (known) change(known, row);
    else then?.(folded);
    states.set(slot, folded);
    return !known;
  };
}
