import type { Destination } from '../connectors/log.ts';
import type { Plan } from '../dsl/plan.ts';
import { SIDE_OUTPUTS } from '../dsl/plan-builder.ts';

function collectInto(values: unknown[]): Destination {
  return {
    description: 'the test',
    open: async () => ({
      write(records) {
        for (const { value } of records) values.push(value);
      },
      prepare: async () => null,
      publish: async () => {},
      close: async () => {},
    }),
  };
}

/** An array for each output, and the bindings that fill them. As they bind sinks too, no sink is opened. */
export function collectOutputs(plan: Plan, names: readonly string[] = [...plan.outputs.keys()]) {
  const values = new Map([...names, ...SIDE_OUTPUTS].map((name): [string, unknown[]] => [name, []]));
  return { values, outputs: Object.fromEntries([...values].map(([name, each]) => [name, collectInto(each)])) };
}
