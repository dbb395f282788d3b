import type { Destination } from '../connectors/log.ts';
import type { Plan } from '../dsl/plan.ts';
import { SIDE_OUTPUTS } from '../dsl/plan-builder.ts';
import type { Row } from '../operators/runtime/row.ts';

/** An output that only hands each row to a function. */
export function callingDestination(take: (row: Row) => void): Destination {
  return {
    description: 'the test',
    open: async () => ({
      write(records) {
        for (const record of records) take(record as Row);
      },
      prepare: async () => null,
      publish: async () => {},
      close: async () => {},
    }),
  };
}

/** An array for each output, and the bindings that fill them. As they bind sinks too, no sink is opened. */
export function collectOutputs(
  plan: Plan,
  names: readonly string[] = [...plan.outputs.keys()],
  keep = (row: Row): unknown => row.value,
) {
  const values = new Map([...names, ...SIDE_OUTPUTS].map((name): [string, unknown[]] => [name, []]));
  const outputs = [...values].map(([name, each]) => [name, callingDestination((row) => each.push(keep(row)))] as const);
  return { values, outputs: Object.fromEntries(outputs) };
}
