// Where a new application starts: `from`, `warmup` and `history`, as plain offsets and times for its record.
import { parseDuration } from '../../../base/duration.ts';
import { ThalwegError } from '../../../base/errors.ts';
import type { Kafka, TopicLog } from '../../../connectors/kafka/index.ts';
import type { InputSpec } from '../../../dsl/plan.ts';
import { isoTime } from '../../../formats/time/time.ts';
import { boundsOf, seekOffsets, warnOfColdStart } from '../../history/bounds.ts';
import { cutInputs, type Range, rangeOf } from '../../history/range.ts';
import { reachOf } from '../../history/reach.ts';
import { latestTimeIn, timesReader } from '../../history/seek.ts';
import type { Job } from '../../launch/job.ts';
import { type Bounds, WHOLE } from '../../runtime/input/input-partition.ts';
import type { RecordedInput, Start } from './application-record.ts';
import { openInput } from './inputs.ts';

type Logs = ReadonlyMap<string, TopicLog>;
interface Found {
  readonly offsets: ReadonlyMap<string, readonly number[]>;
  readonly start?: Start;
}

export function boundsFrom(start: Start | undefined): (input: string) => Bounds {
  const since = new Map(Object.entries(start?.since ?? {}));
  return (input) => ({ ...WHOLE, times: [since.get(input) ?? -Infinity, Infinity] });
}

/** As a replay of that range would start. */
async function startIn(job: Job, logs: Logs, range: Range): Promise<Found> {
  const [bounds, offsets] = [boundsOf(job.topology, range), new Map<string, number[]>()];
  if (range.offsets && !logs.has(cutInputs(job.topology)[0].name)) {
    throw new ThalwegError('usage', '--from gives offsets, but the input that it cuts is no topic.', 'Give a time.');
  }
  warnOfColdStart(job, bounds, range);
  for (const [name, log] of logs) {
    const boundsAt = (partition: number) => bounds(name, partition);
    if (!range.offsets && boundsAt(0).times[0] === -Infinity) continue;
    const starts = await seekOffsets(job, job.topology.plan.inputs.get(name) as InputSpec, log, boundsAt);
    const beyond = starts.findIndex((start, partition) => start > (log.ends?.[partition] ?? 0));
    if (beyond >= 0) {
      const problem = `--from names offset ${starts[beyond]}, but partition ${beyond} of ${log.topic} ends at ${log.ends?.[beyond]}.`;
      throw new ThalwegError('usage', problem, 'Give an offset that it has reached, or --from latest.');
    }
    offsets.set(name, starts);
  }
  if (range.from === -Infinity) return { offsets };
  const since = [...job.topology.inputs.keys()].map((name) => [name, bounds(name, 0).times[0]] as const);
  job.log({ level: 'info', message: `The output of ${job.app} starts at ${isoTime(range.from)} of event time.` });
  return {
    offsets,
    start: { outputsFrom: range.from, since: Object.fromEntries(since.filter(([, time]) => time > -Infinity)) },
  };
}

/** The present ends of the streams. With a warm-up, they stand for the time just after their latest record. */
async function startAtEnds(job: Job, logs: Logs): Promise<Found> {
  const { topology, settings } = job;
  const reaches = reachOf(topology);
  // A table would be empty without its earlier rows.
  const streams = cutInputs(topology).filter(({ name }) => logs.has(name) && reaches.get(name)?.back !== Infinity);
  const logOf = ({ name }: InputSpec) => logs.get(name) as TopicLog;
  if (parseDuration(settings.warmup ?? 0) !== 0) {
    const times = await Promise.all(streams.map((spec) => latestTimeIn(logOf(spec), timesReader(spec, settings))));
    const from = Math.max(...times) + 1;
    if (from > -Infinity)
      return startIn(job, logs, await rangeOf(job, { from: new Date(from), warmup: settings.warmup }));
  }
  if (topology.stateful && streams.some((spec) => logOf(spec).ends?.some((end) => end > 0))) {
    const message =
      'With --from latest, the first windows and all other state lack the earlier records. Add --warmup to read those first.';
    job.log({ level: 'warn', message });
  }
  return { offsets: new Map(streams.map((spec) => [spec.name, logOf(spec).ends ?? []])) };
}

/** The inputs of an application that has no record yet, with their starts, and what else the record must say of those. */
export async function firstStart(kafka: Kafka, job: Job, recorded: readonly RecordedInput[]) {
  const { from, warmup, history = {} } = job.settings;
  const inputs = recorded.map((input) =>
    Object.hasOwn(history, input.name) ? { ...input, starts: input.starts.map(() => 0) } : input,
  );
  if (from === undefined && warmup === undefined) return { inputs };
  const logs = new Map<string, TopicLog>();
  const bounded = { ...job, settings: { ...job.settings, untilEnd: true }, log: () => {} };
  for (const input of inputs) logs.set(input.name, await openInput(kafka, bounded, input));
  const opened = { ...job, logs: new Map([...job.logs, ...logs]) };
  const { offsets, start } =
    from === 'latest'
      ? await startAtEnds(opened, logs)
      : await startIn(opened, logs, await rangeOf(opened, { from, warmup }));
  return { inputs: inputs.map((input) => ({ ...input, starts: offsets.get(input.name) ?? input.starts })), start };
}
