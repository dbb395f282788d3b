import { parseDuration } from '../../base/duration.ts';
import { preview, ThalwegError } from '../../base/errors.ts';
import type { LocationSettings } from '../settings.ts';

/** When an archive's file is closed, and how it is stored. */
export interface Rolling {
  readonly size: number;
  readonly interval: number;
  readonly gzip: boolean;
}

const UNITS: Record<string, number> = { '': 1, k: 1e3, m: 1e6, g: 1e9, ki: 2 ** 10, mi: 2 ** 20, gi: 2 ** 30 };

/** A closed file is sorted in memory, which is what limits its size. */
const LARGEST = 2 ** 30;

function parseSize(value: number | string): number {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?)\s*([kmg]i?)?b?$/.exec(String(value).trim().toLowerCase()) ?? [];
  return Number(amount) * UNITS[unit];
}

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
