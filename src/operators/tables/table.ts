// A table travels as its changes: rows whose value is the key's new row, or null where it was deleted.

import { tap } from 'rxjs';
import { clone } from '../../base/clone.ts';
import { ThalwegError } from '../../base/errors.ts';
import type { PlanStep, RowFunction } from '../../dsl/plan.ts';
import { valuesStore } from '../../state/declared.ts';
import { keyText } from '../../state/keys.ts';
import type { Keyspace } from '../../state/keyspace.ts';
import { causeOnly } from '../lineage/streams.ts';
import { expiredRow, newAndReplaced, newRowOnly } from '../lineage/tables.ts';
import { byKey, carrying, type Flow, type Planner, type Port, type StepDefinition } from '../runtime/definition.ts';
import type { Head, Pipe, StepContext } from '../runtime/operator.ts';
import { ordered } from '../runtime/ordered.ts';
import { NEVER_LATE, type Row } from '../runtime/row.ts';
import { type Carried, type Holding, holding, inValues, ownerOfRows } from '../runtime/versioned.ts';
import { mapValues } from '../stateless/map.ts';
import { expireRows, expiryStores } from './expiry.ts';
import { inSequence, LAST_CHANGE } from './sequence.ts';

export const ROWS_BY_KEY = valuesStore<unknown>('state');

export interface Change<V = unknown> {
  before: V | null;
  after: V | null;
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

/** Replaces each row with what `fn` makes of it, where null and undefined delete it. */
export const mapRows = (context: StepContext, fn: RowFunction): Pipe =>
  mapValues(context, (row, about) => (row === null ? null : (fn(row, about) ?? null)));

/** Turns each `Change` into the new row. */
export const newRows = (context: StepContext): Pipe => mapValues(context, (change) => (change as Change).after);

/** Keeps the latest row of each key, or the part that `keep` gives, and emits each change with what it replaced. */
function table(context: StepContext, keep: (row: unknown) => unknown = clone): Head {
  const rows = context.open(ROWS_BY_KEY);
  return inSequence(context, (next) =>
    ordered(context, {
      ofTables: true,
      onRow(row, out) {
        next(row);
        const after = row.value;
        if (after !== null) row.value = keep(after);
        const before = applyChange(rows, row);
        if (before === null && after === null) return;
        row.value = { before, after } satisfies Change;
        out.push(row);
      },
    }),
  );
}

/** A port that takes a table's changes. */
export const rowsOf = (table: PlanStep, port: Port): Port => carrying(port, inValues(ownerOfRows(table)));

interface TablePart {
  readonly id?: string;
  keep?(row: unknown): unknown;
  readonly carries?: Carried;
  readonly holdings?: readonly Holding[];
}

/** A stage that holds a table. With an `id` it is a part of a step, and can't be queried. */
export function tableStage(
  step: PlanStep,
  planner: Planner,
  rows: Flow,
  { id, keep, carries, holdings }: TablePart,
): Flow {
  return planner.stage(step, [carrying(byKey(rows), carries)], {
    id,
    holdings,
    ordered: true,
    stores: [ROWS_BY_KEY, LAST_CHANGE],
    view: id ? undefined : (row) => row,
    lineage: id ? () => causeOnly('dropped') : newAndReplaced,
    create: (context) => table(context, keep),
  });
}

/** The stage that holds a table, which all that follow its changes share. */
const changesOf = (step: PlanStep, planner: Planner, rows = planner.flowOf(step)): Flow =>
  planner.once(step, 'changes', () => {
    const owner = ownerOfRows(step);
    return tableStage(step, planner, rows, { carries: inValues(owner), holdings: holding(owner, ROWS_BY_KEY) });
  });

/** A table with a name can be queried, so it is kept even if only joins use it. Returns its rows. */
export function keptIfNamed(step: PlanStep, planner: Planner, rows: Flow): Flow {
  if (step.name) changesOf(step, planner, rows);
  return rows;
}

/** The changes that `toTable` is given, without the deletions of its `ttl`. */
export const writtenRows = (step: PlanStep, planner: Planner): Flow =>
  planner.once(step, 'written', () => planner.pipe(planner.flowOf(step.inputs[0]), step, toTable));

export const toTableStep: StepDefinition<'toTable'> = {
  makesTable: true,
  passesUpdates: true,
  validAlways: ({ always }) => always,
  measuresTime: ({ ttl }) => ttl < Infinity,
  plan(step, planner) {
    const { ttl } = step;
    const rows = writtenRows(step, planner);
    if (ttl === Infinity) return keptIfNamed(step, planner, rows);
    const id = planner.idOf(step);
    if (planner.traits.eternal.has(step)) {
      throw new ThalwegError('pipeline', `The table ${id} is valid at all times, but has a ttl.`, 'Remove the ttl.');
    }
    const spec = { id: `${id}/ttl`, ordered: true, stores: [...expiryStores('key'), LAST_CHANGE] };
    const create = (context: StepContext) => expireRows(context, id, ttl);
    return keptIfNamed(
      step,
      planner,
      planner.stage(step, [rowsOf(step, byKey(rows))], { ...spec, lineage: expiredRow, create }),
    );
  },
  // Without a ttl, a row may have been written at any time.
  reach: ({ ttl, always }) => ({ back: ttl, ahead: always ? Infinity : 0 }),
};

/** `map` and `filter` of a table. */
export const mapTableStep: StepDefinition<'mapTable'> = {
  passesUpdates: true,
  label: ({ method }) => `${method} of a table`,
  plan(step, planner) {
    const rows = planner.pipe(planner.flowOf(step.inputs[0]), step, (context) => mapRows(context, step.fn));
    return keptIfNamed(step, planner, rows);
  },
};

export const changesStep: StepDefinition<'changes'> = { plan: (step, planner) => changesOf(step.inputs[0], planner) };

export const toStreamStep: StepDefinition<'toStream'> = {
  passesUpdates: true,
  plan: (step, planner) => planner.pipe(changesOf(step.inputs[0], planner), step, newRows, { lineage: newRowOnly }),
};
