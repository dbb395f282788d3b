import type { StepDefinition } from '../runtime/definition.ts';

/** An input. The engine reads it, and hands its records to the stage that this step starts. */
export const fromStep: StepDefinition<'from'> = {
  plan: (step, planner) => planner.once(step.input.name, 'input', () => planner.input(step)),
  label: ({ input }) => `from(${input.name})`,
};
