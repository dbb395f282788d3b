// The published models that a run uses, kept up to date while it runs.
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, ThalwegError } from '../../base/errors.ts';
import type { Key } from '../../base/values.ts';
import type { Plan, StepOf } from '../../dsl/plan.ts';
import { type Model, openRegistry } from '../../models/registry.ts';
import type { Version } from '../../operators/models/fit.ts';
import { decodeValue } from '../../state/encoding.ts';
import { keyText } from '../../state/keys.ts';
import type { LogEvent } from '../launch/job.ts';
import type { Settings } from '../launch/settings.ts';
import { fitsOf, servingPlan } from './plans.ts';

const POLL_INTERVAL = 1000;

/** The data of a model file. It is a stored format. */
export type KeyedModels = [key: Key | null, model: unknown][];

type Log = (event: LogEvent) => void;

/** The version of one step that is in use. It is replaced whole, and only by one that has passed every check. */
class InUse {
  version: string | undefined;
  byKey = new Map<string, Version>();
  readonly #model: Model;
  readonly #step: StepOf<'fit'>;
  readonly #log: Log;
  #lastWarning = '';

  constructor(model: Model, step: StepOf<'fit'>, log: Log) {
    this.#model = model;
    this.#step = step;
    this.#log = log;
  }

  /** Returns why the version is refused, if it is. */
  async #take(version: string): Promise<string | undefined> {
    const file = await this.#model.read(version);
    const { estimator, perKey } = this.#step;
    const refusal = (why: string) => `The version ${version} of ${this.#model.name} is refused: ${why}.`;
    if (typeof file === 'string') return refusal(file);
    if (file.info.layout !== estimator.format)
      return refusal(`it is ${file.info.layout}, and the pipeline needs ${estimator.format}`);
    if (file.info.perKey !== perKey) return refusal(`it was ${perKey ? 'not ' : ''}fitted perKey`);
    const models = decodeValue(file.data) as KeyedModels;
    this.byKey = new Map(models.map(([key, model]) => [keyText(key ?? undefined), { name: version, model }]));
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
      throw new ThalwegError(
        'model',
        problem,
        'Publish one with "thalweg train", or leave --models out to fit it in this run.',
      );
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
  /** The version in use, by the id of its `fit` step. */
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
  const applied = [...fitsOf(plan)];
  const inUse = new Map(applied.map(([id, step]) => [id, new InUse(registry.model(plan.name, id), step, log)]));
  for (const each of inUse.values()) await each.start();

  const watch = async (signal: AbortSignal) => {
    for (;;) {
      await sleep(POLL_INTERVAL, undefined, { signal });
      for (const each of inUse.values()) await each.refresh();
    }
  };
  // It only ends by being aborted.
  if (watchUntil) watch(watchUntil).catch(() => {});

  return {
    plan: servingPlan(plan, (id, key) => inUse.get(id)?.byKey.get(keyText(key))),
    versions: () => Object.fromEntries([...inUse].map(([id, { version }]) => [id, version])),
  };
}
