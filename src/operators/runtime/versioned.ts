// Where a user's state lies in a stage's stores and in the rows on their way to it, so that `migrate` can reach all of it.
import type { PlanStep } from '../../dsl/plan.ts';
import type { StoreSpec } from '../../state/declared.ts';
import type { Row } from './row.ts';

/** Takes one state to the version that its step has now. */
export type Migrate = (state: unknown) => unknown;

/** Gives a value with each state in it migrated. It may change the value that it gets. */
export type Rewrite<T> = (value: T, migrate: Migrate) => T;

export interface Owner {
  /** The step whose `version` counts. */
  readonly step: PlanStep;
  /** A function has made the values of that step's state, so its `migrate` does not fit them. */
  readonly derived?: boolean;
}

/** The state in the rows of one port, both in a shuffle and in the queue where they wait. */
export interface Carried extends Owner {
  readonly rewrite: Rewrite<Row>;
}

/** The state in one store. A queue has rows, and any other store has values by name. */
export interface Holding extends Owner {
  readonly store: StoreSpec;
  readonly queue?: boolean;
  readonly rewrite: Rewrite<unknown>;
}

const whole = <T>(value: T, migrate: Migrate): T => migrate(value) as T;

export const holding = <V>(
  owner: Owner | undefined,
  store: StoreSpec<unknown, readonly [string, V]>,
  rewrite: Rewrite<V> = whole,
): Holding[] => (owner ? [{ ...owner, store, rewrite: rewrite as Rewrite<unknown> }] : []);

/** Rows whose values hold state, but for null, which deletes a row of a table. */
export const inValues = <V>(owner: Owner | undefined, rewrite: Rewrite<V> = whole): Carried | undefined =>
  owner && {
    ...owner,
    rewrite: (row, migrate) =>
      row.value === null ? row : Object.assign(row, { value: rewrite(row.value as V, migrate) }),
  };

/** The `toTable` that a table's rows come from, if they come from one alone. */
export function ownerOfRows(table: PlanStep): Owner | undefined {
  if (table.kind !== 'mapTable') return table.kind === 'toTable' ? { step: table } : undefined;
  const owner = ownerOfRows(table.inputs[0]);
  return owner && table.method === 'map' ? { ...owner, derived: true } : owner;
}
