// Narrows a job to a range: what its inputs read, and what its outputs keep.

import { END_OF_TIME } from '../../base/values.ts';
import type { TopicLog } from '../../connectors/kafka/index.ts';
import type { Log, OutputRecord } from '../../connectors/log.ts';
import type { InputSpec } from '../../dsl/plan.ts';
import { SIDE_OUTPUTS } from '../../dsl/plan-builder.ts';
import { longMemoryOf, type Reach, reachOf } from '../../engine/history/reach.ts';
import { isTopicLog, offsetBefore, timeAt, timesReader } from '../../engine/history/seek.ts';
import type { Job } from '../../engine/launch/job.ts';
import { runLocally } from '../../engine/local/local-run.ts';
import { nameOf, type Topology } from '../../engine/plan/topology.ts';
import { type Bounds, WHOLE } from '../../engine/runtime/input-partition.ts';
import type { Summary } from '../../engine/runtime/summary.ts';
import { isoTime } from '../../formats/time.ts';
import { through } from '../destinations.ts';
import { Pace } from './pace.ts';
import { cutInputs, type Range } from './range.ts';

/** A warning that the replay lacks records which a live run had, so that its rows may differ by no fault of the live run. */
const gap = (message: string) => ({ level: 'warn', message, gap: true }) as const;

export function boundsOf(topology: Topology, { from, to, warmup, offsets }: Range): NonNullable<Job['bounds']> {
  const [reaches, cut] = [reachOf(topology), cutInputs(topology).map(({ name }) => name)];
  return (input, partition) => {
    if (!cut.includes(input)) return WHOLE;
    const { back, ahead } = reaches.get(input) as Reach;
    return { times: [from - back - warmup, to + ahead], offsets: offsets?.get(partition) ?? WHOLE.offsets };
  };
}

/** The topic, opened close before the bounds. It says so where retention has removed records within them. */
export async function seekTopic(
  job: Job,
  spec: InputSpec,
  log: TopicLog,
  boundsAt: (partition: number) => Bounds,
): Promise<Log> {
  const [timesOf, earliest] = [timesReader(spec, job.settings), await log.offsetsAt('earliest')];
  const startOf = async (partition: number) => {
    const { times, offsets } = boundsAt(partition);
    if (times[0] === -Infinity) return Math.max(offsets[0], earliest[partition]);
    if (spec.time === undefined) return (await log.offsetsAt({ time: times[0] }))[partition];
    return offsetBefore(log, partition, earliest[partition], times[0] - (spec.grace ?? 0), timesOf);
  };
  const starts = await Promise.all(log.partitions.map(startOf));

  const cut = log.partitions.filter(
    (each) => starts[each] === earliest[each] && earliest[each] > boundsAt(each).offsets[0],
  );
  const firsts = await Promise.all(cut.map((partition) => timeAt(log, partition, 0, timesOf)));
  if (cut.length > 0) {
    const where = cut.map((partition) => `partition ${partition} starts at offset ${earliest[partition]}`).join(', ');
    const whole = Math.max(...firsts);
    const since = whole < Infinity ? ` It is whole from ${isoTime(whole)} on.` : '';
    job.log(gap(`Retention has cut into what this replay needs of ${log.topic}: ${where}.${since}`));
  }
  return {
    ...log,
    open: (partition, from) => log.open(partition, from?.mark ? from : { mark: starts[partition], ended: false }),
  } satisfies Log;
}

/** A result of `all()` has no time of its own. */
export const isWithin = (time: number, { from, to }: Range): boolean =>
  (time >= from && time < to) || time >= END_OF_TIME - 1;

function warnOfColdStart({ topology, log }: Job, bounds: NonNullable<Job['bounds']>, { warmup }: Range): void {
  const isCut = (input: string) => bounds(input, 0).times[0] > -Infinity || bounds(input, 0).offsets[0] > 0;
  const step = warmup === 0 ? longMemoryOf(topology, isCut) : undefined;
  if (!step) return;
  const message = `The step ${nameOf(topology.plan, step)} starts empty here, where a live run remembers. Add --warmup to build its state first.`;
  log(gap(message));
}

/** Runs a job whose topics are open. */
export async function runWithin(
  job: Job,
  range: Range,
  run: (job: Job) => Promise<Summary> = runLocally,
): Promise<Summary> {
  const [bounds, logs] = [boundsOf(job.topology, range), new Map(job.logs)];
  warnOfColdStart(job, bounds, range);
  const pace = range.speed === undefined ? undefined : new Pace(range.speed, range.from);
  for (const { spec, first } of job.topology.inputs.values()) {
    let log = logs.get(spec.name) as Log;
    if (isTopicLog(log)) log = await seekTopic(job, spec, log, (partition) => bounds(spec.name, partition));
    logs.set(spec.name, pace && !first ? pace.over(log, timesReader(spec, job.settings)) : log);
  }
  if (range.from === -Infinity && range.to === Infinity) return run({ ...job, logs, bounds });

  const written = Object.fromEntries(job.topology.outputs.map((name) => [name, 0]));
  const destinations = new Map(job.destinations);
  for (const [name, destination] of destinations) {
    if (SIDE_OUTPUTS.includes(name)) continue;
    const keep = (records: readonly OutputRecord[]) => {
      const kept = records.filter(({ time }) => isWithin(time, range));
      written[name] += kept.length;
      return kept;
    };
    destinations.set(name, through(destination, keep));
  }
  return { ...(await run({ ...job, logs, bounds, destinations })), written };
}
