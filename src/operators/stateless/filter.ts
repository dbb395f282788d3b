import { map } from 'rxjs';
import { statelessStep } from '../runtime/definition.ts';
import { keepRows } from '../runtime/operator.ts';
import { settled } from '../runtime/results.ts';
import { contextOf, type Row } from '../runtime/row.ts';

/** Keeps the records that `fn` accepts. */
export const filterStep = statelessStep<'filter'>(
  (context, { fn }) => {
    const accepts = (row: Row) => Boolean(settled(fn(row.value, contextOf(row))));
    return map((batch) => keepRows(context, batch, accepts));
  },
  { filters: true },
);

/** One branch: keeps the records that its own test is the first to accept. */
export const branchStep = statelessStep<'branch'>((context, { tests, index }) => {
  const accepts = ({ value }: Row) => {
    for (let i = 0; i < index; i++) if (settled(tests[i](value))) return false;
    return index === tests.length || Boolean(settled(tests[index](value)));
  };
  return map((batch) => keepRows(context, batch, accepts));
});
