// The steps of chance. A record's chance is a hash of its position, so it repeats in every run and replay.

import { map, tap } from 'rxjs';
import { mix, mixInteger, mixText, unitOf } from '../../base/random.ts';
import type { StepOf } from '../../dsl/plan.ts';
import { type Planner, statelessStep } from '../runtime/definition.ts';
import { keepRows } from '../runtime/operator.ts';
import type { Row } from '../runtime/row.ts';

/** From 0 up to but not including 1. It also depends on the step's place among the plan's steps of chance. */
function chanceOf({ seed, draw }: StepOf<'sample' | 'spread'>, { steps }: Planner): (row: Row) => number {
  const draws = [...new Set(steps.flatMap((step) => ('draw' in step ? [step.draw] : [])))];
  const start = mix(mixInteger(0, seed), draws.indexOf(draw));
  let input: string | undefined;
  let ofInput = 0;
  return (row) => {
    if (row.input !== input) {
      input = row.input;
      ofInput = mixText(start, input);
    }
    return unitOf(mixText(mixInteger(mix(ofInput, row.partition), row.offset), row.place));
  };
}

/** Keeps the records whose chance is below `fraction`, or, for the second half of a split, the others. */
export const sampleStep = statelessStep<'sample'>((context, step, planner) => {
  const chance = chanceOf(step, planner);
  return map((batch) => keepRows(context, batch, (row) => chance(row) < step.fraction === step.below));
});

export const spreadStep = statelessStep<'spread'>(
  (_, step, planner) => {
    const chance = chanceOf(step, planner);
    return tap(({ rows }) => {
      for (const row of rows) row.key = Math.floor(chance(row) * step.parts);
    });
  },
  { rekeys: true },
);
