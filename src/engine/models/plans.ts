// A plan in two halves: what fits the models, and what runs on published ones.
import { ThalwegError } from '../../base/errors.ts';
import type { Key } from '../../base/values.ts';
import type { Plan, PlanStep, RowFunction, StepOf } from '../../dsl/plan.ts';
import { verdictOn } from '../../operators/models/apply.ts';
import type { Version } from '../../operators/models/fit.ts';

export function fitsOf(plan: Plan): Map<string, StepOf<'fit'>> {
  const fits = plan.steps.filter((step) => step.kind === 'fit');
  if (fits.length > 0) return new Map(fits.map((step) => [plan.ids.get(step) as string, step]));
  throw new ThalwegError(
    'usage',
    `${plan.name} fits no model.`,
    'train and --models are for pipelines that call fit().',
  );
}

/** The plan with its `fit` steps as its only outputs. */
export const trainingPlan = (plan: Plan): Plan => ({ ...plan, outputs: fitsOf(plan) });

export type FindVersion = (fit: string, key: Key | undefined) => Version | undefined;

/** The plan with each `apply` cut from its `fit`, which no output then needs. All steps keep their ids. */
export function servingPlan(plan: Plan, find: FindVersion): Plan {
  const copies = new Map<PlanStep, PlanStep>();
  const copyOf = (step: PlanStep) => copies.get(step) as PlanStep;
  for (const step of plan.steps) {
    let changes: object = { inputs: step.inputs.map(copyOf) };
    if (step.kind === 'apply') {
      const fitted = step.inputs[1] as StepOf<'fit'>;
      const id = plan.ids.get(fitted) as string;
      const fn: RowFunction = (value, { key }) =>
        verdictOn(value, fitted, step, find(id, fitted.perKey ? key : undefined));
      changes = { kind: 'applyPublished', fn, inputs: [copyOf(step.inputs[0])] };
    }
    copies.set(step, { ...step, site: step.site, ...changes });
  }
  return {
    ...plan,
    steps: plan.steps.map(copyOf),
    ids: new Map([...plan.ids].map(([step, id]) => [copyOf(step), id])),
    outputs: new Map([...plan.outputs].map(([name, step]) => [name, copyOf(step)])),
  };
}
