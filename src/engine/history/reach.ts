// How far from a result's time the records lie that it depends on.

import type { PlanStep } from '../../dsl/plan.ts';
import { stepsBehind } from '../../dsl/plan-builder.ts';
import { operatorOf } from '../../operators/registry.ts';
import type { Topology } from '../plan/topology.ts';

/** In milliseconds. */
export interface Reach {
  readonly back: number;
  readonly ahead: number;
}

const endsOf = ({ plan, outputs }: Topology) => outputs.map((name) => plan.outputs.get(name) as PlanStep);

/** By input, over its longest way to one of the `last` steps, which by default are the outputs. */
export function reachOf(topology: Topology, last = endsOf(topology)): Map<string, Reach> {
  const reaches = new Map<PlanStep | string, Reach>();
  const keepingTime = new Set(last);
  for (const step of stepsBehind(last).toReversed()) {
    if (keepingTime.has(step) && !operatorOf(step).closesWindows?.(step))
      for (const input of step.inputs) keepingTime.add(input);
    const { back = 0, ahead = 0 } = reaches.get(step) ?? {};
    const own = operatorOf(step).reach?.(step) ?? {};
    const ownAhead = own.ahead ?? (keepingTime.has(step) ? own.aheadOfOwnTime : 0);
    for (const input of step.kind === 'from' ? [step.input.name] : step.inputs) {
      const known = reaches.get(input);
      reaches.set(input, {
        back: Math.max(back + (own.back ?? 0), known?.back ?? 0),
        ahead: Math.max(ahead + (ownAhead ?? 0), known?.ahead ?? 0),
      });
    }
  }
  return new Map([...topology.inputs.keys()].map((name) => [name, reaches.get(name) as Reach]));
}

/** The first step whose state may go back any distance on an input that is cut, so that only a warm-up builds it. */
export function longMemoryOf(
  topology: Topology,
  isCut: (input: string) => boolean,
  last = endsOf(topology),
): PlanStep | undefined {
  const isFedCut = (step: PlanStep) =>
    stepsBehind([step]).some((each) => each.kind === 'from' && isCut(each.input.name));
  return stepsBehind(last).find((step) => operatorOf(step).reach?.(step).unbounded && isFedCut(step));
}

/** Whether one of the `last` steps takes an input beside sessions. An open one holds that step back for any time. */
export const meetsSessions = (input: string, last: readonly PlanStep[]): boolean =>
  last
    .map((step) => stepsBehind([step]))
    .filter((steps) => steps.some((step) => step.kind === 'from' && step.input.name === input))
    .some((steps) => steps.some((step) => operatorOf(step).reach?.(step).aheadOfOwnTime));
