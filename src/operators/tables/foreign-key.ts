// A join of two tables by a foreign key, in three stages.
// 1. `/keys`, by the left key, remembers each row's foreign key, and so knows when a row stops referring to one.
// 2. `/references`, by the right key, holds the right row and the left keys that refer to it. It sends that row to one
//    of them when it refers to it anew, and to all of them when the row changes.
// 3. `/join`, by the left key again, holds the left row and joins it with each right row that it is sent.

import { map } from 'rxjs';
import { clone } from '../../base/clone.ts';
import { type Key, START_OF_TIME } from '../../base/values.ts';
import type { StepOf } from '../../dsl/plan.ts';
import { fifoStore, valuesStore } from '../../state/declared.ts';
import { compareKeys, keyAt, keyText } from '../../state/keys.ts';
import { changeAndOtherRow } from '../lineage/tables.ts';
import { byKey, carrying, type Flow, type Planner, type StepDefinition } from '../runtime/definition.ts';
import type { Head, Pipe, StepContext } from '../runtime/operator.ts';
import { ordered } from '../runtime/ordered.ts';
import { hasEnded, lastAt, progressAt, UNSTARTED } from '../runtime/progress.ts';
import { settled, validKey } from '../runtime/results.ts';
import { childRow, compareRows, placeOf, ROWS, type Row } from '../runtime/row.ts';
import { holding, inValues, ownerOfRows, type Rewrite } from '../runtime/versioned.ts';
import { MEMBERS, Members } from './members.ts';
import { inSequence, LAST_CHANGE, moveToStart } from './sequence.ts';
import { applyChange, type Change, keptIfNamed, mapRows, rowsOf, tableStage } from './table.ts';

type Step = StepOf<'joinByForeignKey'>;

/** A left row after its foreign key, which is null if it refers to nothing. */
type Left = [foreignKey: Key | null, row?: unknown];
/** To the second stage: whether a left key now refers to this one. */
type Reference = [leftKey: Key, refers: boolean];
/** To the third stage. */
interface Right {
  key: Key;
  row: unknown;
}

const RIGHT = valuesStore<unknown>('right');
const LEFT = valuesStore<Left>('left');
/** A change of a right row, once for each node of its MEMBERS that has yet to hear of it. The value names the node. */
const UNSENT = fifoStore<Row>('unsent', compareRows, { codec: ROWS, keyOf: ({ key }) => key });

/** A result's place ends in one of these: for a change of the left row, or of the right row and then the left key. */
const OF_LEFT = placeOf(0) + placeOf(0);
const OF_RIGHT = `${placeOf(1)}~`;

function toReferences(): Pipe {
  return map(({ rows, progress }) => {
    const out: Row[] = [];
    for (const row of rows) {
      const { before, after } = row.value as Change<Left>;
      const [was, is] = [before?.[0] ?? null, after?.[0] ?? null];
      const send = (key: Key, refers: boolean) =>
        out.push(Object.assign(childRow(row, [row.key as Key, refers] satisfies Reference, ''), { key }));
      if (was !== null && (is === null || compareKeys(was, is) !== 0)) send(was, false);
      if (is !== null) send(is, true);
    }
    return { rows: out, progress };
  });
}

/** Its results keep the right key, and have `[left key, Right]` as their value. */
function references(context: StepContext): Head {
  const [rights, unsent] = [context.open(RIGHT), context.open(UNSENT)];
  const members = new Members(context);
  const answer = (row: Row, leftKey: Key, place: string): Row => {
    const right: Right = { key: row.key as Key, row: clone(rights.get(keyText(row.key))) ?? null };
    return childRow(row, [leftKey, right], place);
  };

  return inSequence(context, (next) =>
    ordered(context, {
      ofTables: true,
      onRow(row, out, port) {
        next(row);
        const name = keyText(row.key);
        if (port === 1) {
          if (applyChange(rights, row) !== null || row.value !== null) unsent.push(childRow(row, name, ''));
          return;
        }
        const [leftKey, refers] = row.value as Reference;
        if (!refers) return members.delete(name, keyText(leftKey));
        members.set(name, keyText(leftKey), 0);
        out.push(answer(row, leftKey, OF_LEFT));
      },
      unfinished: () => unsent.peek(),
      resume(out) {
        const row = unsent.shift() as Row;
        const node = members.visit(row.value as string);
        for (const child of node.children) unsent.push(childRow(row, child, ''));
        for (const member of node.members) out.push(answer(row, keyAt(member).key as Key, OF_RIGHT + member));
      },
    }),
  );
}

function toLeftKeys(): Pipe {
  return map((batch) => {
    for (const row of batch.rows) [row.key, row.value] = row.value as [Key, Right];
    return batch;
  });
}

function join(context: StepContext, { fn, keepLeft }: Step): Head {
  const lefts = context.open(LEFT);
  const joined = ([, left]: Left, right: unknown) =>
    right === null && !keepLeft ? null : (settled(fn(clone(left), right ?? undefined)) ?? null);

  function onRow(row: Row, out: Row[], port: number): void {
    if (port === 1) {
      const [left, right] = [lefts.get(keyText(row.key)), row.value as Right];
      // After an idle partition has woken, a row may come for a foreign key that the left row no longer has.
      if (!left || left[0] === null || compareKeys(left[0], right.key) !== 0) return;
      row.value = joined(left, right.row);
      return void out.push(row);
    }
    const left = (row.value as Change<Left>).after;
    row.value = left;
    applyChange(lefts, row);
    if (left === null || left[0] === null) out.push(childRow(row, left && joined(left, null), OF_LEFT));
  }

  return inSequence(context, (next) =>
    ordered(context, {
      ofTables: true,
      onRow(row, out, port) {
        next(row);
        onRow(row, out, port);
      },
    }),
  );
}

/** Has a table that is valid at all times taken whole before the other, whatever their times. */
function wholeAtStart({ id }: StepContext): Pipe {
  return map(({ rows, progress }) => {
    for (const row of rows) moveToStart(row, id);
    if (hasEnded(progress)) return { rows, progress };
    return { rows, progress: progress.idle ? progressAt(lastAt(START_OF_TIME), START_OF_TIME, true) : UNSTARTED };
  });
}

const rewriteLeft: Rewrite<Left> = ([key, row], migrate) => [key, migrate(row)];
/** `before` has only the foreign key. */
const rewriteChange: Rewrite<Change<Left>> = ({ before, after }, migrate) => ({
  before,
  after: after && rewriteLeft(after, migrate),
});
const rewriteRight: Rewrite<Right> = ({ key, row }, migrate) => ({ key, row: row === null ? null : migrate(row) });

function plan(step: Step, planner: Planner): Flow {
  const id = planner.idOf(step);
  const [ofLeft, ofRight] = step.inputs.map(ownerOfRows);
  const eternal = step.inputs.map((input) => planner.traits.eternal.has(input));
  const [left, right] = planner
    .meeting(step)
    .map((flow, port) => (eternal[port] && !eternal[1 - port] ? planner.pipe(flow, step, wholeAtStart) : flow));
  const withKeys = planner.pipe(left, step, (context) =>
    mapRows(context, (row, about): Left => {
      const key = step.on(clone(row), about) ?? null;
      return [key === null ? null : validKey(key), row];
    }),
  );
  const changes = tableStage(step, planner, withKeys, {
    id: `${id}/keys`,
    carries: inValues(ofLeft, rewriteLeft),
    keep: (row) => clone((row as Left).slice(0, 1)),
  });
  const referring = planner.pipe(changes, step, toReferences, { rekeys: true });
  const answers = planner.stage(step, [byKey(referring), rowsOf(step.inputs[1], byKey(right))], {
    id: `${id}/references`,
    ordered: true,
    stores: [RIGHT, MEMBERS, UNSENT, LAST_CHANGE],
    holdings: holding(ofRight, RIGHT),
    lineage: () => changeAndOtherRow(0),
    create: references,
  });
  const rights = planner.pipe(answers, step, toLeftKeys, { rekeys: true });
  const spec = {
    id: `${id}/join`,
    ordered: true,
    stores: [LEFT, LAST_CHANGE],
    holdings: holding(ofLeft, LEFT, rewriteLeft),
    lineage: () => changeAndOtherRow(1),
  };
  const ports = [
    carrying(byKey(changes), inValues(ofLeft, rewriteChange)),
    carrying(byKey(rights), inValues(ofRight, rewriteRight)),
  ];
  const create = (context: StepContext) => join(context, step);
  return keptIfNamed(step, planner, planner.stage(step, ports, { ...spec, create }));
}

export const joinByForeignKeyStep: StepDefinition<'joinByForeignKey'> = {
  plan,
  meets: true,
  passesUpdates: true,
  places: () => 2,
  references: ({ inputs }) => inputs,
  routes: () => ['shuffle', 'shuffle'],
};
