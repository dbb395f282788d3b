import { concatMap } from 'rxjs';
import type { StepOf } from '../../dsl/plan.ts';
import { forward, type StepDefinition } from '../runtime/definition.ts';
import type { Head, StepContext } from '../runtime/operator.ts';
import type { Row } from '../runtime/row.ts';

/** Scores each batch with the version of an imported model that is in use when the batch comes. */
function applyImported(context: StepContext, { model, input }: StepOf<'applyImported'>): Head {
  return concatMap(async ([{ rows, progress }]) => {
    if (rows.length === 0) return { rows, progress };
    const { version, predictAll } = await model.inUse();
    const results = await predictAll(rows, (row) => (input ? input(row.value) : row.value));
    const scored: Row[] = [];
    for (const [index, result] of results.entries()) {
      const row = rows[index];
      if (result.status === 'rejected') context.failed(result.reason, row);
      else scored.push(Object.assign(row, { value: { value: row.value, version, ...result.value } }));
    }
    return { rows: scored, progress };
  });
}

export const applyImportedStep: StepDefinition<'applyImported'> = {
  stateless: true,
  scores: true,
  label: ({ model }) => `apply(${model.name})`,
  plan: (step, planner) =>
    planner.stage(step, [forward(planner.flowOf(step.inputs[0]))], {
      create: (context) => applyImported(context, step),
    }),
};
