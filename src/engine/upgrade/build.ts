// Makes a new generation's state as of the input positions of the old one: copies what is kept, and computes the rest
// from the inputs' history. The old lanes must be at rest, and nothing is written to an output.

import { ThalwegError } from '../../base/errors.ts';
import type { Key } from '../../base/values.ts';
import type { Log } from '../../connectors/log.ts';
import { ScratchBackend } from '../../state/backends/scratch-backend.ts';
import { cacheBytesOf } from '../../state/budget.ts';
import { Store } from '../../state/store.ts';
import type { Job } from '../launch/job.ts';
import type { StageHead } from '../plan/stages.ts';
import type { Host } from '../runtime/host.ts';
import { type CutPoint, cutPoint, cutPointsIn, type Gate, pointOf } from '../runtime/input/cut.ts';
import { Scheduler } from '../runtime/input/scheduler.ts';
import { Lane } from '../runtime/lane.ts';
import { LaneGroup, runnerOf } from '../runtime/lane-group.ts';
import { closing, RunLoop } from '../runtime/run-loop.ts';
import { type Copying, copyPositions, copyStage, startAt } from './copy-state.ts';
import { interleavedIn } from './interleaving.ts';
import { migratingCopy } from './migrate.ts';
import type { UpgradePlan } from './plan.ts';
import { reachedBehind } from './reached.ts';

export interface Building extends Copying {
  readonly job: Job;
  readonly plan: UpgradePlan;
  /** The inputs that go on where the old generation stands. */
  readonly inherited: readonly string[];
  /** Where new inputs that are topics are cut. */
  readonly newCut?: readonly CutPoint[];
  /** For inherited inputs that have another `time`: the old generation's offsets, with the new watermarks. */
  readonly retimed?: readonly CutPoint[];
  /** The inherited inputs whose watermarks the old generation's steps went by, and which may have gone back since. */
  readonly receding?: readonly string[];
  /** The inputs of `plan.replayed`, which open at the start of the history that is needed, and end. */
  readonly history: ReadonlyMap<string, Log>;
  /** The part of each partition that the application takes, if it did not start at the beginning. */
  readonly bounds?: Job['bounds'];
  /** As `readers`, of `from`. */
  readonly formerReaders?: number;
  /** The lane of a key, among `from`. */
  formerLaneOf(key: Key | undefined): number;
  /** Hears what share of the history has been read, from 0 to 1. */
  onProgress?(share: number): void;
}

/** The inherited inputs whose watermarks still hold. */
const asBefore = ({ inherited, retimed = [] }: Building): string[] =>
  inherited.filter((name) => !retimed.some(({ input }) => input === name));

/** The cut of an input, in which no partition holds a step back from where the old generation's have come. */
function caughtUpCut(name: string, cut: readonly CutPoint[], { job, plan, from, history }: Building): CutPoint[] {
  const known = cut.filter(({ input }) => input === name);
  const reached = reachedBehind(name, plan.stored, from) + (job.topology.inputs.get(name)?.spec.grace ?? 0);
  // Steps go on without an input that is idle, as a table mostly is, and may be far ahead of it.
  const floor = Math.min(reached, Math.max(...known.map(({ greatest }) => greatest ?? -Infinity)));
  const idle = known.length > 0 && known.every((point) => point.idle) ? {} : undefined;
  return (history.get(name)?.partitions ?? []).map((index) => {
    const point = known.find(({ partition }) => partition === index) ?? { ...cutPoint(name, index), idle };
    return floor > (point.greatest ?? -Infinity) ? { ...point, greatest: floor } : point;
  });
}

/** An input is read up to its cut, and a new one that has none until it is past the others in time. */
function gateAt(cut: readonly CutPoint[], building: Building): Gate {
  const { inherited, newCut = [], receding = [] } = building;
  const caughtUp = receding.flatMap((name) => caughtUpCut(name, cut, building));
  const latest = Math.max(...cut.map(({ greatest, ended }) => (ended ? Infinity : (greatest ?? -Infinity))));
  return (source) => {
    if (receding.includes(source.input)) return pointOf(caughtUp, source);
    if (inherited.includes(source.input)) return pointOf(cut, source);
    if (newCut.some(({ input }) => input === source.input)) return pointOf(newCut, source);
    const past = source.watermark > latest || latest === -Infinity;
    return !source.role.first && !source.finished && past ? 'here' : undefined;
  };
}

/**
 * Runs the history through throw-away lanes, and copies the rebuilt stages out of those. They are as many as the old
 * ones, so that a kept stage that feeds a rebuilt one emits here just what it has emitted there.
 */
async function rebuild(building: Building): Promise<void> {
  const { job, plan, from, inherited, history: logs, bounds, formerLaneOf: laneOf, retimed = [] } = building;
  const [topology, count, backend] = [plan.replayed, from.length, new ScratchBackend()];
  const settings = { ...job.settings, maxBatches: undefined, workers: 1, idleAdvance: false };
  const gate = gateAt([...retimed, ...(await cutPointsIn(from, asBefore(building)))], building);
  const lanes = building.formerReaders ?? count;
  const scheduler = new Scheduler({ topology, logs, settings, lanes, rejects: true, idles: true, bounds, gate });
  const stores = from.map(
    (_, index) => new Store(backend, { prefix: `${index}/`, cacheBytes: cacheBytesOf(settings.memory) / count }),
  );
  const host: Host = {
    scheduler,
    lanes: new LaneGroup(
      topology,
      stores.map((store, index) => {
        const lane = new Lane({ topology, index, count, laneOf, store, signal: job.abandon });
        scheduler.attach(lane);
        return runnerOf(lane);
      }),
    ),
    outputs: [],
    outputsOf: () => [],
    get drained() {
      return scheduler.atLimits;
    },
    async persist(last) {
      const shares = scheduler.sources.map(({ share }) => share ?? 0);
      building.onProgress?.(shares.reduce((a, b) => a + b, 0) / shares.length);
      if (!last && !host.lanes.crowded) return false;
      await backend.write(stores.flatMap((store) => store.changes()));
      for (const store of stores) store.committed();
      return true;
    },
    close: () => scheduler.close().finally(() => backend.close()),
  };

  await closing(host, async () => {
    const { finished } = await new RunLoop({ ...job, topology, settings, probe: undefined }, host).toEnd();
    if (!finished)
      throw new ThalwegError('state', 'The upgrade was stopped, and nothing has changed.', 'Start it again.');
    const copying = { ...building, from: from.map((_, index) => new Store(backend, { prefix: `${index}/` })) };
    for (const { head } of plan.rebuilt) await copyStage(head as StageHead, copying);
    for (const input of topology.inputs.keys()) if (!inherited.includes(input)) await copyPositions(input, copying);
  });
}

/** A kept step that feeds a rebuilt one must emit over the history just what it has emitted before. */
function checkRepeatable({ plan, history, from, formerReaders = from.length }: Building): void {
  const kept = plan.kept.map(({ head }) => head?.id);
  const id = interleavedIn(plan.replayed, history, formerReaders).find(({ head }) => kept.includes(head?.id))?.head?.id;
  if (id === undefined) return;
  const problem = `A step behind ${id} must be rebuilt, but the rows that wait in ${id} came from several partitions or branches, in an order that can't be repeated. Nothing has changed.`;
  const remedy = `Rescale to one lane for each partition first. Or add --rebuild ${id}: a row that waits there at the cut may then come out twice, or not at all.`;
  throw new ThalwegError('state', problem, remedy);
}

/** Fills the lanes `to`, and commits them. */
export async function buildState(building: Building): Promise<void> {
  const { plan, to, commit } = building;
  checkRepeatable(building);
  if (plan.rebuilt.length > 0) await rebuild(building);
  for (const head of plan.kept.map((stage) => stage.head as StageHead)) {
    const source = { steps: plan.stored, lanes: building.from, storedAs: plan.storedAs(head.id) };
    const migrate = await migratingCopy(building.job.topology.plan, head, source);
    await copyStage(head, building, { ...source, migrate });
  }
  for (const input of asBefore(building)) await copyPositions(input, building);
  for (const point of building.retimed ?? []) startAt(point, building);
  for (const point of building.newCut ?? []) if (!plan.replayed.inputs.has(point.input)) startAt(point, building);
  for (const store of to) await commit(store);
}
