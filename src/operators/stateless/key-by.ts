import { map, tap } from 'rxjs';
import type { StepOf } from '../../dsl/plan.ts';
import { statelessStep } from '../runtime/definition.ts';
import { keepRows, type Pipe, type StepContext } from '../runtime/operator.ts';
import { validKey } from '../runtime/results.ts';
import { contextOf, type Row } from '../runtime/row.ts';

/** Gives each record a key. It moves to that key's lane only when a stateful step needs it there. */
function keyBy(context: StepContext, { fn }: StepOf<'keyBy'>): Pipe {
  const change = (row: Row) => {
    row.key = validKey(fn(row.value, contextOf(row)));
    return true;
  };
  return map((batch) => keepRows(context, batch, change));
}

export function forgetKey(): Pipe {
  return tap(({ rows }) => {
    for (const row of rows) row.key = undefined;
  });
}

export const keyByStep = statelessStep<'keyBy'>(keyBy, { rekeys: true });
export const globalStep = statelessStep<'global'>(forgetKey, { rekeys: true });
