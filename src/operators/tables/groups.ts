// `groupBy` of a table, with `count`, `aggregate` or `top`. Each row becomes its group and the aggregator's state of that
// one row. A first stage keeps those by the row's key, so it knows what to retract without calling a function again.
// The second keeps each group's total.

import { isDeepStrictEqual } from 'node:util';
import { map } from 'rxjs';
import { clone } from '../../base/clone.ts';
import { preview } from '../../base/errors.ts';
import { layoutOf } from '../../base/layout.ts';
import type { Key } from '../../base/values.ts';
import type { AnyAggregator, StepOf } from '../../dsl/plan.ts';
import { valuesStore } from '../../state/declared.ts';
import { compareKeys, keyText } from '../../state/keys.ts';
import { newRowOnly, rowsOfGroup } from '../lineage/tables.ts';
import { byKey, carrying, type Planner, type StepDefinition } from '../runtime/definition.ts';
import type { Head, Pipe, StepContext } from '../runtime/operator.ts';
import { ordered } from '../runtime/ordered.ts';
import { validKey } from '../runtime/results.ts';
import { childRow, placeOf, type Row } from '../runtime/row.ts';
import { holding, inValues, type Rewrite } from '../runtime/versioned.ts';
import { MEMBERS, Members, rewriteNode } from './members.ts';
import { inSequence, LAST_CHANGE } from './sequence.ts';
import { type Change, mapRows, newRows, ROWS_BY_KEY, tableStage } from './table.ts';

type Membership = [group: Key, state: unknown];

/** What happens to one group: the text of the row's key, and the row's membership before and after, if it was of it. */
type Move = [member: string, before: Membership | null, after: Membership | null];

interface Group {
  size: number;
  /** Only for an aggregator that can subtract. The others' totals are in MEMBERS. */
  total?: unknown;
  result: unknown;
}

const GROUPS = valuesStore<Group>('state');

/** A row that stays in its group makes one move, so that the group is never seen without it. */
function toMoves(): Pipe {
  return map(({ rows, progress }) => {
    const out: Row[] = [];
    const send = (row: Row, [group]: Membership, move: Move, index: number) => {
      out.push(Object.assign(childRow(row, move, placeOf(index)), { key: group }));
    };
    for (const row of rows) {
      const { before, after } = row.value as Change<Membership>;
      const stays = before && after && compareKeys(before[0], after[0]) === 0;
      if (before && !stays) send(row, before, [keyText(row.key), before, null], 0);
      if (after) send(row, after, [keyText(row.key), stays ? before : null, after], 1);
    }
    return { rows: out, progress };
  });
}

/** Emits the change of a group's result, if there is one. */
function aggregateGroups(context: StepContext, aggregator: AnyAggregator): Head {
  const groups = context.open(GROUPS);
  const members = new Members(context, aggregator);

  /** Returns the new total. */
  function apply(name: string, group: Group, [member, before, after]: Move): unknown {
    group.size += Number(after !== null) - Number(before !== null);
    if (!aggregator.subtract) {
      if (after) members.set(name, member, after[1]);
      else members.delete(name, member);
      return members.totalOf(name);
    }
    if (!('total' in group)) group.total = aggregator.create();
    if (before) group.total = aggregator.subtract(group.total, before[1]);
    if (after) group.total = aggregator.merge(group.total, after[1]);
    return group.total;
  }

  function onRow(row: Row, out: Row[]): void {
    const name = keyText(row.key);
    const group = groups.get(name) ?? { size: 0, result: null };
    let total: unknown;
    try {
      total = apply(name, group, row.value as Move);
    } catch (error) {
      // The row has already changed in the first stage, so this can't be rejected.
      throw context.stopped(error, `while it merged the group ${preview(row.key)}`);
    }
    if (group.size === 0) groups.delete(name);
    else groups.set(name, group);
    const before = group.result;
    row.value = total;
    const after = group.size === 0 ? null : (aggregator.result(clone(total)) ?? null);
    if (isDeepStrictEqual(before, after)) return;
    group.result = clone(after);
    row.value = { before, after } satisfies Change;
    out.push(row);
  }

  return inSequence(context, (next) =>
    ordered(context, {
      ofTables: true,
      onRow(row, out) {
        next(row);
        onRow(row, out);
      },
    }),
  );
}

const rewriteMembership: Rewrite<Membership> = ([group, state], migrate) => [group, migrate(state)];
const rewriteMove: Rewrite<Move> = ([member, before, after], migrate) => [
  member,
  before && rewriteMembership(before, migrate),
  after && rewriteMembership(after, migrate),
];
/** The result stays, since it is the row that later steps have. */
const rewriteGroup: Rewrite<Group> = (group, migrate) =>
  'total' in group ? { ...group, total: migrate(group.total) } : group;

function planChanges(step: StepOf<'groupBy'>, planner: Planner) {
  const { fn, aggregator } = step;
  const memberships = planner.pipe(planner.flowOf(step.inputs[0]), step, (context) =>
    mapRows(context, (value, about): Membership => {
      const group = validKey(fn(clone(value), about));
      return [group, aggregator.add(aggregator.create(), value)];
    }),
  );
  const changes = tableStage(step, planner, memberships, {
    id: `${planner.idOf(step)}/rows`,
    carries: inValues({ step }, rewriteMembership),
    holdings: holding({ step }, ROWS_BY_KEY, rewriteMembership as Rewrite<unknown>),
  });
  const moves = byKey(planner.pipe(changes, step, toMoves, { rekeys: true }));
  return planner.stage(step, [carrying(moves, inValues({ step }, rewriteMove))], {
    ordered: true,
    stores: [GROUPS, MEMBERS, LAST_CHANGE],
    holdings: [...holding({ step }, GROUPS, rewriteGroup), ...holding({ step }, MEMBERS, rewriteNode)],
    meaning: ` with ${step.method}${step.method === 'aggregate' && aggregator.subtract ? ' that subtracts' : ''}`,
    layout: () => layoutOf(aggregator),
    lineage: () => rowsOfGroup(({ value }) => ({ member: (value as Move)[0], stays: (value as Move)[2] !== null })),
    view: (group) => (group as Group).result,
    create: (context) => aggregateGroups(context, aggregator),
  });
}

export const groupByStep: StepDefinition<'groupBy'> = {
  label: ({ method }) => `groupBy().${method}()`,
  places: () => 1,
  passesUpdates: true,
  // Its own stage holds the table, so `changes` and `toStream` need no other.
  plan: (step, planner) =>
    planner.pipe(
      planner.once(step, 'changes', () => planChanges(step, planner)),
      step,
      newRows,
      { lineage: newRowOnly },
    ),
};
