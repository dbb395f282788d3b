import type { Log, Mark, OutputRecord } from '../../../src/connectors/log.ts';

export const DAY = 86_400_000;

export function record(partition: number, offset: number, value: unknown, more: Partial<OutputRecord> = {}) {
  return { partition, offset, value, time: Date.UTC(2024, 2, 1), key: undefined, headers: undefined, ...more };
}

/** Every record of a log, by partition. With `reopen`, each slice is read by a reader opened at the last mark. */
export async function readAll(log: Log, { limit = 1000, reopen = false } = {}) {
  const read: { partition: number; offset: number; value: any; time?: number; key?: unknown; headers?: unknown }[] = [];
  for (const partition of log.partitions) {
    let reader = log.open(partition);
    for (let slice = await reader.read(limit); slice; slice = await reader.read(limit)) {
      const { values, offsets, timestamps, keys, headers, mark } = slice;
      for (const [index, value] of values.entries()) {
        const offset = typeof offsets === 'number' ? offsets + index : offsets[index];
        read.push({
          partition,
          offset,
          value,
          time: timestamps?.[index],
          key: keys?.[index],
          headers: headers?.[index],
        });
      }
      if (!reopen) continue;
      await reader.close();
      reader = log.open(partition, { mark: stored(mark), ended: false });
    }
    await reader.close();
  }
  return read;
}

/** A mark as it comes back from a commit. */
export const stored = (mark: Mark): Mark => JSON.parse(JSON.stringify(mark));
