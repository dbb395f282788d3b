// The steps of chance. A record's chance is a hash of its position, so it repeats in every run and replay.

import { mix, mixInteger, mixText, unitOf } from '../../base/random.ts';
import type { StepOf } from '../../dsl/plan.ts';
import { keepRows, type Pipe, type StepContext } from '../runtime/operator.ts';
import type { Row } from '../runtime/row.ts';
import { map, tap } from '../runtime/rx.ts';

/** From 0 up to but not including 1. `draw` is the step's place among the plan's steps of chance, from 0. */
function chanceOf(seed: number, draw: number): (row: Row) => number {
  const start = mix(mixInteger(0, seed), draw);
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
export function sample(context: StepContext, { seed, fraction, below }: StepOf<'sample'>, draw: number): Pipe {
  const chance = chanceOf(seed, draw);
  return map((batch) => keepRows(context, batch, (row) => chance(row) < fraction === below));
}

export function spread({ seed, parts }: StepOf<'spread'>, draw: number): Pipe {
  const chance = chanceOf(seed, draw);
  return tap(({ rows }) => {
    for (const row of rows) row.key = Math.floor(chance(row) * parts);
  });
}
