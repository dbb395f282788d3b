import { map } from 'rxjs';
import { preview, ThalwegError } from '../../base/errors.ts';
import type { Writing } from '../../dsl/plan.ts';
import type { StepDefinition } from '../runtime/definition.ts';
import { keepRows, type Pipe, type StepContext } from '../runtime/operator.ts';
import { settled, validKey } from '../runtime/results.ts';
import { contextOf, type Row } from '../runtime/row.ts';

function validRoute(route: unknown): string {
  if (typeof route === 'string' && route !== '') return route;
  const remedy = 'Return a name that is not empty for every record.';
  throw new ThalwegError('user-function', `the route is ${preview(settled(route))}, but should be text.`, remedy);
}

/** Gives each record the key, headers and route that it is to be written with. */
function to(context: StepContext, { route, key, headers }: Writing): Pipe {
  const address = (row: Row & { route?: string }) => {
    const seen = contextOf(row);
    if (route) row.route = validRoute(route(row.value, seen));
    if (headers) row.headers = { ...settled(headers(row.value, seen)) };
    if (key) {
      const chosen = key(row.value, seen);
      row.key = chosen === null ? undefined : validKey(chosen);
    }
    return true;
  };
  return map((batch) => keepRows(context, batch, address));
}

export const toStep: StepDefinition<'to'> = {
  stateless: true,
  oneForOne: true,
  plan: (step, planner) =>
    planner.pipe(planner.flowOf(step.inputs[0]), step, (context) => to(context, step.writing), {
      rekeys: step.writing.key !== undefined,
    }),
};

/** A sink is bound as an output, so it adds no operator. */
export const sinkStep: StepDefinition<'sink'> = {
  oneForOne: true,
  plan: (step, planner) => planner.flowOf(step.inputs[0]),
};
