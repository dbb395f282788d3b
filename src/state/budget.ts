// How `--memory` is shared out. Node itself, fetched messages, a batch on its way and the indexes take the rest.
import { getHeapStatistics } from 'node:v8';

export const DEFAULT_MEMORY = 512 * 2 ** 20;

/**
 * What the caches of all lanes may hold between commits. Changes can add half as much again before they call for a
 * commit, and garbage as much again before V8 collects it. All of that is in the heap, whatever its limit is.
 */
export const cacheBytesOf = (memory = DEFAULT_MEMORY): number =>
  Math.min(memory, getHeapStatistics().heap_size_limit) / 5;

/** The size of the write buffer and of the block cache of a LevelDB that holds values. */
export const levelBufferOf = (memory = DEFAULT_MEMORY): number => Math.min(Math.floor(memory / 32), 2 ** 27);
