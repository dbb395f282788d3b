import { clone } from '../../base/clone.ts';
import type { StepOf } from '../../dsl/plan.ts';
import { callWithin } from '../runtime/calls.ts';
import type { Head, StepContext } from '../runtime/operator.ts';
import { contextOf, type Row } from '../runtime/row.ts';
import { concatMap } from '../runtime/rx.ts';

/** Replaces each value with what `fn` resolves to, in the same order, with up to `concurrency` calls open. */
export function mapAsync(context: StepContext, { fn, concurrency, limits }: StepOf<'mapAsync'>): Head {
  const call = (row: Row) =>
    callWithin(limits, context.signal, (signal) =>
      fn(limits.retries > 0 ? clone(row.value) : row.value, Object.assign(contextOf(row), { signal })),
    );

  return concatMap(async ([{ rows, progress }]) => {
    const failed = new Set<Row>();
    let next = 0;
    const work = async () => {
      while (next < rows.length) {
        const row = rows[next++];
        try {
          row.value = await call(row);
        } catch (error) {
          context.signal.throwIfAborted();
          failed.add(row);
          context.failed(error, row);
        }
      }
    };
    await Promise.all(Array.from({ length: Math.min(concurrency, rows.length) }, work)).finally(() => {
      next = rows.length;
    });
    return { rows: rows.filter((row) => !failed.has(row)), progress };
  });
}
