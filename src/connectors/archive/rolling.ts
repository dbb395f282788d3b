import { parseDuration } from '../../base/duration.ts';
import { preview, ThalwegError } from '../../base/errors.ts';
import { parseSize } from '../../base/size.ts';
import type { LocationSettings } from '../settings.ts';

/** When an archive's file is closed, and how it is stored. */
export interface Rolling {
  readonly size: number;
  readonly interval: number;
  readonly gzip: boolean;
}

/** A closed file is sorted in memory, which is what limits its size. */
const LARGEST = 2 ** 30;

export function rollingOf({ rollSize = '128MiB', rollInterval = '10m', rollGzip = false }: LocationSettings): Rolling {
  const [size, interval] = [parseSize(rollSize), parseDuration(rollInterval)];
  if (!(size >= 1 && size <= LARGEST)) {
    throw new ThalwegError('usage', `--roll-size is ${preview(rollSize)}.`, 'Give a size such as 64MiB, up to 1GiB.');
  }
  if (interval === undefined) {
    throw new ThalwegError('usage', `--roll-interval is ${preview(rollInterval)}.`, 'Give a duration such as 10m.');
  }
  return { size, interval, gzip: rollGzip };
}
