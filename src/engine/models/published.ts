// The published models that a run uses, kept up to date while it runs.
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, ThalwegError } from '../../base/errors.ts';
import type { Key } from '../../base/values.ts';
import type { ImportedModel, Plan, Predictor, StepOf } from '../../dsl/plan.ts';
import type { ModelFile } from '../../models/model-file.ts';
import { type Model, openRegistry } from '../../models/registry.ts';
import type { Version } from '../../operators/models/fit.ts';
import { decodeValue } from '../../state/encoding.ts';
import { keyText } from '../../state/keys.ts';
import type { LogEvent } from '../launch/job.ts';
import type { Settings } from '../launch/settings.ts';
import { fitsOf, servingPlan, withSteps } from './plans.ts';

const POLL_INTERVAL = 1000;

/** The data of a model file. It is a stored format. */
export type KeyedModels = [key: Key | null, model: unknown][];

type Log = (event: LogEvent) => void;

/** What a pipeline needs of a model's versions. */
interface Reader<T> {
  readonly format: string;
  /** What to do where none is published. */
  readonly remedy: string;
  /** The version as it is used, or why it can't be, as a clause. */
  open(file: ModelFile): T | string | Promise<T | string>;
}

const fitted = ({ estimator, perKey }: StepOf<'fit'>): Reader<Map<string, Version>> => ({
  format: estimator.format,
  remedy: 'Publish one with "thalweg train", or leave --models out to fit it in this run.',
  open({ info, data }) {
    if (info.perKey !== perKey) return `it was ${perKey ? 'not ' : ''}fitted perKey`;
    const models = decodeValue(data) as KeyedModels;
    return new Map(models.map(([key, model]) => [keyText(key ?? undefined), { name: info.version, model }]));
  },
});

const imported = (model: ImportedModel, pipeline: string): Reader<Predictor> => ({
  format: model.format,
  remedy: `Publish one with "thalweg models publish FILE --model ${pipeline}/${model.name}".`,
  open: ({ data }) => model.open(data),
});

/** The version of one model that is in use. It is replaced whole, and only by one that has passed every check. */
class InUse<T extends object> {
  version: string | undefined;
  opened: T | undefined;
  readonly #model: Model;
  readonly #reader: Reader<T>;
  readonly #log: Log;
  readonly #unusable = new Map<string, string>();
  #lastWarning = '';

  constructor(model: Model, reader: Reader<T>, log: Log) {
    this.#model = model;
    this.#reader = reader;
    this.#log = log;
  }

  /** Returns why the version is refused, if it is. */
  async #take(version: string): Promise<string | undefined> {
    const file = await this.#model.read(version);
    const { format, open } = this.#reader;
    const refusal = (why: string) => `The version ${version} of ${this.#model.name} is refused: ${why}.`;
    if (typeof file === 'string') return refusal(file);
    if (file.info.layout !== format) return refusal(`it is ${file.info.layout}, and the pipeline needs ${format}`);
    // A version's name holds the hash of its data, so what the data is refused for can't change.
    const opened = this.#unusable.get(version) ?? (await open(file));
    if (typeof opened === 'string') {
      this.#unusable.set(version, opened);
      return refusal(opened);
    }
    this.opened = opened;
    this.version = version;
    this.#lastWarning = '';
    this.#log({ level: 'info', message: `Using the version ${version} of ${this.#model.name}.` });
    return undefined;
  }

  #warn(message: string): void {
    if (message !== this.#lastWarning) this.#log({ level: 'warn', message });
    this.#lastWarning = message;
  }

  /** Takes the newest release that can be used. */
  async start(): Promise<void> {
    const refusals: string[] = [];
    for (const version of (await this.#model.releases()).toReversed()) {
      const refusal = await this.#take(version);
      if (refusal === undefined) break;
      refusals.push(refusal);
    }
    if (this.version === undefined) {
      const problem = refusals[0] ?? `No model has been published in ${this.#model.location}.`;
      throw new ThalwegError('model', problem, this.#reader.remedy);
    }
    if (refusals.length > 0) this.#warn(`${refusals[0]} ${this.version} stays in use.`);
  }

  /** No fault of the registry stops a run that has a model. */
  async refresh(): Promise<void> {
    try {
      const newest = (await this.#model.releases()).at(-1);
      const refusal = newest === undefined || newest === this.version ? undefined : await this.#take(newest);
      if (refusal) this.#warn(`${refusal} ${this.version} stays in use.`);
    } catch (error) {
      this.#warn(`${messageOf(error).split('\n')[0]} ${this.version} stays in use.`);
    }
  }
}

export interface Served {
  readonly plan: Plan;
  /** The version in use, by the id of its `fit` step, or of the step that applies an imported model. */
  versions(): Record<string, string | undefined>;
}

/** The plan on the models in `settings.models`. With `watchUntil`, it takes up each new release until that fires. */
export async function serve(
  plan: Plan,
  settings: Pick<Settings, 'models' | 's3'>,
  log: Log,
  watchUntil?: AbortSignal,
): Promise<Served> {
  const registry = await openRegistry(settings.models as string, settings);
  const follow = <T extends object>(name: string, reader: Reader<T>) =>
    new InUse(registry.model(plan.name, name), reader, log);
  const fits = new Map([...fitsOf(plan)].map(([id, step]) => [id, follow(id, fitted(step))]));
  const imports = new Map(
    plan.steps.flatMap((step) =>
      step.kind === 'applyImported'
        ? [[plan.ids.get(step) as string, follow(step.model.name, imported(step.model, plan.name))] as const]
        : [],
    ),
  );
  const inUse = new Map<string, InUse<object>>([...fits, ...imports]);
  if (inUse.size === 0) {
    throw new ThalwegError(
      'usage',
      `${plan.name} fits no model.`,
      '--models is for pipelines that call fit() or onnx().',
    );
  }
  for (const each of inUse.values()) await each.start();

  const watch = async (signal: AbortSignal) => {
    for (;;) {
      await sleep(POLL_INTERVAL, undefined, { signal });
      for (const each of inUse.values()) await each.refresh();
    }
  };
  // It only ends by being aborted.
  if (watchUntil) watch(watchUntil).catch(() => {});

  const importing = withSteps(plan, (step) => {
    if (step.kind !== 'applyImported') return undefined;
    const followed = imports.get(plan.ids.get(step) as string);
    return { model: { ...step.model, inUse: async () => followed?.opened } };
  });
  return {
    plan: servingPlan(importing, (id, key) => fits.get(id)?.opened?.get(keyText(key))),
    versions: () => Object.fromEntries([...inUse].map(([id, { version }]) => [id, version])),
  };
}
