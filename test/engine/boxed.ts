// The next version of any plan. It gives the same rows, but keeps each state in a box, and fails on one that is in none
// or in two. So its output shows whether a migration has reached all state, and each once.
import assert from 'node:assert/strict';
import type { Plan } from '../../src/dsl/plan.ts';
import { withSteps } from '../../src/engine/models/plans.ts';

export const box = <T>(boxed: T) => ({ boxed });

export function unbox(state: any): any {
  assert.ok(state && 'boxed' in Object(state), `${JSON.stringify(state)} was not migrated.`);
  assert.ok(!('boxed' in Object(state.boxed)), `${JSON.stringify(state)} was migrated twice.`);
  return state.boxed;
}

function boxedStep(step: any): object | undefined {
  const { aggregator, detector, logic } = step;
  if (aggregator && step.kind !== 'trailing') {
    const pairwise = (method: string) => (a: unknown, b: unknown) => box(aggregator[method](unbox(a), unbox(b)));
    const boxed = {
      create: () => box(aggregator.create()),
      add: (state: unknown, value: unknown) => box(aggregator.add(unbox(state), value)),
      merge: pairwise('merge'),
      subtract: aggregator.subtract && pairwise('subtract'),
      result: (state: unknown) => aggregator.result(unbox(state)),
    };
    return { aggregator: boxed };
  }
  if (detector) {
    const next = (state: unknown, ...rest: unknown[]) => detector.next(unbox(state), ...rest);
    return { detector: { ...detector, create: () => box(detector.create()), next } };
  }
  if (!logic) return undefined;
  const inside = (real: any) =>
    Object.defineProperty({ ...real }, 'state', {
      get: () => unbox(real.state),
      set: (state) => Object.assign(real, { state: box(state) }),
    });
  const boxed = {
    initial: () => box(logic.initial()),
    onRecord: (value: unknown, real: unknown) => logic.onRecord(value, inside(real)),
    onTimer: logic.onTimer && ((real: unknown) => logic.onTimer(inside(real))),
  };
  return { logic: boxed };
}

export const boxed = (plan: Plan): Plan =>
  withSteps(plan, (step) => {
    const changed = boxedStep(step);
    return changed && { ...changed, migration: { version: 2, migrate: box } };
  });

/** Every step under another name, which sorts as the old one did. */
export function renamed(plan: Plan): Plan {
  const copy = withSteps(plan, (step) => {
    const id = plan.ids.get(step);
    // A table that gets a name gains a store.
    return step.handle === 'table' && !step.name ? undefined : { name: `${id} b`, renamedFrom: id };
  });
  return { ...copy, ids: new Map([...copy.ids].map(([step, id]) => [step, step.name ?? id])) };
}
