// The part of each input that a range needs, and the offsets at which that starts.
import type { TopicLog } from '../../connectors/kafka/index.ts';
import type { InputSpec } from '../../dsl/plan.ts';
import { isoTime } from '../../formats/time/time.ts';
import type { Job } from '../launch/job.ts';
import { nameOf, type Topology } from '../plan/topology.ts';
import { type Bounds, WHOLE } from '../runtime/input/input-partition.ts';
import { cutInputs, type Range } from './range.ts';
import { longMemoryOf, type Reach, reachOf } from './reach.ts';
import { offsetBefore, timeAt, timesReader } from './seek.ts';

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

/** By partition, an offset close before the bounds. It says so where retention has removed records within them. */
export async function seekOffsets(
  job: Job,
  spec: InputSpec,
  log: TopicLog,
  boundsAt: (partition: number) => Bounds,
): Promise<number[]> {
  const [timesOf, earliest] = [timesReader(spec, job.settings), await log.offsetsAt('earliest')];
  const startOf = async (partition: number) => {
    const { times, offsets } = boundsAt(partition);
    if (times[0] === -Infinity) return Math.max(offsets[0], earliest[partition]);
    if (spec.time === undefined) return (await log.offsetsAt({ time: times[0] }))[partition];
    const time = times[0] - (spec.grace ?? 0);
    // A bisection passes over single records that are ahead of the others. The input says how far they may lead.
    if (spec.maxAhead !== undefined)
      return (await log.offsetsAt({ time: Math.max(0, time - spec.maxAhead) }))[partition];
    const bisected = await offsetBefore(log, partition, earliest[partition], time, timesOf);
    // No run of late records misleads the broker's index. Where every message is newer, as in a backfill, it is no guide.
    const stamped = time > 0 ? (await log.offsetsAt({ time }))[partition] : 0;
    return stamped > earliest[partition] ? Math.min(bisected, stamped) : bisected;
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
    job.log(gap(`Retention has cut into what this ${job.mode} needs of ${log.topic}: ${where}.${since}`));
  }
  return starts;
}

export function warnOfColdStart(
  { topology, log, mode }: Job,
  bounds: NonNullable<Job['bounds']>,
  { warmup }: Range,
): void {
  const isCut = (input: string) => bounds(input, 0).times[0] > -Infinity || bounds(input, 0).offsets[0] > 0;
  const step = warmup === 0 ? longMemoryOf(topology, isCut) : undefined;
  if (!step) return;
  const message = `The step ${nameOf(topology.plan, step)} starts empty here, where ${mode === 'run' ? 'a run from the beginning' : 'a live run'} remembers. Add --warmup to build its state first.`;
  log(gap(message));
}
