import { map } from 'rxjs';
import type { StepDefinition } from '../runtime/definition.ts';
import type { Pipe } from '../runtime/operator.ts';
import { lastAt, progressAt } from '../runtime/progress.ts';

/** For `order: 'arrival'`: time never goes back in a partition, so the order of time is that of its offsets. */
function inOrderOfArrival(): Pipe {
  return map(({ rows, progress }) => {
    for (const row of rows) row.time = Math.max(row.time, row.watermark);
    // A record that comes behind the others is moved up to this time, and must not then wait for a later one.
    return { rows, progress: progress.idle ? progressAt(lastAt(progress.time), progress.closed, true) : progress };
  });
}

/** An input. The engine reads it, and hands its records to the stage that this step starts. */
export const fromStep: StepDefinition<'from'> = {
  plan(step, planner) {
    const records = planner.once(step.input.name, 'input', () => planner.input(step));
    return step.input.order === 'arrival' ? planner.pipe(records, step, inOrderOfArrival) : records;
  },
  label: ({ input }) => `from(${input.name})`,
};
