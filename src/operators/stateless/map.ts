import { map } from 'rxjs';
import type { RowFunction } from '../../dsl/plan.ts';
import { statelessStep } from '../runtime/definition.ts';
import { keepRows, type Pipe, type StepContext } from '../runtime/operator.ts';
import { settled } from '../runtime/results.ts';
import { contextOf, type Row } from '../runtime/row.ts';

/** Replaces each value with what `fn` makes of it. */
export function mapValues(context: StepContext, fn: RowFunction): Pipe {
  const change = (row: Row) => {
    row.value = settled(fn(row.value, contextOf(row)));
    return true;
  };
  return map((batch) => keepRows(context, batch, change));
}

export const mapStep = statelessStep<'map'>((context, { fn }) => mapValues(context, fn), { oneForOne: true });
