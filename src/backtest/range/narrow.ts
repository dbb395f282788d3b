// Narrows a job to a range: what its inputs read, and what its outputs keep.

import { END_OF_TIME } from '../../base/values.ts';
import type { TopicLog } from '../../connectors/kafka/index.ts';
import type { Log, OutputRecord } from '../../connectors/log.ts';
import type { InputSpec } from '../../dsl/plan.ts';
import { SIDE_OUTPUTS } from '../../dsl/plan-builder.ts';
import { boundsOf, seekOffsets, warnOfColdStart } from '../../engine/history/bounds.ts';
import type { Range } from '../../engine/history/range.ts';
import { isTopicLog, timesReader } from '../../engine/history/seek.ts';
import type { Job } from '../../engine/launch/job.ts';
import { runLocally } from '../../engine/local/local-run.ts';
import type { Bounds } from '../../engine/runtime/input/input-partition.ts';
import type { Summary } from '../../engine/runtime/summary.ts';
import { through } from '../destinations.ts';
import { Pace } from './pace.ts';

/** The topic, opened close before the bounds. */
export async function seekTopic(
  job: Job,
  spec: InputSpec,
  log: TopicLog,
  boundsAt: (partition: number) => Bounds,
): Promise<Log> {
  const starts = await seekOffsets(job, spec, log, boundsAt);
  return {
    ...log,
    open: (partition, from) => log.open(partition, from?.mark ? from : { mark: starts[partition], ended: false }),
  } satisfies Log;
}

/** A result of `all()` has no time of its own. */
export const isWithin = (time: number, { from, to }: Range): boolean =>
  (time >= from && time < to) || time >= END_OF_TIME - 1;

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
