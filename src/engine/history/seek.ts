// Between event times and offsets, without a topic's own timestamps: those of a backfill say when it was sent.

import { clone } from '../../base/clone.ts';
import type { TopicLog } from '../../connectors/kafka/index.ts';
import { type Log, offsetAt, type Slice } from '../../connectors/log.ts';
import type { InputSpec } from '../../dsl/plan.ts';
import type { FileSettings } from '../../formats/settings.ts';
import { RecordValidator } from '../runtime/input/record-validator.ts';

export const isTopicLog = (log: Log): log is TopicLog => 'glance' in log;

/** The event time of each record of a slice, which stays as it is. A record that would be rejected has NaN. */
export type TimesOf = (slice: Slice) => number[];

export function timesReader(spec: InputSpec, settings: FileSettings): TimesOf {
  const validator = new RecordValidator(spec, settings);
  return (slice) => {
    const copy = { ...slice, values: clone(slice.values) };
    return copy.values.map((_, index) => {
      try {
        return validator.judge(copy, index, offsetAt(copy, index), -Infinity) ? Number.NaN : validator.time;
      } catch {
        // The run meets the record again, and explains.
        return Number.NaN;
      }
    });
  };
}

export const latestOf = (times: readonly number[]): number =>
  times.reduce((latest, time) => (Number.isNaN(time) ? latest : Math.max(latest, time)), -Infinity);

/** An offset from which the partition has not yet reached `time`, close before where it does. It bisects. */
export async function offsetBefore(log: TopicLog, partition: number, earliest: number, time: number, timesOf: TimesOf) {
  let [low, high] = [earliest, log.ends?.[partition] ?? 0];
  const first = low < high ? await log.glance(partition, low, high) : undefined;
  let reached = first ? latestOf(timesOf(first)) : -Infinity;
  while (low < high && reached < time) {
    const middle = Math.floor((low + high) / 2);
    const slice = await log.glance(partition, middle, high);
    // The latest of several records is not misled by one that came late. Where all are behind an earlier look, or none
    // has a time, they say nothing of what came before them, and it errs early.
    const latest = slice ? latestOf(timesOf(slice)) : -Infinity;
    if (slice && latest > -Infinity && latest >= reached && latest < time) [low, reached] = [slice.nextOffset, latest];
    else high = middle;
  }
  return low;
}

/** The event time of the first sound record at or after an offset, or Infinity if there is none. */
export async function timeAt(log: Log, partition: number, offset: number, timesOf: TimesOf): Promise<number> {
  const from = isTopicLog(log) ? Math.max(offset, (await log.offsetsAt('earliest'))[partition]) : undefined;
  const reader = log.open(partition, from === undefined ? undefined : { mark: from, ended: false });
  try {
    for (let slice = await reader.read(1024); slice; slice = await reader.read(1024)) {
      const within = slice;
      if (slice.nextOffset <= offset) continue;
      const time = timesOf(slice).find((each, index) => offsetAt(within, index) >= offset && !Number.isNaN(each));
      if (time !== undefined) return time;
    }
    return Infinity;
  } finally {
    await reader.close();
  }
}

/** How many of a partition's last offsets are looked at for its latest time. */
const TAIL = 64;

/** The latest event time among the last records of a topic that has ends, or -Infinity if it has none. */
export async function latestTimeIn(log: TopicLog, timesOf: TimesOf): Promise<number> {
  const earliest = await log.offsetsAt('earliest');
  const tails = log.partitions.map(async (partition) => {
    const end = log.ends?.[partition] ?? 0;
    let latest = -Infinity;
    for (let at = Math.max(earliest[partition], end - TAIL); at < end; ) {
      const slice = await log.glance(partition, at, end);
      latest = Math.max(latest, slice ? latestOf(timesOf(slice)) : -Infinity);
      at = slice?.nextOffset ?? end;
    }
    return latest;
  });
  return latestOf(await Promise.all(tails));
}
