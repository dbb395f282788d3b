// Where an upgrade cuts an input topic that the live generation does not read. No offsets are shared, so it goes by event
// time: what lies before the time that the live generation has reached is history, and the rest gives output.
import { toMillis } from '../../../base/duration.ts';
import type { TopicLog } from '../../../connectors/kafka/index.ts';
import { offsetAt } from '../../../connectors/log.ts';
import { offsetBefore, type TimesOf, timeAt, timesReader } from '../../history/seek.ts';
import type { Job } from '../../launch/job.ts';
import type { InputRole } from '../../plan/traits.ts';
import { type CutPoint, cutPoint } from '../../runtime/input/cut.ts';
import type { RecordedInput } from '../application/application-record.ts';

export interface NewStream {
  readonly role: InputRole;
  /** The live generation's inputs whose place it takes. There are none if it is added beside them. */
  readonly replaces: readonly RecordedInput[];
}

const isStream = (role: InputRole | undefined): boolean => role !== undefined && !role.tablesOnly && !role.first;

/** The job's topics that are new, and hold watermarks back. Tables are left out. */
export function newStreams(job: Job, live: readonly RecordedInput[], inherited: readonly RecordedInput[]): NewStream[] {
  const { inputs } = job.topology;
  const isInherited = (name: string) => inherited.some((input) => input.name === name);
  const left = live.filter(({ name }) => !isInherited(name));
  const sharesStream = inherited.some(({ name }) => isStream(inputs.get(name)));
  return [...inputs]
    .filter(([name, role]) => isStream(role) && job.inputTopics.has(name) && !isInherited(name))
    .map(([name, role]) => {
      const same = left.filter((input) => input.name === name);
      return { role, replaces: same.length > 0 || sharesStream ? same : left };
    });
}

const greatestOf = ({ greatest }: CutPoint): number => greatest ?? -Infinity;

/** An added stream is read until it holds none of the others back. One that replaces others goes on where those stand. */
export function timeToCut({ topology }: Job, { replaces }: NewStream, live: readonly CutPoint[]): number {
  if (replaces.length === 0)
    return Math.max(...live.filter(({ input }) => isStream(topology.inputs.get(input))).map(greatestOf));
  const points = replaces.flatMap(({ name, starts }) => {
    const known = live.filter(({ input }) => input === name);
    return known.length < starts.length ? [...known, cutPoint(name, known.length)] : known;
  });
  const active = points.filter(({ idle }) => !idle);
  return active.length > 0 ? Math.min(...active.map(greatestOf)) : Math.max(...points.map(greatestOf));
}

/** From an offset on: the first record after `time`, or else the partition's end and the greatest time before it. */
async function scan(log: TopicLog, partition: number, from: number, time: number, timesOf: TimesOf) {
  const reader = log.open(partition, { mark: from, ended: false });
  let [nextOffset, greatest] = [from, -Infinity];
  try {
    for (let slice = await reader.read(1024); slice; slice = await reader.read(1024)) {
      for (const [index, each] of timesOf(slice).entries()) {
        if (each > time) return { nextOffset: offsetAt(slice, index), greatest: time };
        if (each > greatest) greatest = each;
      }
      ({ nextOffset } = slice);
    }
    return { nextOffset, greatest };
  } finally {
    await reader.close();
  }
}

/** The cut of each partition at a time, or at its end in `log` if that comes first. */
export async function cutOf(job: Job, { spec }: InputRole, log: TopicLog, time: number) {
  const { name, grace = 0, idle } = spec;
  const timesOf = timesReader(spec, job.settings);
  const idles = (idle ?? toMillis(job.settings.idle ?? 0, 'The idle time')) < Infinity;
  const points: CutPoint[] = [];
  for (const [partition, earliest] of (await log.offsetsAt('earliest')).entries()) {
    const first = await timeAt(log, partition, earliest, timesOf);
    // It has nothing from before the live watermark. If it has nothing at all, a run would by now count it as idle.
    if (first >= time - grace) {
      const standing = first < Infinity ? { greatest: Math.min(first, time) } : idles && { idle: {} };
      points.push({ ...cutPoint(name, partition), ...standing });
      continue;
    }
    const near = await offsetBefore(log, partition, earliest, time - grace, timesOf);
    let found = { nextOffset: near, greatest: -Infinity };
    for (let back = 64, from = Infinity; found.greatest === -Infinity && from > earliest; back *= 16) {
      from = Math.max(earliest, near - back);
      found = await scan(log, partition, from, time, timesOf);
    }
    points.push({ ...cutPoint(name, partition), ...found });
  }
  return points;
}
