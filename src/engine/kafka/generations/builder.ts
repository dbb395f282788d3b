// The first half of an upgrade, which one process does: it makes the new generation's topics, and fills its changelog
// with the state as of a standstill of the live one. If it dies, another starts again under a new number.

import { setTimeout as sleep } from 'node:timers/promises';
import { ThalwegError } from '../../../base/errors.ts';
import type { Kafka } from '../../../connectors/kafka/index.ts';
import type { Log } from '../../../connectors/log.ts';
import type { PlanStep } from '../../../dsl/plan.ts';
import { stepsBehind } from '../../../dsl/plan-builder.ts';
import type { Job } from '../../launch/job.ts';
import { outputsIn, type StageHead } from '../../plan/stages.ts';
import { inputsOfStage } from '../../plan/topology.ts';
import type { InputRole } from '../../plan/traits.ts';
import { type CutPoint, cutPoint } from '../../runtime/input/cut.ts';
import { buildState } from '../../upgrade/build.ts';
import { interleavedIn } from '../../upgrade/interleaving.ts';
import { type Application, openApplication } from '../application/application.ts';
import { type ApplicationRecord, type RecordedInput, readRecord } from '../application/application-record.ts';
import { boundsFrom } from '../application/first-start.ts';
import { laneFinder } from '../application/placement.ts';
import { Barrier, type Generation, timeoutOf } from './barrier.ts';
import { type Control, type ControlLog, generationId } from './control.ts';
import { cutOver } from './cut-over.ts';
import { forwardingLanes } from './forwarding.ts';
import { checkNumbers } from './growth.ts';
import { changedIn, type KafkaUpgrade, needsAt, openHistory } from './history.ts';
import { cutOf, newStreams, timeToCut } from './new-inputs.ts';
import { Snapshot } from './snapshot.ts';
import { type Targets, withTargets } from './targets.ts';

const HEARTBEAT_EVERY = 2000;

export interface Build {
  readonly kafka: Kafka;
  readonly control: ControlLog;
  /** It has the new generation's id and lanes. Its `stop` also fires when the upgrade is no longer this builder's. */
  readonly job: Job;
  readonly builder: string;
  readonly live: Generation;
  readonly plan: KafkaUpgrade;
  /** Runs the live generation up to its inputs' ends. It is there if that has the same pipeline, as in a rescale. */
  readonly runLive?: () => Promise<unknown>;
}

interface Opened extends Build {
  readonly application: Application;
  readonly targets: Targets;
}

/**
 * Whether a shadow could not stop at the same row as the live generation. A step with no shuffle before it, such as
 * `lookup`, goes by the partitions of its own lane, and a rescale changes which those are.
 */
function cannotShadow({ job, live, application: { lanes, logs } }: Opened): boolean {
  const { plan, stages } = job.topology;
  const fewest = Math.min(lanes, live.record.lanes);
  if (interleavedIn(job.topology, logs, fewest).length > 0) return true;
  if (lanes === live.record.lanes || [...logs.values()].every(({ partitions }) => partitions.length <= fewest))
    return false;
  const local = stages.filter((stage) => stage.local);
  const written = stepsBehind(
    local.flatMap(({ root }) => outputsIn(root)).map((name) => plan.outputs.get(name) as PlanStep),
  );
  return local.some(({ step, head }) => head?.signature && written.includes(step));
}

/** Whether a stream takes the place of another. A shadow could not tell which of its rows the live generation writes. */
const replacesStream = ({ job, live, plan }: Opened): boolean =>
  newStreams(job, live.record.inputs, plan.inherited).some(({ replaces }) => replaces.length > 0);

/** Whether an input's watermarks move otherwise. A shadow would close windows that the live generation has not, or the reverse. */
function changesTiming({ job, plan }: Opened): boolean {
  const feedKept = plan.kept.flatMap((stage) => inputsOfStage(job.topology, stage));
  return plan.retimed.length > 0 || changedIn('wait', job, plan.inherited).some((name) => feedKept.includes(name));
}

/** The inherited inputs that now feed `all()`. They get an end, past which a shadow could not follow the live generation. */
const newlyEnding = ({ job, plan }: Opened): string[] =>
  plan.inherited.filter(({ name, ends }) => !ends && job.topology.inputs.get(name)?.finite).map(({ name }) => name);

/** An end before the cut would close `all()` within the rebuild, which writes nothing. */
function checkEnds(build: Opened, inputs: readonly RecordedInput[], points: readonly CutPoint[]): void {
  const endOf = ({ input, partition }: CutPoint) => inputs.find(({ name }) => name === input)?.ends?.[partition] ?? 0;
  const past = points.find((point) => newlyEnding(build).includes(point.input) && point.nextOffset > endOf(point));
  if (!past) return;
  const problem = `The input "${past.input}" now feeds all(), so it must end, but the live generation reads on in it. Nothing has changed.`;
  const remedy = 'Stop the live instances first, or give all() an input of its own on the same topic.';
  throw new ThalwegError('usage', problem, remedy);
}

/** The live generation's offsets in the inputs of `plan.retimed`, with the watermarks that their records give there. */
async function cutOfRetimed({ kafka, job, plan, application }: Opened, points: readonly CutPoint[]) {
  const cut: CutPoint[] = [];
  for (const input of plan.inherited.filter(({ name }) => plan.retimed.includes(name))) {
    const { name } = input;
    const live = (application.logs.get(name) as Log).partitions.map(
      (index) => points.find((point) => point.input === name && point.partition === index) ?? cutPoint(name, index),
    );
    const log = await openHistory(kafka, job, { ...input, ends: live.map(({ nextOffset }) => nextOffset) });
    const role = job.topology.inputs.get(name) as InputRole;
    const found = await cutOf(job, role, log, Infinity).finally(() => log.close?.());
    cut.push(
      ...live.map((point, index) => ({
        ...point,
        greatest: found[index].greatest,
        ended: false,
        idle: point.idle && {},
      })),
    );
  }
  return cut;
}

/** The cut of the new streams, where the live generation stands at `points`. */
async function cutOfNew(
  { kafka, job, live, plan }: Opened,
  inputs: readonly RecordedInput[],
  points: readonly CutPoint[],
) {
  const cut: CutPoint[] = [];
  for (const stream of newStreams(job, live.record.inputs, plan.inherited)) {
    const { name } = stream.role.spec;
    const log = await openHistory(kafka, job, inputs.find((input) => input.name === name) as RecordedInput);
    cut.push(...(await cutOf(job, stream.role, log, timeToCut(job, stream, points)).finally(() => log.close?.())));
  }
  return cut;
}

async function fill(build: Opened, snapshot: Snapshot, points: readonly CutPoint[]) {
  const { kafka, job, plan, live, application, targets } = build;
  const files = [...job.logs.keys()].filter((name) => points.some(({ input }) => input === name));
  const unfinished = points.find(({ input, ended }) => files.includes(input) && !ended);
  if (unfinished) {
    const problem = `The input "${unfinished.input}" is a file that is still being read.`;
    throw new ThalwegError('usage', problem, 'Upgrade once it has been read to its end.');
  }
  const { inputs } = (await readRecord(kafka, job.app)) as ApplicationRecord;
  checkEnds(build, inputs, points);
  const inherited = [...plan.inherited.map(({ name }) => name), ...files];
  const retimed = await cutOfRetimed(build, points);
  const standing = [...points.filter(({ input }) => !plan.retimed.includes(input)), ...retimed];
  const newCut = await cutOfNew(build, inputs, standing);
  const needs = await needsAt(kafka, job, plan, [
    ...standing.filter(({ input }) => inherited.includes(input)),
    ...newCut,
  ]);
  const history = new Map<string, Log>(job.logs);
  for (const input of inputs) {
    const starts = needs.find((need) => need.input === input.name)?.starts;
    if (starts) history.set(input.name, await openHistory(kafka, job, { ...input, starts }));
  }
  const otherwise = [...plan.retimed, ...changedIn('wait', job, plan.inherited)];
  const receding = plan.inherited.map(({ name }) => name).filter((name) => !otherwise.includes(name));
  let told = performance.now();
  const onProgress = (share: number) => {
    if (performance.now() - told < 5000) return;
    told = performance.now();
    job.log({ level: 'info', message: `Rebuilding from history: ${Math.floor(100 * share)}%.` });
  };
  const [from, formerLaneOf] = [snapshot.lanes, laneFinder(live.record.placement, live.record.lanes)];
  await buildState({
    job,
    plan,
    inherited,
    newCut,
    retimed,
    receding,
    history,
    bounds: boundsFrom(application.start),
    from,
    formerLaneOf,
    to: targets.to,
    laneOf: application.laneOf,
    commit: targets.commit,
    onProgress,
  });
}

async function moveState(build: Opened): Promise<void> {
  const { kafka, control, job, builder, live, plan, application, targets } = build;
  const isMine = (state: Control) => state.next?.builder === builder;
  const inputsOf = async (id: string) => ((await readRecord(kafka, id)) as ApplicationRecord).inputs;
  const liveId = generationId(control.app, live.number);
  const widths = Object.fromEntries(
    plan.inherited.map(({ name }) => [name, application.logs.get(name)?.partitions.length ?? 0]),
  );
  const built = (state: Control) => ({ ...state, next: state.next && { ...state.next, builder: undefined, widths } });
  const kept = plan.verbatim.map(({ head }) => head as StageHead);
  const snapshot = new Snapshot(kafka, job, liveId, live, forwardingLanes(kept, application.laneOf, targets));
  try {
    const unshadowed =
      (replacesStream(build) && 'another topic takes the place of an input') ||
      (changesTiming(build) && 'an input has another time, grace, order or partitioned, or no longer feeds all()') ||
      (newlyEnding(build).length > 0 && 'an input now feeds all()') ||
      (cannotShadow(build) && 'rows of this pipeline wait in their own lanes');
    if (unshadowed && control.state.next?.hold) {
      const problem = `This upgrade can have no shadow, since ${unshadowed}.`;
      throw new ThalwegError(
        'usage',
        problem,
        'Compare the two with "thalweg replay --compare", and upgrade without hold.',
      );
    }
    for (let failures = 0; ; failures++) {
      await snapshot.warmUp();
      await snapshot.checkOutputs();
      const barrier = new Barrier(kafka, control, timeoutOf(failures), job.stop);
      const rest = (await barrier.set(isMine)) ? await snapshot.restAt(barrier) : undefined;
      // Compaction can't have removed any of this state, since nothing has replaced it while the barrier stood.
      if (rest) await snapshot.catchUp();
      const direct = unshadowed !== false || !(rest?.running || control.state.next?.hold);
      if (rest) checkNumbers(await inputsOf(liveId), await inputsOf(job.app), !direct);
      if (rest && direct) {
        if (rest.running)
          job.log({
            level: 'warn',
            message: `Output pauses while the state is moved, since ${unshadowed}.`,
          });
        await fill(build, snapshot, rest.points);
        await barrier.lift((state) => cutOver(state, live.record));
        return;
      }
      if ((await barrier.lift()) && rest) {
        await fill(build, snapshot, rest.points);
        await control.revise((state) => (isMine(state) ? built(state) : undefined));
        return;
      }
      if (snapshot.stranded && !build.runLive) {
        snapshot.sayWhyItWaits(
          `generation ${live.number} stopped with records between its lanes, which only its own pipeline can finish. Start that.`,
        );
      }
      await (snapshot.stranded && build.runLive
        ? build.runLive()
        : sleep(timeoutOf(Math.min(failures, 1)), undefined, { signal: job.stop }));
    }
  } finally {
    await snapshot.close();
  }
}

/** Leaves the new generation as a shadow, or, where there is no need or no room for one, as the live generation. */
export async function buildGeneration(build: Build): Promise<void> {
  const { kafka, control, job, builder, live, plan } = build;
  const beating = setInterval(() => control.heartbeat(builder).catch(() => {}), HEARTBEAT_EVERY);
  try {
    const application = await openApplication(kafka, job, { inputs: plan.inherited, start: live.record.start });
    await withTargets(kafka, job, application, (targets) => moveState({ ...build, application, targets }));
  } finally {
    clearInterval(beating);
  }
}
