// From the words of a command line to a call of the engine.
import type { Destination } from '../connectors/log.ts';
import { ThalwegError } from '../dsl/errors.ts';
import { didYouMean } from '../dsl/nearest.ts';
import { definitionOf, type Pipeline, planOf } from '../dsl/pipeline.ts';
import type { Plan } from '../dsl/plan.ts';
import { loadPipeline } from '../engine/load-pipeline.ts';
import type { Settings } from '../engine/settings.ts';
import { thrownBy } from '../engine/user-module.ts';
import type { Demo } from '../generators/demo.ts';
import { parseBindings } from './bindings.ts';
import { type Flags, settingsOf } from './config.ts';
import { parseParams } from './params.ts';
import { tell } from './terminal.ts';

export interface Planned {
  readonly pipeline: Pipeline;
  /** As they were given, before their schemas parsed them. */
  readonly params: Record<string, unknown>;
  readonly plan: Plan;
  readonly demo?: Demo;
}

export interface Job extends Planned {
  readonly options: Settings & {
    params: Record<string, unknown>;
    inputs: Record<string, string | Iterable<unknown>>;
    outputs: Record<string, string | Destination>;
  };
}

const DEMO_SEED = 1;

const isTopic = (where: unknown) => typeof where === 'string' && where.startsWith('kafka:');

/** One config file may serve several pipelines, so a name that this one lacks is no error. */
function configured<T>(values: Record<string, T> | undefined, names: readonly string[], noun: string): [string, T][] {
  return Object.entries(values ?? {}).filter(([name]) => {
    if (names.includes(name)) return true;
    tell(`The config file sets "${name}", which is no ${noun} of this pipeline. ${didYouMean(name, names)}`.trim());
    return false;
  });
}

async function demoFor(name: string): Promise<Demo> {
  const demo = await (await import('../generators/catalogue.ts')).demoOf(name);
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

function inputsOf({ plan, demo }: Planned, flags: Flags): Map<string, string | Iterable<unknown>> {
  const names = [...plan.inputs.keys()];
  const unnamed = names.length === 1 ? names[0] : undefined;
  const given = parseBindings(flags.in, { flag: '--in', pipeline: plan.name, names, unnamed });
  const generated = Object.entries(demo?.inputs ?? {}).filter(([name]) => names.includes(name));
  return new Map<string, string | Iterable<unknown>>([
    ...(demo ? [] : configured(flags.inputs, names, 'input')),
    ...generated.map(([name, generate]) => [name, given.has(name) ? [] : generate(DEMO_SEED)] as const),
    ...given,
  ]);
}

function outputsOf({ plan, demo }: Planned, flags: Flags, live: boolean): Map<string, string> {
  const names = [...plan.outputs.keys(), 'late', 'rejected'];
  return new Map([
    // The config file's outputs are the live application's, which neither a replay nor a demo may write.
    ...(live && !demo ? configured(flags.outputs, names, 'output') : []),
    ...parseBindings(flags.out, { flag: '--out', pipeline: plan.name, names, unnamed: names[0] }),
  ]);
}

/** Rows for standard output go to a table where a person reads them, unless a format was asked for. */
async function shown(plan: Plan, name: string, flags: Flags): Promise<string | Destination> {
  const step = plan.outputs.get(name);
  const writing = step?.kind === 'to' ? step.writing : undefined;
  if (!flags.table && (!process.stdout.isTTY || flags.format || writing?.format)) return '-';
  return (await import('./table.ts')).tableDestination(writing?.display);
}

export async function jobOf(name: string, flags: Flags, mode: 'run' | 'replay' = 'run'): Promise<Job> {
  const planned = await plannedOf(name, flags);
  const { plan, demo, params } = planned;
  const inputs = inputsOf(planned, flags);
  const bound = outputsOf(planned, flags, mode === 'run');

  // Brokers that only the environment or the config file names do not turn a run on files into one on Kafka.
  const wantsTopics = [...inputs.values(), ...bound.values()].some(isTopic) || inputs.size < plan.inputs.size;
  const brokers = flags.brokersAsked || wantsTopics ? flags.brokers : undefined;

  const printed = [...bound].filter(([, where]) => where === '-').map(([output]) => output);
  if (printed.length > 1) {
    const problem = `The outputs ${printed.join(' and ')} would be mixed on standard output.`;
    throw new ThalwegError('usage', problem, 'Bind all but one of them to files.');
  }
  const [first] = plan.outputs.keys();
  const main = demo?.output !== undefined && plan.outputs.has(demo.output) && !bound.has(first) ? demo.output : first;
  const goesElsewhere = mode === 'run' && (brokers !== undefined || plan.outputs.get(main)?.kind === 'sink');
  if (printed.length === 0 && !bound.has(main) && !goesElsewhere) bound.set(main, '-');

  const outputs = new Map<string, string | Destination>(bound);
  for (const [output, where] of bound) if (where === '-') outputs.set(output, await shown(plan, output, flags));
  const bindings = { inputs: Object.fromEntries(inputs), outputs: Object.fromEntries(outputs) };
  return { ...planned, options: { ...settingsOf(flags), brokers, params, ...bindings } };
}
