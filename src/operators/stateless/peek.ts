import { map } from 'rxjs';
import { clone } from '../../base/clone.ts';
import { statelessStep } from '../runtime/definition.ts';
import { keepRows } from '../runtime/operator.ts';
import { settled } from '../runtime/results.ts';
import { contextOf, type Row } from '../runtime/row.ts';

/** Shows `fn` a copy of each record, and passes the record on as it is. */
export const peekStep = statelessStep<'peek'>(
  (context, { fn }) => {
    const show = (row: Row) => {
      settled(fn(clone(row.value), contextOf(row)));
      return true;
    };
    return map((batch) => keepRows(context, batch, show));
  },
  { oneForOne: true },
);
