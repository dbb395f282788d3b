// The state of a run in one process: one LevelDB for all its lanes, so that one write commits them all.

import path from 'node:path';
import { ThalwegError } from '../../base/errors.ts';
import type { Backend } from '../../state/backend.ts';
import { openLevel } from '../../state/backends/level-backend.ts';
import { ScratchBackend } from '../../state/backends/scratch-backend.ts';
import { cacheBytesOf, type Memory } from '../../state/budget.ts';
import { STORE_FORMAT, Store } from '../../state/store.ts';
import type { Job } from '../launch/job.ts';
import { checkEdit, type StoredSteps, stepsAfter, stepsOf } from '../plan/edits.ts';
import { format1Notices } from '../plan/format-1.ts';
import { migrateLanes } from '../upgrade/migrate.ts';
import { hashOfSteps, isVersion, timingOf, type Version, versionOf } from '../upgrade/version.ts';
import { deleteOtherLanes, lanePrefix, upgradeLanes } from './local-upgrade.ts';

/** What the state says of itself. It is a stored format. */
export interface Stamp {
  readonly format: number;
  readonly app: string;
  readonly lanes: number;
  /** Each slice is cut up among the lanes, which is how workers share a file. Otherwise lanes have whole partitions. */
  readonly dealt: boolean;
  readonly steps: StoredSteps;
  /** It is 1 until `--upgrade` replaces the lanes. */
  readonly generation?: number;
  readonly version?: Version;
  /** The inputs of the last run. */
  readonly inputs?: readonly string[];
  /** By input, a hash of what gave its records their times. */
  readonly times?: Readonly<Record<string, string>>;
}

export interface LocalState {
  readonly backend: Backend;
  /** It outlives the run, so every batch is committed to it. */
  readonly durable: boolean;
  readonly dealt: boolean;
  /** Its LevelDB, if it is one that lasts. */
  readonly folder: string | undefined;
  /** What belongs to no lane: the stamp and the outputs' marks. */
  readonly shared: Store;
  readonly lanes: readonly Store[];
  readonly generation: number | undefined;
  /** Notes for the next commit whether some step has results left to emit, which an upgrade must know. */
  noteMore(more: boolean): void;
  close(): Promise<void>;
}

export const localFolder = (state: string): string => path.join(state, 'files');

const isDurable = (backend: Backend): boolean => !(backend instanceof ScratchBackend);

export const laneStore = (
  backend: Backend,
  lane: number,
  { lanes, generation }: Pick<Stamp, 'lanes' | 'generation'>,
  memory?: Memory,
): Store =>
  new Store(backend, {
    prefix: lanePrefix(lane, generation),
    cacheBytes: cacheBytesOf(memory) / lanes,
    lasts: isDurable(backend),
  });

export function readStamp(shared: Store, where: string): Stamp | undefined {
  const stamp = shared.keyspace<Stamp>('@run', 'stamp').get('');
  if (!stamp || stamp.format <= STORE_FORMAT) return stamp;
  const problem = `The state in ${where} has format ${stamp.format}, and this version of Thalweg reads ${STORE_FORMAT}.`;
  throw new ThalwegError('state', problem, 'Upgrade Thalweg.');
}

/** How many threads a job may use. */
export const threadsOf = ({ recipe, backend, settings }: Job): number =>
  recipe && !backend ? (settings.workers ?? 1) : 1;

export const lanesOf = (backend: Backend, stamp: Pick<Stamp, 'lanes' | 'generation'>, memory?: Memory): Store[] =>
  Array.from({ length: stamp.lanes }, (_, lane) => laneStore(backend, lane, stamp, memory));

const moreIn = (shared: Store) => shared.keyspace<true>('@run', 'more');

const timesOf = (job: Job): Record<string, string> =>
  Object.fromEntries([...job.topology.inputs.keys()].map((name) => [name, timingOf(job, name).time]));

/** An upgrade takes the watermarks over, and by another clock they would close windows early or make records late. */
function checkTimes(job: Job, { times = {} }: Stamp): void {
  const [name] =
    Object.entries(timesOf(job)).find(([name, time]) => Object.hasOwn(times, name) && times[name] !== time) ?? [];
  if (name === undefined) return;
  const problem = `The input "${name}" has another time or timeFormat, so the watermarks in this state don't hold for it. Nothing has changed.`;
  const remedy =
    'Start again with an empty --state directory. If its records get the same times as before, make that edit alone first, without --upgrade.';
  throw new ThalwegError('state', problem, remedy);
}

/** Builds the next generation's lanes, and commits the stamp that names them. */
async function upgraded(job: Job, shared: Store, stored: Stamp, version: Version): Promise<Stamp> {
  const { settings, topology } = job;
  const { backend } = shared;
  checkTimes(job, stored);
  const [lanes, dealt] = [
    settings.lanes ?? (settings.workers ? threadsOf(job) : stored.lanes),
    settings.workers ? threadsOf(job) > 1 : stored.dealt,
  ];
  const stamp = {
    ...stored,
    format: STORE_FORMAT,
    lanes,
    dealt,
    steps: stepsOf(topology),
    generation: (stored.generation ?? 1) + 1,
    version,
  };
  // An upgrade that was cut short may have left some.
  await deleteOtherLanes(backend, stored.generation ?? 1);
  const [from, to] = [stored, stamp].map((each) => lanesOf(backend, each, settings.memory));
  await upgradeLanes(job, stored, from, to, { atRest: !moreIn(shared).get(''), deals: dealt });
  shared.keyspace<Stamp>('@run', 'stamp').set('', stamp);
  await backend.write(shared.changes());
  await deleteOtherLanes(backend, stamp.generation);
  return stamp;
}

async function stampFor(job: Job, shared: Store): Promise<Stamp> {
  const { app, settings, topology, log } = job;
  const where = settings.state ?? 'memory';
  let stored = readStamp(shared, where);
  const steps = stepsOf(topology);
  if (stored && stored.app !== app) {
    const remedy = `Choose another --state directory, or go on with that state by --app ${stored.app}.`;
    throw new ThalwegError('state', `The state in ${where} belongs to ${stored.app}, not to ${app}.`, remedy);
  }
  if (stored?.format === 1) for (const notice of format1Notices(topology)) log(notice);
  const wanted = isDurable(shared.backend) ? versionOf(job) : undefined;
  const isStored =
    stored && wanted && isVersion({ ...stored.version, steps: hashOfSteps(stored.steps), lanes: stored.lanes }, wanted);
  if (stored && wanted && !isStored && settings.upgrade) stored = await upgraded(job, shared, stored, wanted);
  const version = wanted && { ...wanted, rebuild: stored ? stored.version?.rebuild : wanted.rebuild };
  const afresh =
    'Or add --upgrade, which keeps the state that fits and rebuilds the rest; or start again, with an empty --state directory.';
  for (const notice of stored ? checkEdit(stored.steps, steps, afresh) : []) log(notice);
  const { lanes, dealt } = stored ?? { lanes: settings.lanes ?? threadsOf(job), dealt: threadsOf(job) > 1 };
  if ((settings.workers ?? 1) > (dealt ? lanes : 1)) {
    const why = job.recipe ? `The state in ${where} was started with fewer workers` : 'Workers need the command line';
    log({ level: 'warn', message: `${why}, so this run uses ${dealt ? lanes : 1} of the ${settings.workers}.` });
  }
  const stamp = {
    format: STORE_FORMAT,
    app,
    lanes,
    dealt,
    steps: stepsAfter(stored?.steps ?? [], steps),
    generation: stored?.generation,
    version,
    inputs: [...topology.inputs.keys()],
    times: timesOf(job),
  };
  if (JSON.stringify(stamp) !== JSON.stringify(stored)) shared.keyspace<Stamp>('@run', 'stamp').set('', stamp);
  return stamp;
}

export async function openLocalState(job: Job): Promise<LocalState> {
  const folder = job.mode === 'run' ? job.settings.state : undefined;
  const { memory } = job.settings;
  const once = [...job.logs.values()].find((log) => !log.resumable);
  if (folder !== undefined && once) {
    const problem = `With --state a run resumes where it stopped, but ${once.description} can't be read again.`;
    throw new ThalwegError('usage', problem, 'Read from a file or a topic, or leave --state out.');
  }
  const onDisk = async () =>
    folder === undefined
      ? new ScratchBackend()
      : openLevel(localFolder(folder), { sync: true, shared: threadsOf(job) > 1, memory });
  const backend = job.backend ?? (await onDisk());
  const close = async () => (job.backend ? undefined : backend.close());
  try {
    const shared = new Store(backend);
    const stamp = await stampFor(job, shared);
    const [{ dealt, generation }, lanes] = [stamp, lanesOf(backend, stamp, memory)];
    const noteMore = (more: boolean) => {
      if (more) moreIn(shared).set('', true);
      else if (moreIn(shared).get('')) moreIn(shared).delete('');
    };
    const durable = isDurable(backend);
    // The stamp joins the first write, so a `migrate` that throws at once leaves the state to the earlier file.
    await migrateLanes(job.topology, stamp.steps, durable ? lanes : [], async (changes) => {
      await backend.write([...shared.changes(), ...changes]);
      shared.committed();
    });
    return {
      backend,
      durable,
      dealt,
      folder: folder && localFolder(folder),
      shared,
      lanes,
      generation,
      noteMore,
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}
