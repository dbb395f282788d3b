// A stretch as plain numbers, checked against the inputs that it cuts.

import { parseDuration } from '../../base/duration.ts';
import { preview, ThalwegError } from '../../base/errors.ts';
import type { Log } from '../../connectors/log.ts';
import type { InputSpec } from '../../dsl/plan.ts';
import type { Job } from '../launch/job.ts';
import type { Topology } from '../plan/topology.ts';
import { reachOf } from './reach.ts';
import { timeAt, timesReader } from './seek.ts';
import { type Edge, parseEdge, type Stretch } from './stretch.ts';

export interface Range {
  /** Output with an event time from `from` up to but not including `to` is kept. */
  readonly from: number;
  readonly to: number;
  readonly warmup: number;
  readonly speed?: number;
  /** By partition of the one input that is cut: exactly the records to read. */
  readonly offsets?: ReadonlyMap<number, readonly [number, number]>;
}

const ALL_HISTORY: Range = { from: -Infinity, to: Infinity, warmup: 0 };

/** An input that is read first, whole, is never cut. */
export const cutInputs = ({ inputs }: Topology): InputSpec[] =>
  [...inputs.values()].filter(({ first }) => !first).map(({ spec }) => spec);

const logOf = ({ logs }: Job, { name }: InputSpec) => logs.get(name) as Log;
const isTimed = (job: Job, spec: InputSpec): boolean => spec.time !== undefined || logOf(job, spec).stamped;

function offsetsIn(flag: string, edge: Edge | undefined, log: Log): Map<number, number> {
  if (!edge || 'time' in edge) return new Map();
  const { offsets } = edge;
  if (typeof offsets === 'number') return new Map(log.partitions.map((partition) => [partition, offsets]));
  const unknown = [...offsets.keys()].find((partition) => !log.partitions.includes(partition));
  if (unknown === undefined) return new Map(offsets);
  const problem = `${flag} names partition ${unknown}, but ${log.description} has only ${log.partitions.join(', ')}.`;
  throw new ThalwegError('usage', problem, 'Write PARTITION:OFFSET. A time needs its date, as in 2024-03-01T12:30Z.');
}

/** The time that an edge stands for: of offsets, that of the earliest record at them. */
async function timeOf(flag: string, edge: Edge, job: Job): Promise<number> {
  if ('time' in edge) return edge.time;
  const [spec] = cutInputs(job.topology);
  const log = logOf(job, spec);
  if (!log.resumable) {
    const problem = `The time at ${flag} must be looked up first, but ${log.description} can't be read twice.`;
    throw new ThalwegError('usage', problem, 'Give a time, or read from a file.');
  }
  const timesOf = timesReader(spec, job.settings);
  const times = [...offsetsIn(flag, edge, log)].map(([partition, offset]) => timeAt(log, partition, offset, timesOf));
  return Math.min(...(await Promise.all(times)));
}

function checkCuts(job: Job, { byTime, byOffset }: { byTime: boolean; byOffset: boolean }): void {
  const cut = cutInputs(job.topology);
  if (cut.length === 0 && (byTime || byOffset)) {
    const problem = `Every input of ${job.topology.plan.name} is read whole, as all() needs, so --from and --to cut none.`;
    throw new ThalwegError('usage', problem, 'Leave them out, or give the pipeline windows of time.');
  }
  if (byOffset && cut.length > 1) {
    const problem = `Offsets belong to one input, but the range cuts ${cut.map(({ name }) => name).join(' and ')}.`;
    throw new ThalwegError('usage', problem, 'Give times.');
  }
  const timeless = cut.find((spec) => !isTimed(job, spec));
  if (!byTime || !timeless) return;
  const problem = `The records of "${timeless.name}" have no time, which --warmup, --speed and a range of times need.`;
  throw new ThalwegError(
    'usage',
    problem,
    'Name the column that holds it, or cut by offsets, as in --from offset:1000.',
  );
}

export async function rangeOf(job: Job, stretch: Stretch, now = Date.now()): Promise<Range> {
  const { speed } = stretch;
  const warmup = parseDuration(stretch.warmup ?? 0);
  if (warmup === undefined)
    throw new ThalwegError('usage', `--warmup is ${preview(stretch.warmup)}.`, 'Give a duration such as 7d.');
  if (speed !== undefined && !(speed > 0))
    throw new ThalwegError('usage', `--speed is ${preview(speed)}.`, 'Give a number above 0.');
  if (warmup > 0 && stretch.from === undefined) {
    throw new ThalwegError(
      'usage',
      '--warmup reads history before --from, and there is no --from.',
      'Say where output starts.',
    );
  }
  const edgeOf = (flag: 'from' | 'to') =>
    stretch[flag] === undefined ? undefined : parseEdge(`--${flag}`, stretch[flag], job.settings, now);
  const [from, to] = [edgeOf('from'), edgeOf('to')];
  const has = (kind: 'time' | 'offsets') => [from, to].some((edge) => edge && kind in edge);
  checkCuts(job, { byTime: has('time') || warmup > 0 || speed !== undefined, byOffset: has('offsets') });

  // Offsets would cut through windows and joins, so there they stand for the times of their records.
  const [spec] = cutInputs(job.topology);
  const spansTime = () => isTimed(job, spec) && (warmup > 0 || reachOf(job.topology).get(spec.name)?.back !== 0);
  if (has('offsets') && !has('time') && !spansTime()) {
    const log = logOf(job, spec);
    const [firsts, ends] = [offsetsIn('--from', from, log), offsetsIn('--to', to, log)];
    const pairs = log.partitions.map((each) => [each, [firsts.get(each) ?? 0, ends.get(each) ?? Infinity]] as const);
    if (pairs.every(([, [first, end]]) => first >= end)) throw emptyRange();
    return { ...ALL_HISTORY, speed, offsets: new Map(pairs) };
  }
  const times = {
    from: from ? await timeOf('--from', from, job) : -Infinity,
    to: to ? await timeOf('--to', to, job) : Infinity,
  };
  if (times.from === Infinity) {
    const remedy = `Give an earlier offset${job.mode === 'run' ? ', or --from latest' : ''}.`;
    throw new ThalwegError('usage', 'No record stands at --from or after it, so it has no time.', remedy);
  }
  if (times.from >= times.to) throw emptyRange();
  return { ...times, warmup, speed };
}

const emptyRange = () =>
  new ThalwegError(
    'usage',
    '--to is not after --from, so the range is empty.',
    '--from is part of the range, and --to is not.',
  );
