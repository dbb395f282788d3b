// Playback at the pace of the records' own times.
import { setTimeout as sleep } from 'node:timers/promises';
import { type Log, offsetAt, type PartitionReader, partOf, type Slice } from '../../connectors/log.ts';
import type { TimesOf } from '../../engine/history/seek.ts';

/** A timer can't be set much further ahead. */
const LONGEST_SLEEP = 2 ** 30;

/** One clock for all partitions. It starts at the first record of the range, so a warm-up runs at full speed. */
export class Pace {
  readonly #speed: number;
  readonly #from: number;
  #origin: { time: number; clock: number } | undefined;

  constructor(speed: number, from: number) {
    this.#speed = speed;
    this.#from = from;
  }

  over(log: Log, timesOf: TimesOf): Log {
    return { ...log, open: (partition, from) => this.#paced(log.open(partition, from), timesOf) };
  }

  /** The milliseconds until a record is due. */
  #waitFor(time: number): number {
    if (!(time >= this.#from)) return 0;
    this.#origin ??= { time, clock: performance.now() };
    return this.#origin.clock + (time - this.#origin.time) / this.#speed - performance.now();
  }

  #paced(reader: PartitionReader, timesOf: TimesOf): PartitionReader {
    const closing = new AbortController();
    let held: { slice: Slice; times: number[]; next: number } | undefined;
    let sleeping = false;
    const read = async (limit: number): Promise<Slice | undefined> => {
      if (!held) {
        const slice = await reader.read(limit);
        if (!slice?.values.length) return slice;
        held = { slice, times: timesOf(slice), next: 0 };
      }
      const { slice, times } = held;
      for (let wait = this.#waitFor(times[held.next]); wait > 0; wait = this.#waitFor(times[held.next])) {
        sleeping = true;
        await sleep(Math.min(wait, LONGEST_SLEEP), undefined, closing);
        sleeping = false;
      }
      const due: number[] = [];
      while (held.next < times.length && this.#waitFor(times[held.next]) <= 0) due.push(held.next++);
      const nextOffset = held.next < times.length ? offsetAt(slice, held.next) : slice.nextOffset;
      if (held.next === times.length) held = undefined;
      return { ...partOf(slice, due), nextOffset };
    };
    return {
      read,
      caughtUp: () => sleeping || reader.caughtUp(),
      lag: () => reader.lag?.(),
      share: () => reader.share?.(),
      close() {
        closing.abort();
        return reader.close();
      },
    };
  }
}
