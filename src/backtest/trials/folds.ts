// Cross-validation: each part of the data is scored by a model that was fitted on the other parts.

import { ThalwegError } from '../../base/errors.ts';
import { mix, unitOf } from '../../base/random.ts';
import type { Log } from '../../connectors/log.ts';
import type { Plan, PlanStep } from '../../dsl/plan.ts';
import { stepsBehind } from '../../dsl/plan-builder.ts';
import { cutInputs } from '../../engine/history/range.ts';
import { servingPlan } from '../../engine/models/plans.ts';
import { inputsBehind, topologyOf } from '../../engine/plan/topology.ts';
import { type Choice, playback } from './playback.ts';
import type { RecordedLog } from './recording.ts';

export interface Fold {
  readonly index: number;
  readonly count: number;
}

const FOR_FIT = 'fit.';

/** The one input that is scored, and those that only models learn from. */
export function foldedInputs(plan: Plan, output: string): { scored: string; learned: string[] } {
  const fits = stepsBehind([plan.outputs.get(output) as PlanStep]).filter(({ kind }) => kind === 'fit');
  if (fits.length === 0 || fits.some(({ windowing }) => windowing?.windows.kind !== 'all')) {
    const problem = `--folds is for a model that is fitted over all(), and "${output}" of ${plan.name} has none.`;
    throw new ThalwegError('usage', problem, 'A pipeline that learns as it goes is out of sample in any replay.');
  }
  const served = servingPlan(plan, () => undefined);
  const streams = cutInputs(topologyOf(served, { outputs: [output] }));
  if (streams.length !== 1) {
    throw new ThalwegError(
      'usage',
      `--folds deals one input, but "${output}" scores ${streams.length}.`,
      'Leave it out.',
    );
  }
  const needed = inputsBehind(served, [output]);
  return { scored: streams[0].name, learned: inputsBehind(plan, [output]).filter((name) => !needed.includes(name)) };
}

/** The plan with a copy of all that feeds `fit`, which reads inputs of its own. */
function apartFromFit(plan: Plan): Plan {
  const copies = [new Map<PlanStep, PlanStep>(), new Map<PlanStep, PlanStep>()];
  const ids = new Map<PlanStep, string>();
  const copyOf = (step: PlanStep, behindFit: boolean): PlanStep => {
    const forFit = behindFit || step.kind === 'fit';
    const known = copies[Number(forFit)].get(step);
    if (known) return known;
    const renamed = forFit && step.kind === 'from' && { input: { ...step.input, name: FOR_FIT + step.input.name } };
    const inputs = step.inputs.map((input) => copyOf(input, forFit));
    const copy = { ...step, ...renamed, site: step.site, inputs, serial: step.serial + (forFit ? 0.5 : 0) } as PlanStep;
    copies[Number(forFit)].set(step, copy);
    ids.set(copy, (forFit ? FOR_FIT : '') + plan.ids.get(step));
    return copy;
  };
  const outputs = new Map([...plan.outputs].map(([name, step]) => [name, copyOf(step, false)]));
  const steps = stepsBehind(outputs.values());
  const inputs = new Map(
    steps.flatMap((step) => (step.kind === 'from' ? [[step.input.name, step.input] as const] : [])),
  );
  return { ...plan, steps, ids, inputs, outputs };
}

/** The plan and the inputs that score one fold. */
export function folded(plan: Plan, output: string, recorded: ReadonlyMap<string, RecordedLog>, { index, count }: Fold) {
  const { scored, learned } = foldedInputs(plan, output);
  // Records with a time are cut into stretches, so that sequences stay whole. Others are dealt, as files are often sorted.
  const inStretches = plan.inputs.get(scored)?.time !== undefined;
  const isHeld: Choice = (partition, place, records) =>
    Math.floor(count * (inStretches ? place / records : unitOf(mix(mix(0, partition), place)))) === index;
  const apart = apartFromFit(plan);
  const inputs: Record<string, Log> = {};
  for (const name of inputsBehind(apart, [output])) {
    const own = name.startsWith(FOR_FIT) ? name.slice(FOR_FIT.length) : name;
    const choice: Choice = own === name ? isHeld : (...where) => !isHeld(...where);
    inputs[name] = playback(recorded.get(own) as RecordedLog, [scored, ...learned].includes(own) ? choice : undefined);
  }
  return { plan: apart, inputs };
}
