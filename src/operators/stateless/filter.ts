import type { RowFunction, StepOf } from '../../dsl/plan.ts';
import { keepRows, type Pipe, type StepContext } from '../runtime/operator.ts';
import { settled } from '../runtime/results.ts';
import { contextOf, type Row } from '../runtime/row.ts';
import { map } from '../runtime/rx.ts';

/** Keeps the records that `fn` accepts. */
export function filter(context: StepContext, fn: RowFunction): Pipe {
  const accepts = (row: Row) => Boolean(settled(fn(row.value, contextOf(row))));
  return map((batch) => keepRows(context, batch, accepts));
}

/** One branch: keeps the records that its own test is the first to accept. */
export function branch(context: StepContext, { tests, index }: StepOf<'branch'>): Pipe {
  const accepts = ({ value }: Row) => {
    for (let i = 0; i < index; i++) if (settled(tests[i](value))) return false;
    return index === tests.length || Boolean(settled(tests[index](value)));
  };
  return map((batch) => keepRows(context, batch, accepts));
}
