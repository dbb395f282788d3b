// From what `flow` returned to a plan: finds the steps, and gives each its id.
import { preview, ThalwegError } from '../base/errors.ts';
import { NAME_PATTERN } from './from.ts';
import { inputsPassedOn } from './pass-through.ts';
import type { InputSpec, Plan, PlanStep } from './plan.ts';
import { stepOf } from './step.ts';

/** The outputs that every pipeline has. */
export const SIDE_OUTPUTS: readonly string[] = ['late', 'rejected'];

const refuse = (problem: string, remedy: string): ThalwegError => new ThalwegError('pipeline', problem, remedy);

function outputsOf(returned: unknown): Map<string, PlanStep> {
  const example = 'Return the outputs by name, as in flow: () => ({ totals: stream }).';
  if (returned instanceof Promise) throw refuse('flow is async, but it only describes the pipeline.', example);
  if (typeof returned !== 'object' || returned === null || stepOf(returned)) {
    throw refuse('flow returned no object of outputs.', example);
  }
  const outputs = new Map<string, PlanStep>();
  for (const [name, handle] of Object.entries(returned)) {
    if (handle === undefined) continue;
    if (SIDE_OUTPUTS.includes(name)) throw refuse(`Every pipeline has an output "${name}" already.`, 'Rename yours.');
    if (!NAME_PATTERN.test(name)) {
      throw refuse(`An output is named ${preview(name)}.`, 'Use letters, digits, dots, dashes and underscores.');
    }
    const step = stepOf(handle);
    if (!step || !['stream', 'output'].includes(step.handle)) {
      const found = step ? `the result of ${step.kind}()` : preview(handle);
      const remedy = 'Return a stream. A table becomes one by toStream(), a model by apply() and an index by ask().';
      throw refuse(`The output "${name}" is ${found}.`, remedy);
    }
    outputs.set(name, step);
  }
  if (outputs.size === 0) throw refuse('flow returned no output.', example);
  return outputs;
}

/** The steps that these need, themselves included, each after its inputs. */
export function stepsBehind(last: Iterable<PlanStep>): PlanStep[] {
  const found = new Set(last);
  for (const step of found) for (const input of step.inputs) found.add(input);
  return [...found].sort((a, b) => a.serial - b.serial);
}

function idsOf(steps: readonly PlanStep[]): Map<PlanStep, string> {
  const counts = new Map<string, number>();
  const ids = new Map<PlanStep, string>();
  const taken = new Set<string>();
  for (const step of steps) {
    // A session keeps state and other windows don't, so adding one of those must not renumber it.
    const kind = step.kind === 'window' && step.windowing?.windows.kind === 'session' ? 'session' : step.kind;
    if (step.name === undefined) counts.set(kind, (counts.get(kind) ?? 0) + 1);
    const id = step.name ?? `${kind}-${counts.get(kind)}`;
    if (taken.has(id)) throw refuse(`Two steps are named "${id}".`, 'Give each step a name of its own.');
    taken.add(id);
    ids.set(step, id);
  }
  for (const { name, renamedFrom } of steps) {
    if (renamedFrom === undefined) continue;
    if (taken.has(renamedFrom)) {
      const remedy = 'Give that one a name of its own, or remove renamedFrom once the rename has run.';
      throw refuse(`The step ${name} is renamed from "${renamedFrom}", which a step still is or claims.`, remedy);
    }
    taken.add(renamedFrom);
  }
  return ids;
}

function sameInput(a: InputSpec, b: InputSpec): boolean {
  const settings = ({ format, messageFormat, keyFormat, time, grace, idle, order, maxAhead }: InputSpec) =>
    JSON.stringify([format, messageFormat, keyFormat, String(time), grace, idle, order, maxAhead]);
  return a.schema === b.schema && a.key === b.key && settings(a) === settings(b);
}

function inputsOf(steps: readonly PlanStep[]): Map<string, InputSpec> {
  const inputs = new Map<string, InputSpec>();
  for (const step of steps) {
    if (step.kind !== 'from') continue;
    const first = inputs.get(step.input.name) ?? step.input;
    if (!sameInput(first, step.input)) {
      const remedy = 'Call from() once, keep the stream in a constant, and use that twice.';
      throw refuse(`The input "${first.name}" is declared twice, in different ways.`, remedy);
    }
    inputs.set(first.name, first);
  }
  return inputs;
}

export function buildPlan(returned: unknown): Pick<Plan, 'steps' | 'ids' | 'inputs' | 'outputs'> {
  const outputs = outputsOf(returned);
  const steps = stepsBehind(outputs.values());
  const inputs = inputsOf(steps);
  for (const name of [...outputs].flatMap(([output, step]) => inputsPassedOn(output, step))) {
    inputs.set(name, { ...(inputs.get(name) as InputSpec), passedOn: true });
  }
  return { steps, ids: idsOf(steps), inputs, outputs };
}
