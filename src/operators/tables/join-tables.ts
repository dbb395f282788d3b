import { clone } from '../../base/clone.ts';
import type { StepOf } from '../../dsl/plan.ts';
import { valuesStore } from '../../state/declared.ts';
import { keyText } from '../../state/keys.ts';
import { changeAndOtherRow } from '../lineage/tables.ts';
import { PEERS, wholeFirst } from '../runtime/arrivals.ts';
import { byKey, type StepDefinition } from '../runtime/definition.ts';
import type { Head, StepContext } from '../runtime/operator.ts';
import { ordered } from '../runtime/ordered.ts';
import { settled } from '../runtime/results.ts';
import { childRow, placeOf, type Row } from '../runtime/row.ts';
import { holding, ownerOfRows } from '../runtime/versioned.ts';
import { inSequence, LAST_CHANGE, moveToStart } from './sequence.ts';
import { applyChange, keptIfNamed, rowsOf } from './table.ts';

const SIDES = ['left', 'right'].map((side) => valuesStore<unknown>(side));

/**
 * Joins two tables by key, and emits a change whenever either changes a joined row. If only one is valid at all times,
 * `always` is its port: it is taken first, and its changes stand at the start of time.
 */
function joinTables(context: StepContext, { fn, keepLeft }: StepOf<'joinTables'>, always?: number): Head {
  const sides = SIDES.map(context.open);
  const joins = (left: unknown, right: unknown) => left != null && (right != null || keepLeft);

  const onRow = (row: Row, out: Row[], port: number) => {
    const before: unknown[] = sides.map((side) => side.get(keyText(row.key)) ?? null);
    if (before[port] === null && row.value === null) return;
    const [left, right] = before.with(port, row.value);
    const value = joins(left, right) ? (settled(fn(clone(left), clone(right ?? undefined))) ?? null) : null;
    // Only now, so that a change that `fn` throws on leaves the table as it was.
    applyChange(sides[port], row);
    if (!joins(before[0], before[1]) && !joins(left, right)) return;
    out.push(childRow(row, value, placeOf(port)));
  };

  const arrivals = always === undefined ? PEERS : wholeFirst(always);
  return inSequence(context, (next) => {
    const inOrder = (row: Row, out: Row[], port: number) => {
      if (port === always) moveToStart(row, context.id);
      next(row);
      onRow(row, out, port);
    };
    return ordered(context, { ofTables: true, onRow: inOrder }, arrivals);
  });
}

export const joinTablesStep: StepDefinition<'joinTables'> = {
  meets: true,
  passesUpdates: true,
  places: () => 1,
  references: ({ inputs }) => inputs,
  plan(step, planner) {
    const [left, right] = step.inputs.map((each) => planner.traits.eternal.has(each));
    const create = (context: StepContext) => joinTables(context, step, left === right ? undefined : Number(right));
    const spec = { id: `${planner.idOf(step)}/join`, ordered: true, stores: [...SIDES, LAST_CHANGE], create };
    const ports = planner.meeting(step).map((flow, port) => rowsOf(step.inputs[port], byKey(flow)));
    const holdings = SIDES.flatMap((side, port) => holding(ownerOfRows(step.inputs[port]), side));
    return keptIfNamed(
      step,
      planner,
      planner.stage(step, ports, { ...spec, holdings, lineage: () => changeAndOtherRow() }),
    );
  },
};
