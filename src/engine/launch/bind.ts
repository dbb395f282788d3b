// Ties a plan's inputs and outputs to files, topics and the calling program.

import { ThalwegError } from '../../base/errors.ts';
import { didYouMean } from '../../base/nearest.ts';
import { iterableLog, type Values } from '../../connectors/iterable-log.ts';
import { checkOutputs, destinationOf, openLog } from '../../connectors/locations.ts';
import type { Destination, Log } from '../../connectors/log.ts';
import { memoryLog } from '../../connectors/memory-log.ts';
import { isTopic, topicAt } from '../../connectors/schemes.ts';
import { isSource, userSourceLog } from '../../connectors/source-log.ts';
import type { Source } from '../../dsl/connectors.ts';
import type { InputSpec, Plan } from '../../dsl/plan.ts';
import { SIDE_OUTPUTS } from '../../dsl/plan-builder.ts';
import { inputsBehind, nameOf, topologyOf } from '../plan/topology.ts';
import { sinkDestination } from '../runtime/output/sink-destination.ts';
import { abandonable } from './abandonable.ts';
import { type Job, readOptionsOf, writeOptionsOf } from './job.ts';
import { sourceOf } from './load-pipeline.ts';
import type { Observed } from './observed.ts';
import type { Settings } from './settings.ts';

export interface Bindings {
  readonly inputs?: Readonly<Record<string, string | Source | Values | Log | undefined>>;
  readonly outputs?: Readonly<Record<string, string | Destination | undefined>>;
  readonly observed?: ReadonlyMap<string, Observed>;
}

type Basis = Pick<
  Job,
  'mode' | 'settings' | 'stop' | 'abandon' | 'backend' | 'log' | 'training' | 'probe' | 'versions'
>;

const isLog = (value: object): value is Log => 'partitions' in value && 'open' in value;

function given<T>(record: Readonly<Record<string, T | undefined>> = {}): Map<string, T> {
  return new Map(Object.entries(record).filter((entry): entry is [string, T] => entry[1] !== undefined));
}

export function checkNames(plan: Plan, kind: 'input' | 'output', names: Iterable<string>): void {
  const known = kind === 'input' ? [...plan.inputs.keys()] : [...plan.outputs.keys(), ...SIDE_OUTPUTS];
  for (const name of names) {
    if (known.includes(name)) continue;
    const remedy = `${didYouMean(name, known)}Its ${kind}s are ${known.join(', ')}.`;
    throw new ThalwegError('usage', `${plan.name} has no ${kind} "${name}".`, remedy);
  }
}

/** Adds what goes without saying: sinks, and with brokers a topic for each output that is not bound. */
function withDefaults(plan: Plan, { outputs, observed }: Bindings, { mode, settings }: Basis, app: string) {
  const bound = given(outputs);
  checkNames(plan, 'output', bound.keys());
  if (mode === 'replay') return bound;
  for (const [name, step] of plan.outputs) {
    if (bound.has(name)) continue;
    if (step.kind === 'sink')
      bound.set(
        name,
        sinkDestination({ open: step.open, limits: step.limits, id: `${app}/${name}`, step: nameOf(plan, step) }),
      );
    else if (settings.brokers && !observed?.has(name)) {
      bound.set(name, step.kind === 'to' && step.writing.route ? 'kafka:{route}' : `kafka:${name}`);
    }
  }
  for (const name of settings.brokers ? SIDE_OUTPUTS : []) {
    if (!bound.has(name) && !observed?.has(name)) bound.set(name, `kafka:${app}-${name}`);
  }
  return bound;
}

function checkRoute(plan: Plan, name: string, where: string): void {
  const step = plan.outputs.get(name);
  if (!where.includes('{route}') || (step?.kind === 'to' && step.writing.route)) return;
  const remedy = 'Give the output a route with .to({ route: (value) => … }), or leave {route} out.';
  throw new ThalwegError('usage', `${where} holds {route}, but the output "${name}" has none.`, remedy);
}

/** `from` and `history` go by a topic's offsets. A replay takes its range by itself. */
function checkStart(
  plan: Plan,
  { mode, settings }: Basis,
  topics: ReadonlyMap<string, string>,
  logs: ReadonlyMap<string, Log>,
) {
  const archived = Object.keys(settings.history ?? {});
  checkNames(plan, 'input', archived);
  const file = archived.find((name) => logs.has(name));
  if (file !== undefined) {
    const problem = `--history goes on in a topic, but the input "${file}" is bound to ${logs.get(file)?.description}.`;
    throw new ThalwegError('usage', problem, `Bind it to a topic, or read the archive alone with --in ${file}=WHERE.`);
  }
  if (mode === 'replay' || (settings.from ?? settings.warmup) === undefined || topics.size > 0) return;
  const problem = '--from and --warmup say where an application starts in its topics, but this run reads none.';
  throw new ThalwegError('usage', problem, 'Use "thalweg replay" for a range of a file.');
}

async function logOf(spec: InputSpec, source: string | Source | Values | Log, settings: Settings): Promise<Log> {
  if (typeof source === 'string') return openLog(source, readOptionsOf(spec, settings));
  if (isSource(source)) return userSourceLog(spec.name, source);
  return isLog(source) ? source : iterableLog(spec.name, source, spec.key !== undefined);
}

export async function bind(plan: Plan, bindings: Bindings, basis: Basis): Promise<Job> {
  const { settings } = basis;
  const app = settings.app ?? plan.name;
  const observed = bindings.observed ?? new Map<string, Observed>();
  const outputs = withDefaults(plan, bindings, basis, app);
  const computed = [...plan.outputs.keys()].filter((name) => outputs.has(name) || observed.has(name));
  if (computed.length === 0) {
    const remedy = `Bind one, as in outputs: { ${[...plan.outputs.keys()][0]}: 'out.ndjson' }, or read one with output().`;
    throw new ThalwegError('usage', `No output of ${plan.name} is bound, so there is nothing to compute.`, remedy);
  }

  const inputs = given(bindings.inputs);
  checkNames(plan, 'input', inputs.keys());
  const sources = inputsBehind(plan, computed).map((name) => {
    const unbound = plan.inputs.get(name)?.optional ? memoryLog(name, [[]], { stamped: true }) : undefined;
    const source = inputs.get(name) ?? unbound ?? (settings.brokers ? `kafka:${name}` : undefined);
    if (source !== undefined) return [name, source] as const;
    const remedy = `Bind it with --in ${name}=FILE, or give --brokers to read the topic "${name}".`;
    throw new ThalwegError('usage', `The input "${name}" is not bound.`, remedy);
  });
  const places = (all: Iterable<unknown>) => [...all].filter((where) => typeof where === 'string');
  const [read, written] = [places(sources.map(([, source]) => source)), places(outputs.values())];
  const needsKafka = [...read, ...written].find(isTopic);
  if (needsKafka && !settings.brokers) {
    throw new ThalwegError('usage', `${needsKafka} is a topic, but no broker is named.`, 'Add --brokers HOST:PORT.');
  }
  await checkOutputs(read, written);

  const [logs, inputTopics] = [new Map<string, Log>(), new Map<string, string>()];
  for (const [name, source] of sources) {
    const topic = topicAt(source);
    if (topic !== undefined) inputTopics.set(name, topic);
    else logs.set(name, await logOf(plan.inputs.get(name) as InputSpec, source, settings));
  }

  checkStart(plan, basis, inputTopics, logs);

  const [destinations, topics] = [new Map<string, Destination>(), new Map<string, string>()];
  for (const [name, where] of outputs) {
    const topic = topicAt(where);
    if (typeof where === 'string') checkRoute(plan, name, where);
    if (topic !== undefined) topics.set(name, topic);
    else if (typeof where !== 'string') destinations.set(name, abandonable(where, basis.abandon));
    else
      destinations.set(
        name,
        abandonable(await destinationOf(where, writeOptionsOf(plan, name, settings)), basis.abandon),
      );
  }
  for (const [name, each] of observed) destinations.set(name, each.destination(destinations.get(name)));

  const timeless = [...logs].filter(([name, log]) => !log.stamped && plan.inputs.get(name)?.time === undefined);
  const unplaced = [...(basis.mode === 'run' ? logs : plan.inputs).keys()];
  const options = {
    outputs: computed,
    unplaced,
    timeless: new Set(timeless.map(([name]) => name)),
    onError: settings.onError,
  };
  const source = sourceOf(plan.origin.pipeline);
  const { models, s3 } = settings;
  const half = {
    training: basis.training,
    published: models === undefined ? undefined : { models, s3, watch: basis.mode === 'run' },
  };
  const recipe = source === undefined ? undefined : { source, params: plan.origin.params, topology: options, ...half };
  return { ...basis, app, recipe, topology: topologyOf(plan, options), logs, inputTopics, destinations, topics };
}
