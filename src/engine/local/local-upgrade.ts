// `--upgrade` of a run on files. The new generation's lanes are built beside the old ones, under another prefix of the
// same LevelDB, and the write of the stamp switches from one to the other.
import { ThalwegError } from '../../base/errors.ts';
import { type Backend, type Change, pastPrefix } from '../../state/backend.ts';
import { laneOf } from '../../state/keys.ts';
import type { Store } from '../../state/store.ts';
import type { Job } from '../launch/job.ts';
import type { StoredSteps } from '../plan/edits.ts';
import { cutPointsIn } from '../runtime/input/cut.ts';
import { buildState } from '../upgrade/build.ts';
import { describeUpgrade, upgradePlan } from '../upgrade/plan.ts';

/** What the keys of a generation's lane start with. */
export const lanePrefix = (lane: number, generation = 1): string =>
  generation === 1 ? `${lane}/` : `g${generation}/${lane}/`;

/** Deletes the lanes of every generation but one. */
export async function deleteOtherLanes(backend: Backend, generation: number): Promise<void> {
  const own = `g${generation}/`;
  // The first generation's keys start with digits.
  const ranges =
    generation === 1
      ? [['g', 'h']]
      : [
          ['0', ':'],
          ['g', own],
          [pastPrefix(own), 'h'],
        ];
  for (const [from, to] of ranges) {
    const changes: Change[] = [];
    for await (const [key] of backend.range(from, to))
      if (changes.push([key, undefined]) === 10_000) await backend.write(changes.splice(0));
    if (changes.length > 0) await backend.write(changes);
  }
}

/** Fills and commits the lanes `to`. `atRest` says that the last run had nothing left to emit, and `deals` is their `dealt`. */
export async function upgradeLanes(
  job: Job,
  { steps: stored, inputs = [], dealt }: { steps: StoredSteps; inputs?: readonly string[]; dealt: boolean },
  from: Store[],
  to: Store[],
  { atRest, deals }: { atRest: boolean; deals: boolean },
): Promise<void> {
  const { topology, settings, log } = job;
  if (settings.upgrade === 'hold') {
    const remedy = 'To see how two versions differ on files, use "thalweg replay --compare".';
    throw new ThalwegError('usage', 'Only an application on Kafka can hold an upgrade.', remedy);
  }
  if (!atRest) {
    const problem = 'The last run stopped with results left to write, which only its own pipeline can make.';
    throw new ThalwegError('state', problem, 'Run the earlier file a little longer, and then upgrade.');
  }
  const plan = upgradePlan(topology, { stored, rebuild: settings.rebuild });
  log({ level: 'info', message: `Upgrading the state, with ${to.length} lanes: ${describeUpgrade(plan)}.` });
  for (const message of plan.warnings) log({ level: 'warn', message });
  const read = await cutPointsIn(from, topology.inputs.keys());
  await buildState({
    job,
    plan,
    from,
    to,
    formerReaders: dealt ? 1 : from.length,
    readers: deals ? 1 : to.length,
    inherited: [...topology.inputs.keys()].filter(
      (name) => inputs.includes(name) || read.some(({ input }) => input === name),
    ),
    history: job.logs,
    formerLaneOf: (key) => laneOf(key, from.length),
    laneOf: (key) => laneOf(key, to.length),
    async commit(store) {
      await store.backend.write(store.changes());
      store.committed();
    },
  });
}
