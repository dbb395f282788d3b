import { planOf } from '../dsl/pipeline.ts';

/** A test has no log, so what a run would say of a step's options becomes a warning of the process. */
export const planForTest: typeof planOf = (pipeline, params) => {
  const plan = planOf(pipeline, params);
  for (const step of plan.steps) for (const warning of step.warnings) process.emitWarning(warning, 'ThalwegWarning');
  return plan;
};
