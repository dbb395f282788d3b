import { ThalwegError } from '../../base/errors.ts';
import type { Key } from '../../base/values.ts';
import type { Destination } from '../../connectors/log.ts';
import type { Plan } from '../../dsl/plan.ts';
import { openRegistry } from '../../models/registry.ts';
import type { Version } from '../../operators/models/fit.ts';
import { encodeValue } from '../../state/encoding.ts';
import { fingerprint } from '../../state/fingerprint.ts';
import { keyText } from '../../state/keys.ts';
import { type StartOptions, start } from '../launch/start.ts';
import type { Summary } from '../runtime/summary.ts';
import { fitsOf, trainingPlan } from './plans.ts';
import type { KeyedModels } from './published.ts';

export interface Training extends Summary {
  /** The version that was published for each `fit` step, by its id. */
  versions: Record<string, string>;
}

type Newest = Map<string, { key: Key | undefined; version: Version; time: number }>;

/** Keeps the newest version of each key. */
function keepNewest(newest: Newest): Destination {
  return {
    description: 'the models',
    open: async () => ({
      write(records) {
        for (const { key, value, time } of records) newest.set(keyText(key), { key, version: value as Version, time });
      },
      prepare: async () => null,
      publish: async () => {},
      close: async () => {},
    }),
  };
}

/** One model keeps the name that `fit` gave it. Those of many keys are named by the last window and all their names. */
function bundle(newest: Newest, perKey: boolean): { version: string; models: KeyedModels } {
  const entries = [...newest].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, entry]) => entry);
  const { name } = entries.reduce((a, b) => (b.time > a.time ? b : a)).version;
  const hash = fingerprint(entries.map(({ key, version }) => [key, version.name])).slice(0, 12);
  const version = perKey ? `${name.slice(0, name.lastIndexOf('-'))}-${hash}` : name;
  return { version, models: entries.map(({ key, version }) => [key ?? null, version.model]) };
}

/**
 * Runs what feeds the plan's `fit` steps on its inputs as they are now, and publishes the newest model of each.
 * Only windows that the data has closed count, since the last ones hold a part of their time.
 */
export async function trainPlan(plan: Plan, { models: where, ...options }: StartOptions): Promise<Training> {
  if (where === undefined)
    throw new ThalwegError('usage', 'Training needs a place for its models.', 'Add --models FOLDER.');
  const training = trainingPlan(plan);
  const fits = [...fitsOf(plan)].map(([id, step]) => ({ id, step, newest: new Map() as Newest }));
  const registry = await openRegistry(where, options);
  const { late, rejected } = options.outputs ?? {};
  const outputs = { late, rejected, ...Object.fromEntries(fits.map(({ id, newest }) => [id, keepNewest(newest)])) };
  const summary = await start('replay', training, { ...options, outputs, training: true }).done;

  if (!summary.finished)
    throw new ThalwegError('model', 'Training was stopped, so nothing is published.', 'Run it again.');
  const empty = fits.find(({ newest }) => newest.size === 0);
  if (empty) {
    const problem = `The step ${empty.id} had no whole window of records to fit, so nothing is published.`;
    throw new ThalwegError('model', problem, 'Check that the input has records, and that they span its window.');
  }

  const versions: Record<string, string> = {};
  for (const { id, step, newest } of fits) {
    const { version, models } = bundle(newest, step.perKey);
    const about = { layout: step.estimator.format, perKey: step.perKey, keys: models.length };
    const info = { version, ...about, trainedAt: Date.now(), params: plan.params, read: summary.read };
    await registry.model(plan.name, id).publish({ info, data: encodeValue(models, id) });
    versions[id] = version;
  }
  return { ...summary, versions };
}
