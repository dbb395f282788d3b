// A plan in two halves: what fits the models, and what runs on published ones.
import { ThalwegError } from '../../base/errors.ts';
import type { Key } from '../../base/values.ts';
import type { Plan, PlanStep, RowFunction, StepOf } from '../../dsl/plan.ts';
import { verdictOn } from '../../operators/models/apply.ts';
import type { Version } from '../../operators/models/fit.ts';

export const fitsOf = (plan: Plan): Map<string, StepOf<'fit'>> =>
  new Map(plan.steps.flatMap((step) => (step.kind === 'fit' ? [[plan.ids.get(step) as string, step]] : [])));

/** The plan with its `fit` steps as its only outputs. */
export function trainingPlan(plan: Plan): Plan {
  const outputs = fitsOf(plan);
  if (outputs.size > 0) return { ...plan, outputs };
  const remedy = 'train is for pipelines that call fit(). An ONNX file is published with "thalweg models publish".';
  throw new ThalwegError('usage', `${plan.name} fits no model.`, remedy);
}

/**
 * The plan with changes to its steps, which all keep their ids. `change` gets a step with the copies of its inputs.
 */
export function withSteps(plan: Plan, change: (step: PlanStep, inputs: PlanStep[]) => object | undefined): Plan {
  const copies = new Map<PlanStep, PlanStep>();
  const copyOf = (step: PlanStep) => copies.get(step) as PlanStep;
  for (const step of plan.steps) {
    const inputs = step.inputs.map(copyOf);
    copies.set(step, { ...step, site: step.site, inputs, ...change(step, inputs) });
  }
  return {
    ...plan,
    steps: plan.steps.map(copyOf),
    ids: new Map([...plan.ids].map(([step, id]) => [copyOf(step), id])),
    outputs: new Map([...plan.outputs].map(([name, step]) => [name, copyOf(step)])),
  };
}

export type FindVersion = (fit: string, key: Key | undefined) => Version | undefined;

/** The plan with each `apply` cut from its `fit`, which no output then needs. */
export const servingPlan = (plan: Plan, find: FindVersion): Plan =>
  withSteps(plan, (step, [stream]) => {
    if (step.kind !== 'apply') return undefined;
    const fitted = step.inputs[1] as StepOf<'fit'>;
    const id = plan.ids.get(fitted) as string;
    const fn: RowFunction = (value, { key }) =>
      verdictOn(value, fitted, step, find(id, fitted.perKey ? key : undefined));
    return { kind: 'applyPublished', fn, inputs: [stream] };
  });
