// Which inputs an output's records come from, for outputs that pass on what a topic's messages held.
import { ThalwegError } from '../base/errors.ts';
import type { PlanStep } from './plan.ts';

/** These hand a record on as it is, and never store it. */
const KEEP_VALUE = new Set<PlanStep['kind']>(['filter', 'branch', 'merge', 'sample', 'peek', 'keyBy']);
const CHANGE_VALUE = new Set<PlanStep['kind']>(['map', 'flatMap', 'mapAsync']);

/** The steps at which a walk back from `step` ends, since they are not among those that it `passes`. */
function origins(step: PlanStep, passes: (kind: PlanStep['kind']) => boolean): PlanStep[] {
  const found = new Set([step]);
  for (const each of found) for (const input of passes(each.kind) ? each.inputs : []) found.add(input);
  return [...found].filter(({ kind }) => !passes(kind));
}

/** The inputs whose bytes an output writes, with `to({ unchanged: true })`. */
export function inputsPassedOn(name: string, output: PlanStep): string[] {
  if (output.kind !== 'to' || !output.writing.unchanged) return [];
  return origins(output.inputs[0], (kind) => KEEP_VALUE.has(kind)).map((step) => {
    if (step.kind === 'from') return step.input.name;
    const problem = `The output "${name}" is to be written unchanged, but its records come out of ${step.kind}().`;
    throw new ThalwegError(
      'pipeline',
      problem,
      `Use only ${[...KEEP_VALUE].join(', ')} before it, or leave unchanged out.`,
    );
  });
}

/** The inputs whose records an output writes one by one, without a key, though the pipeline never chose that. */
export function inputsWithKeysDropped(output: PlanStep): string[] {
  const writing = output.kind === 'to' ? output.writing : undefined;
  const last = writing ? output.inputs[0] : output;
  if (last.keyed || writing?.key || writing?.unchanged) return [];
  const sources = origins(last, (kind) => KEEP_VALUE.has(kind) || CHANGE_VALUE.has(kind));
  return sources.flatMap((step) => (step.kind === 'from' && !step.keyed ? [step.input.name] : []));
}
