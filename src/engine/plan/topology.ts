import { ThalwegError } from '../../base/errors.ts';
import type { Plan, PlanStep } from '../../dsl/plan.ts';
import { stepsBehind } from '../../dsl/plan-builder.ts';
import { describeWindows } from '../../dsl/windows.ts';
import { isRunning, operatorOf } from '../../operators/registry.ts';
import { StagePlanner } from './planner.ts';
import { type Stage, sendersOf } from './stages.ts';
import { type InputRole, Traits } from './traits.ts';

/** The part of a plan that a run computes, cut into stages. */
export interface Topology {
  readonly plan: Plan;
  /** Each comes after those that feed it. */
  readonly stages: readonly Stage[];
  readonly inputs: ReadonlyMap<string, InputRole>;
  /** The inputs whose records arrive in the lanes of their keys. */
  readonly inPlace: ReadonlySet<string>;
  readonly outputs: readonly string[];
  readonly onError: 'stop' | 'reject';
  /** The steps that get records of an input that is never late. */
  readonly neverLate: ReadonlySet<PlanStep>;
  readonly stateful: boolean;
  /** The most shuffles that a record can cross. */
  readonly depth: number;
  /** What is allowed, but probably not meant. */
  readonly warnings: readonly string[];
}

export interface TopologyOptions {
  /** The outputs to compute. The default is all. */
  readonly outputs?: readonly string[];
  /** The inputs whose records have only an order: files without `time`. */
  readonly timeless?: ReadonlySet<string>;
  /** The inputs that are shuffled even if they are `partitioned`, as they are not live topics. */
  readonly unplaced?: readonly string[];
  readonly onError?: 'stop' | 'reject';
}

/** For a message: `count-1 (totals.ts:12)`. */
export const nameOf = (plan: Plan, step: PlanStep): string =>
  `${plan.ids.get(step)}${step.site ? ` (${step.site})` : ''}`;

/** The names of the inputs that these outputs need. */
export function inputsBehind(plan: Plan, outputs: readonly string[]): string[] {
  const steps = stepsBehind(outputs.map((name) => plan.outputs.get(name) as PlanStep));
  return [...new Set(steps.flatMap((step) => (step.kind === 'from' ? [step.input.name] : [])))];
}

/** The names of the inputs whose records reach a stage. */
export const inputsOfStage = ({ stages }: Topology, stage: Stage): string[] =>
  sendersOf(stages, stage, ({ head }) => !head).flatMap(({ step }) => (step.kind === 'from' ? step.input.name : []));

function checkTimes(plan: Plan, steps: readonly PlanStep[], { timeless }: Traits): void {
  for (const step of steps) {
    const { opens, goesBy, measuresTime } = operatorOf(step);
    const windows = opens?.(step) ?? goesBy?.(step);
    if (!timeless.has(step) || !(windows ? windows.kind !== 'all' : measuresTime?.(step))) continue;
    const input = stepsBehind([step.inputs[0]]).find((each) => each.kind === 'from')?.input.name;
    throw new ThalwegError(
      'pipeline',
      `The step ${nameOf(plan, step)} goes by ${windows ? describeWindows(windows) : 'time'}, but the records of "${input}" have no time.`,
      `Name the column that holds it, as in from('${input}', { time: 'ts' })${windows ? ', or use window(all())' : ''}.`,
    );
  }
}

function warningsOf(plan: Plan, steps: readonly PlanStep[], traits: Traits): string[] {
  return steps
    .filter(isRunning)
    .flatMap((step) =>
      traits
        .accumulatorsAfter(step)
        .map(
          (again) =>
            `The step ${nameOf(plan, again)} takes in every intermediate result of ${plan.ids.get(step)}. ` +
            'To count only the latest of each key, go through toTable().groupBy().',
        ),
    );
}

export function topologyOf(plan: Plan, options: TopologyOptions = {}): Topology {
  const { outputs = [...plan.outputs.keys()], timeless = new Set<string>(), onError = 'stop' } = options;
  const last = outputs.map((name) => plan.outputs.get(name) as PlanStep);
  const steps = stepsBehind(last);
  const traits = new Traits(steps, timeless);
  checkTimes(plan, steps, traits);

  const promised = inputsBehind(plan, outputs).filter((name) => plan.inputs.get(name)?.partitioned);
  const inPlace = new Set(promised.filter((name) => !options.unplaced?.includes(name)));
  const planner = new StagePlanner(plan, traits, onError === 'reject', inPlace);
  outputs.forEach((name, index) => void planner.flowOf(last[index]).branch.outputs.push(name));
  const { stages } = planner;
  const needed = [...plan.inputs.values()].filter(({ name }) => inputsBehind(plan, outputs).includes(name));
  return {
    plan,
    stages,
    inputs: new Map(needed.map((spec) => [spec.name, traits.roleOf(spec, new Set(last))])),
    inPlace,
    outputs,
    onError,
    neverLate: traits.neverLate,
    stateful: stages.some(({ head }) => head?.signature),
    depth: Math.max(0, ...stages.map(({ depth }) => depth)),
    warnings: [...steps.flatMap((step) => step.warnings), ...warningsOf(plan, steps, traits)],
  };
}
