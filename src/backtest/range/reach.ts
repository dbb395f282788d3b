// How far from a result's time the records lie that it depends on.
import type { PlanStep } from '../../dsl/plan.ts';
import { stepsBehind } from '../../dsl/plan-builder.ts';
import type { Topology } from '../../engine/plan/topology.ts';
import { isFold, isRunning } from '../../engine/plan/traits.ts';

/** In milliseconds. */
export interface Reach {
  readonly back: number;
  readonly ahead: number;
}

const HOUR = 3_600_000;

function lengthOf({ windowing }: PlanStep): number {
  const windows = windowing?.windows;
  if (!windows || windows.kind === 'all') return 0;
  if (windows.kind === 'session') return windows.gap + (windows.max < Infinity ? windows.max : 0);
  // A day on which the clocks go back is longer.
  return windows.size + (windows.kind === 'tumbling' && windows.timeZone ? HOUR : 0);
}

function backOf(step: PlanStep): number {
  switch (step.kind) {
    case 'window':
      return lengthOf(step);
    // A version stays in use until the next window ends.
    case 'fit':
      return step.windowing?.windows.kind === 'hopping' ? step.windowing.windows.advance : lengthOf(step);
    case 'joinStreams':
      return Math.max(step.before, step.after);
    // A table's row may have been written at any time.
    case 'toTable':
      return Infinity;
    case 'index':
      return step.keep;
    case 'distinct':
      return step.within < Infinity ? step.within : 0;
    default:
      return 0;
  }
}

/** `keepsTime` says that some of the step's rows reach an output with their own times, and not their window's end. */
function aheadOf(step: PlanStep, keepsTime: boolean): number {
  // A record that finds no partner comes out with its own time, once its reach has passed.
  if (step.kind === 'joinStreams') return step.keepLeft || step.keepRight ? backOf(step) : 0;
  // A record's session is known only once that has ended.
  const windows = step.kind === 'window' ? step.windowing?.windows : undefined;
  return keepsTime && windows?.kind === 'session' ? windows.max : 0;
}

const closesWindows = (step: PlanStep) => ['process', 'fit'].includes(step.kind) || (isFold(step) && !isRunning(step));

const stepsOf = ({ plan, outputs }: Topology) => stepsBehind(outputs.map((name) => plan.outputs.get(name) as PlanStep));

/** By input, over its longest way to an output. */
export function reachOf(topology: Topology): Map<string, Reach> {
  const reaches = new Map<PlanStep | string, Reach>();
  const keepingTime = new Set(topology.outputs.map((name) => topology.plan.outputs.get(name)));
  for (const step of stepsOf(topology).toReversed()) {
    if (keepingTime.has(step) && !closesWindows(step)) for (const input of step.inputs) keepingTime.add(input);
    const { back = 0, ahead = 0 } = reaches.get(step) ?? {};
    for (const input of step.kind === 'from' ? [step.input.name] : step.inputs) {
      const known = reaches.get(input);
      reaches.set(input, {
        back: Math.max(back + backOf(step), known?.back ?? 0),
        ahead: Math.max(ahead + aheadOf(step, keepingTime.has(step)), known?.ahead ?? 0),
      });
    }
  }
  return new Map([...topology.inputs.keys()].map((name) => [name, reaches.get(name) as Reach]));
}

/** The first step whose state may go back any distance on an input that is cut, so that only a warm-up builds it. */
export function longMemoryOf(topology: Topology, isCut: (input: string) => boolean): PlanStep | undefined {
  const remembers = (step: PlanStep) =>
    ['lastN', 'stateful', 'detect'].includes(step.kind) ||
    (step.kind === 'window' && step.windowing?.windows.kind === 'session') ||
    (!step.windowing && (step.kind === 'distinct' || isRunning(step)));
  const isFedCut = (step: PlanStep) =>
    stepsBehind([step]).some((each) => each.kind === 'from' && isCut(each.input.name));
  return stepsOf(topology).find((step) => remembers(step) && isFedCut(step));
}
