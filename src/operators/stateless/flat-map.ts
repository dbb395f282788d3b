import { map } from 'rxjs';
import { clone } from '../../base/clone.ts';
import type { StepOf } from '../../dsl/plan.ts';
import { statelessStep } from '../runtime/definition.ts';
import type { Pipe, StepContext } from '../runtime/operator.ts';
import { iterable } from '../runtime/results.ts';
import { childRow, contextOf, placeOf, type Row } from '../runtime/row.ts';

/**
 * Replaces each record with all that `fn` returns for it, or with nothing if `fn` throws part of the way. The results are
 * copied: what they shared would otherwise stay shared only until a commit or a shuffle came between them.
 */
function flatMap(context: StepContext, { fn }: StepOf<'flatMap'>): Pipe {
  return map(({ rows, progress }) => {
    const out: Row[] = [];
    for (const row of rows) {
      const first = out.length;
      try {
        for (const value of iterable(fn(row.value, contextOf(row)))) {
          out.push(childRow(row, clone(value), placeOf(out.length - first)));
        }
      } catch (error) {
        out.length = first;
        context.failed(error, row);
      }
    }
    return { rows: out, progress };
  });
}

export const flatMapStep = statelessStep<'flatMap'>(flatMap, { multiplies: true, places: () => 1 });
