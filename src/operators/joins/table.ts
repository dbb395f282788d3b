// A table travels as its changes: rows whose value is the key's new row, or null where it was deleted.

import { tap } from 'rxjs';
import { clone } from '../../base/clone.ts';
import type { PlanStep } from '../../dsl/plan.ts';
import { valuesStore } from '../../state/declared.ts';
import { keyText } from '../../state/keys.ts';
import type { Keyspace } from '../../state/keyspace.ts';
import { byKey, type Flow, type Planner, type StepDefinition } from '../runtime/definition.ts';
import type { Head, Pipe, StepContext } from '../runtime/operator.ts';
import { ordered } from '../runtime/ordered.ts';
import { NEVER_LATE, type Row } from '../runtime/row.ts';
import { mapValues } from '../stateless/map.ts';

const ROWS_BY_KEY = valuesStore<unknown>('state');

interface Change {
  before: unknown;
  after: unknown;
}

/** No change is late: one that is behind its partition's watermark takes effect at that watermark. */
function toTable(): Pipe {
  return tap(({ rows }) => {
    for (const row of rows) {
      row.time = Math.max(row.time, row.watermark);
      row.watermark = NEVER_LATE;
      row.window = undefined;
      row.value ??= null;
    }
  });
}

/** Applies a change to a copy of a table. Returns the row that it replaced, or null. */
export function applyChange(rows: Keyspace<unknown>, { key, value }: Row): unknown {
  const name = keyText(key);
  const before = rows.get(name) ?? null;
  if (value !== null) rows.set(name, value);
  else if (before !== null) rows.delete(name);
  return before;
}

/** Keeps the latest row of each key, and emits each change with the row that it replaced. */
function table(context: StepContext): Head {
  const rows = context.open(ROWS_BY_KEY);
  return ordered(context, {
    onRow(row, out) {
      const before = applyChange(rows, row);
      if (before === null && row.value === null) return;
      row.value = { before: clone(before), after: clone(row.value) } satisfies Change;
      out.push(row);
    },
  });
}

/** The stage that holds a table, which all that follow its changes share. */
function changesOf(step: PlanStep, planner: Planner, rows = planner.flowOf(step)): Flow {
  const spec = { ordered: true, stores: [ROWS_BY_KEY], view: (row: unknown) => row, create: table };
  return planner.once(step, 'changes', () => planner.stage(step, [byKey(rows)], spec));
}

/** A table with a name can be queried, so it is kept even if only joins use it. Returns its rows. */
export function keptIfNamed(step: PlanStep, planner: Planner, rows: Flow): Flow {
  if (step.name) changesOf(step, planner, rows);
  return rows;
}

export const toTableStep: StepDefinition<'toTable'> = {
  makesTable: true,
  passesUpdates: true,
  plan: (step, planner) => keptIfNamed(step, planner, planner.pipe(planner.flowOf(step.inputs[0]), step, toTable)),
  // A row may have been written at any time.
  reach: () => ({ back: Infinity }),
};

export const changesStep: StepDefinition<'changes'> = { plan: (step, planner) => changesOf(step.inputs[0], planner) };

export const toStreamStep: StepDefinition<'toStream'> = {
  passesUpdates: true,
  plan: (step, planner) =>
    planner.pipe(changesOf(step.inputs[0], planner), step, (context) =>
      mapValues(context, (change) => (change as Change).after),
    ),
};
