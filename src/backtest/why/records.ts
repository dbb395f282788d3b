// Input records as their file or topic holds them, before a schema or a step has changed them.
import type { Headers, Position } from '../../base/values.ts';
import { offsetAt, partOf } from '../../connectors/log.ts';
import type { InputSpec } from '../../dsl/plan.ts';
import { isTopicLog, timesReader } from '../../engine/history/seek.ts';
import { Undecodable } from '../../formats/undecodable.ts';
import type { Replays } from './replays.ts';

export interface InputRecord extends Position {
  /** Of a record that can't be decoded, its text. */
  readonly value: unknown;
  readonly key: unknown;
  readonly headers: Headers | undefined;
  readonly timestamp: number | undefined;
  /** Its event time, or NaN if it is rejected. */
  readonly time: number;
  /** For people, where it says more than the position: `orders.csv, line 1042`, or which of several topics. */
  readonly where: string | undefined;
}

export const spellPosition = ({ input, partition, offset }: Position): string => `${input}/${partition}/${offset}`;

export const comparePositions = (a: Position, b: Position): number =>
  a.input === b.input ? a.partition - b.partition || a.offset - b.offset : a.input < b.input ? -1 : 1;

/** The records of a partition from offset `first` through `last.offset`, or those of them that are `wanted`. */
export async function recordsUpTo(
  replays: Replays,
  last: Position,
  first: number,
  wanted = (_offset: number) => true,
): Promise<InputRecord[]> {
  const { input, partition } = last;
  const { topology, settings, stop } = replays.job;
  const [log, spec] = [replays.logOf(input), topology.plan.inputs.get(input) as InputSpec];
  const timesOf = timesReader(spec, settings);
  // With an archive behind it, a topic reaches back beyond its earliest offset.
  const seeks = isTopicLog(log) && (settings.history?.[input] || first > (await log.offsetsAt('earliest'))[partition]);
  const reader = log.open(partition, seeks ? { mark: Math.max(first, 0), ended: false } : undefined);
  const locates = isTopicLog(log) ? log.layout.topics.size > 1 : log.resumable;
  const records: InputRecord[] = [];
  try {
    for (let whole = await reader.read(1024); whole && !stop.aborted; whole = await reader.read(1024)) {
      const offsets = whole.values.map((_, index) => offsetAt(whole, index));
      const isTaken = (index: number) =>
        offsets[index] >= first && offsets[index] <= last.offset && wanted(offsets[index]);
      const slice = partOf(whole, [...offsets.keys()].filter(isTaken));
      timesOf(slice).forEach((time, index) => {
        const value = slice.values[index];
        records.push({
          ...{
            input,
            partition,
            offset: offsetAt(slice, index),
            time,
            where: locates ? slice.locate(index) : undefined,
          },
          value: value instanceof Undecodable ? Buffer.from(slice.bytes(index)).toString() : value,
          key: spec.key && slice.keys?.[index],
          headers: slice.headers?.[index],
          timestamp: slice.timestamps?.[index],
        });
      });
      if (whole.nextOffset > last.offset) break;
    }
  } finally {
    await reader.close();
  }
  return records;
}

/** The records at these positions, each once, by input, partition and offset. */
export async function recordsAt(replays: Replays, positions: readonly Position[]): Promise<InputRecord[]> {
  const partitions = new Map<string, Position[]>();
  for (const position of positions.toSorted(comparePositions)) {
    const name = `${position.input}/${position.partition}`;
    if (!partitions.get(name)?.push(position)) partitions.set(name, [position]);
  }
  const reads = [...partitions.values()].map((own) => {
    const offsets = new Set(own.map(({ offset }) => offset));
    return recordsUpTo(replays, own[own.length - 1], own[0].offset, (offset) => offsets.has(offset));
  });
  return (await Promise.all(reads)).flat();
}
