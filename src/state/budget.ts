// How `--memory` is shared out. Node itself, fetched messages and a batch on its way take the rest.
import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { parseSize } from '../base/size.ts';

/** The setting: bytes, or a size such as `1g`. */
export type Memory = number | string | undefined;

const DEFAULT_MEMORY = '512m';

/**
 * What the caches of all lanes may hold between commits. Changes can add half as much again before they call for a
 * commit, and garbage as much again before V8 collects it. All of that is in the heap, whatever its limit is.
 */
export const cacheBytesOf = (memory: Memory = DEFAULT_MEMORY): number =>
  Math.min(parseSize(memory), getHeapStatistics().heap_size_limit) / 5;

/** A cache makes room for its store's index. Each of its bytes takes about three, with changes and garbage. */
export const lessIndex = (cacheBytes: number, indexBytes: number): number =>
  Math.max(cacheBytes / 4, cacheBytes - indexBytes / 3);

/** The size of the write buffer and of the block cache of a LevelDB that holds values. */
export const levelBufferOf = (memory: Memory = DEFAULT_MEMORY): number =>
  Math.min(Math.floor(parseSize(memory) / 32), 2 ** 27);

/** With a lower limit on its heap, V8 itself allows no more garbage than live data. */
const LARGE_HEAP = 2 ** 31;

/**
 * Left to itself, V8 collects a large heap once it holds three times as much garbage as live data. Twice as much costs
 * large state 2% more CPU time. Where a budget is given it is as much, which costs a tenth to a fifth.
 * It holds for the whole process, so only the command line calls it.
 */
export function limitGarbage(memory: Memory): void {
  if (memory === undefined && getHeapStatistics().heap_size_limit < LARGE_HEAP) return;
  setFlagsFromString(`--heap-growing-percent=${memory === undefined ? 200 : 100}`);
}
