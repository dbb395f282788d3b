// From the words of a command line to a call of the engine.

import { NOWHERE } from '../../backtest/destinations.ts';
import { ThalwegError } from '../../base/errors.ts';
import { didYouMean } from '../../base/nearest.ts';
import { fileDestination } from '../../connectors/files/index.ts';
import type { Destination } from '../../connectors/log.ts';
import { isTopic } from '../../connectors/schemes.ts';
import type { Source } from '../../dsl/connectors.ts';
import { definitionOf, type Pipeline, planOf } from '../../dsl/pipeline.ts';
import type { Plan } from '../../dsl/plan.ts';
import { checkNames } from '../../engine/launch/bind.ts';
import { loadPipeline } from '../../engine/launch/load-pipeline.ts';
import type { Settings } from '../../engine/launch/settings.ts';
import { thrownBy } from '../../engine/launch/user-module.ts';
import { servingPlan, trainingPlan } from '../../engine/models/plans.ts';
import { inputsBehind } from '../../engine/plan/topology.ts';
import { formatOfName, isVague } from '../../formats/file-formats.ts';
import type { Demo } from '../../generators/demo.ts';
import { tell } from '../output/terminal.ts';
import { parseBindings } from './bindings.ts';
import { type Flags, settingsOf } from './config.ts';
import { parseParams } from './params.ts';

export interface Planned {
  readonly pipeline: Pipeline;
  /** As they were given, before their schemas parsed them. */
  readonly params: Record<string, unknown>;
  readonly plan: Plan;
  readonly demo?: Demo;
}

/** What a backtest needs otherwise than a run. */
interface Wishes {
  /** The main output, or the one to take if the pipeline has it and no other is printed. */
  readonly output?: string;
  readonly prefers?: string;
  /** The main output is printed only if that is asked for. */
  readonly silent?: boolean;
  /** The models learn from the input that they score. */
  readonly fitsOnMain?: boolean;
  /** Something beside the inputs and outputs is a topic. */
  readonly topics?: boolean;
}

export interface Invocation extends Planned {
  /** The output that is printed unless it is bound, and whether any goes to standard output. */
  readonly main: string;
  readonly prints: boolean;
  readonly options: Settings & {
    params: Record<string, unknown>;
    inputs: Record<string, string | Source | Iterable<unknown>>;
    outputs: Record<string, string | Destination>;
  };
}

const DEMO_SEED = 1;

/** One config file may serve several pipelines, so a name that this one lacks is no error. */
function configured<T>(values: Record<string, T> | undefined, names: readonly string[], noun: string): [string, T][] {
  return Object.entries(values ?? {}).filter(([name]) => {
    if (names.includes(name)) return true;
    tell(`The config file sets "${name}", which is no ${noun} of this pipeline. ${didYouMean(name, names)}`.trim());
    return false;
  });
}

async function demoFor(name: string): Promise<Demo> {
  const demo = await (await import('../../generators/catalogue.ts')).demoOf(name);
  if (demo) return demo;
  throw new ThalwegError('usage', `${name} has no demo: only the shipped pipelines do.`, 'Bind its inputs with --in.');
}

/** Loads a pipeline, and plans it with the parameters of the demo, the config file and `--set`, in rising rank. */
export async function plannedOf(name: string, flags: Flags): Promise<Planned> {
  const pipeline = await loadPipeline(name);
  const definition = definitionOf(pipeline);
  const demo = flags.demo ? await demoFor(pipeline.name) : undefined;
  const params = {
    ...demo?.params,
    ...Object.fromEntries(configured(flags.params, Object.keys(definition.params), 'parameter')),
    ...parseParams(definition, flags.set),
  };
  try {
    return { pipeline, params, plan: planOf(pipeline, params), demo };
  } catch (error) {
    throw thrownBy(name, error);
  }
}

/** The inputs that must be bound to compute these outputs. */
const neededBy = (plan: Plan, outputs: readonly string[] = [...plan.outputs.keys()]): string[] =>
  inputsBehind(
    plan,
    outputs.filter((name) => plan.outputs.has(name)),
  ).filter((name) => !plan.inputs.get(name)?.optional);

/** Brokers that only the environment or the config file names do not turn a run on files into one on Kafka. */
function brokersFor(
  flags: Flags,
  needed: readonly string[],
  inputs: Map<string, unknown>,
  outputs: Map<string, unknown>,
) {
  const wantsTopics =
    [...inputs.values(), ...outputs.values()].some(isTopic) || needed.some((name) => !inputs.has(name));
  return flags.brokersAsked || wantsTopics ? flags.brokers : undefined;
}

function inputsOf(
  { plan, demo }: Planned,
  flags: Flags,
  needed: readonly string[],
): Map<string, string | Source | Iterable<unknown>> {
  const names = [...plan.inputs.keys()];
  const unnamed = [needed, names].find((each) => each.length === 1)?.[0];
  const given = parseBindings(flags.in, { flag: '--in', pipeline: plan.name, names, unnamed });
  const generated = Object.entries(demo?.inputs ?? {}).filter(([name]) => names.includes(name));
  return new Map<string, string | Source | Iterable<unknown>>([
    ...(demo ? [] : configured(flags.inputs, names, 'input')),
    ...generated.map(([name, generate]) => [name, given.has(name) ? [] : generate(DEMO_SEED)] as const),
    ...given,
  ]);
}

/** The flag gives a list, and the config file an object. */
function historyOf(plan: Plan, { history }: Flags, needed: readonly string[]): Settings['history'] {
  const names = [...plan.inputs.keys()];
  const bindable = {
    flag: '--history',
    pipeline: plan.name,
    names,
    unnamed: needed.length === 1 ? needed[0] : undefined,
  } as const;
  return (
    history &&
    Object.fromEntries(Array.isArray(history) ? parseBindings(history, bindable) : configured(history, names, 'input'))
  );
}

function outputsOf({ plan, demo }: Planned, flags: Flags, live: boolean, main?: string): Map<string, string> {
  const names = [...plan.outputs.keys(), 'late', 'rejected'];
  return new Map([
    // The config file's outputs are the live application's, which neither a replay nor a demo may write.
    ...(live && !demo ? configured(flags.outputs, names, 'output') : []),
    ...parseBindings(flags.out, { flag: '--out', pipeline: plan.name, names, unnamed: main ?? names[0] }),
  ]);
}

/** Whether `--format` is there to describe an input, whose name does not. */
const needsFormat = (where: unknown) => typeof where === 'string' && !isTopic(where) && isVague(formatOfName(where));

/** Standard output: a table where a person reads it, unless a format was asked for. */
async function printed(plan: Plan, name: string, format: string | undefined, table = false): Promise<Destination> {
  const step = plan.outputs.get(name);
  const writing = step?.kind === 'to' ? step.writing : undefined;
  const forPeople = table || (process.stdout.isTTY && !format && !writing?.format);
  if (forPeople) return (await import('../output/table.ts')).tableDestination(writing?.display);
  return fileDestination('-', { format: writing?.format, settings: { format } });
}

function mainOf({ plan, demo }: Planned, bound: ReadonlyMap<string, string>, { output, prefers }: Wishes): string {
  const [first] = plan.outputs.keys();
  const dash = prefers && [...bound.keys()].find((name) => bound.get(name) === '-');
  const shown = bound.has(first) || (prefers && demo?.output === 'alerts') ? undefined : demo?.output;
  return [output, dash, prefers, shown].find((name) => name !== undefined && plan.outputs.has(name)) ?? first;
}

export async function invocationOf(
  name: string,
  flags: Flags,
  mode: 'run' | 'replay',
  wishes: Wishes = {},
): Promise<Invocation> {
  const planned = await plannedOf(name, flags);
  const { plan, params } = planned;
  const running = flags.models === undefined && !wishes.fitsOnMain ? plan : servingPlan(plan, () => undefined);
  const inputs = inputsOf(planned, flags, neededBy(running));
  if (wishes.output !== undefined) checkNames(plan, 'output', [wishes.output]);
  const bound = outputsOf(planned, flags, mode === 'run', wishes.output);
  const main = mainOf(planned, bound, wishes);
  const brokers = wishes.topics
    ? flags.brokers
    : brokersFor(flags, neededBy(running, [main, ...bound.keys()]), inputs, bound);

  const dashes = [...bound.keys()].filter((output) => bound.get(output) === '-');
  if (dashes.length > 1) {
    const problem = `The outputs ${dashes.join(' and ')} would be mixed on standard output.`;
    throw new ThalwegError('usage', problem, 'Bind all but one of them to files.');
  }
  const outputs = new Map<string, string | Destination>(bound);
  const goesElsewhere =
    wishes.silent || (mode === 'run' && (brokers !== undefined || plan.outputs.get(main)?.kind === 'sink'));
  if (dashes.length === 1) outputs.set(dashes[0], await printed(plan, dashes[0], flags.format, flags.table));
  else if (!bound.has(main) && !goesElsewhere) {
    const format = [...inputs.values()].some(needsFormat) ? undefined : flags.format;
    outputs.set(main, await printed(plan, main, format, flags.table));
  }
  // Late and rejected records come of computing an output, though it is not shown.
  const computes = [...plan.outputs.keys()].some((output) => outputs.has(output));
  if (!computes && !goesElsewhere) outputs.set(main, NOWHERE);
  const bindings = { inputs: Object.fromEntries(inputs), outputs: Object.fromEntries(outputs) };
  const prints = [...outputs.values()].some((where) => typeof where !== 'string');
  const history = historyOf(plan, flags, neededBy(running));
  return { ...planned, main, prints, options: { ...settingsOf(flags), history, brokers, params, ...bindings } };
}

/** The call of `train`, which reads only what feeds `fit`. */
export async function trainingInvocationOf(name: string, flags: Flags): Promise<Omit<Invocation, 'main' | 'prints'>> {
  const planned = await plannedOf(name, flags);
  const { plan, params } = planned;
  const needed = neededBy(trainingPlan(plan));
  const inputs = inputsOf(planned, flags, needed);
  const outputs = parseBindings(flags.out, {
    flag: '--out',
    pipeline: plan.name,
    names: ['late', 'rejected'],
    unnamed: undefined,
  });
  const brokers = brokersFor(flags, needed, inputs, outputs);
  const bindings = { inputs: Object.fromEntries(inputs), outputs: Object.fromEntries(outputs) };
  return { ...planned, options: { ...settingsOf(flags), brokers, params, ...bindings } };
}
