import { ThalwegError } from '../base/errors.ts';
import type { Log, Slice } from '../connectors/log.ts';
import { Undecodable } from '../formats/undecodable.ts';

/** Shows `see` every record of a log that ends, partition by partition. One that can't be decoded is an error. */
export async function eachValue(
  log: Log,
  see: (value: unknown, slice: Slice, index: number, partition: number) => void,
): Promise<void> {
  for (const partition of log.partitions) {
    const reader = log.open(partition);
    try {
      for (let slice = await reader.read(4096); slice; slice = await reader.read(4096)) {
        for (const [index, value] of slice.values.entries()) {
          if (value instanceof Undecodable) {
            throw new ThalwegError('input', `${slice.locate(index)}: ${value.reason}.`, 'Fix the record.');
          }
          see(value, slice, index, partition);
        }
      }
    } finally {
      await reader.close();
    }
  }
}
