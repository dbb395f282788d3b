import { concatMap } from 'rxjs';
import { clone } from '../../base/clone.ts';
import type { StepOf } from '../../dsl/plan.ts';
import { callWithin } from '../runtime/calls.ts';
import { forward, type StepDefinition } from '../runtime/definition.ts';
import type { Head, StepContext } from '../runtime/operator.ts';
import { contextOf, type Row } from '../runtime/row.ts';

/** Replaces each value with what `fn` resolves to, in the same order, with up to `concurrency` calls open. */
function mapAsync(context: StepContext, { fn, concurrency, limits }: StepOf<'mapAsync'>): Head {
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

export const mapAsyncStep: StepDefinition<'mapAsync'> = {
  stateless: true,
  plan: (step, planner) =>
    planner.stage(step, [forward(planner.flowOf(step.inputs[0]))], { create: (context) => mapAsync(context, step) }),
};
