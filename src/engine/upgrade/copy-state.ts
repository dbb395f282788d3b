// Copies committed state to other lanes, of any number, from the steps' declarations alone. The lanes that it reads
// must be at rest: no step has `more` to emit, and no shuffle batch is on its way.

import type { Key } from '../../base/values.ts';
import type { StoreSpec } from '../../state/declared.ts';
import type { Store } from '../../state/store.ts';
import type { StageHead } from '../plan/stages.ts';
import type { CutPoint, Reading } from '../runtime/input/cut.ts';
import { noteVersions } from './migrate.ts';

export interface Copying {
  readonly from: readonly Store[];
  /** They must hold nothing yet of what is copied. */
  readonly to: readonly Store[];
  /** How many of `to` read partitions. The default is all, but with workers the first reads for the others. */
  readonly readers?: number;
  /** The lane of a key, among `to`. */
  laneOf(key: Key | undefined): number;
  /** Commits a store that has filled its memory. The caller commits the rest at the end. */
  commit(store: Store): Promise<void>;
}

/** The lane whose watermark in this store is the least. */
function slowest(spec: StoreSpec, step: string, lanes: readonly Store[]): Store {
  const opened = lanes.map((lane) => ({ lane, cell: spec.open(lane, step) }));
  return opened.reduce((a, b) => ((spec.compareLanes?.(b.cell, a.cell) ?? 0) < 0 ? b : a)).lane;
}

export interface Source {
  readonly storedAs?: string;
  migrate?(store: string, item: unknown): unknown;
}

/**
 * Copies a stage's state, which is stored under `storedAs`. What belongs to a key goes to the key's lane, and a record
 * that waits in a lane goes to the lane of its partition. Every lane gets the watermarks and the replicated stores of
 * the lane that was furthest behind, since no record that is still to come can be before those.
 */
export async function copyStage(
  head: StageHead,
  copying: Copying,
  { storedAs = head.id, migrate }: Source = {},
): Promise<void> {
  const { from, to, laneOf, commit, readers = to.length } = copying;
  const watermark = head.stores.find(({ compareLanes }) => compareLanes);
  const everyLane = [...to.keys()];
  noteVersions(head, to);
  for (const spec of head.stores) {
    const divided = spec.scope === 'key' || (spec.scope === 'lane' && spec.partitionOf !== undefined);
    const lanesOf = (item: unknown): number[] => {
      if (!divided) return everyLane;
      if (spec.scope === 'key') return [laneOf(spec.keyOf(item))];
      const partition = spec.partitionOf?.(item);
      return partition === undefined ? [] : [head.placed ? laneOf(spec.keyOf(item)) : partition % readers];
    };
    const sources = divided ? from : [slowest(spec.compareLanes ? spec : (watermark ?? spec), storedAs, from)];
    const containers = to.map((store) => spec.open(store, head.id));
    let count = 0;
    for await (const stored of spec.items(sources, storedAs)) {
      const item = migrate ? migrate(spec.name, stored) : stored;
      for (const lane of lanesOf(item)) spec.put(containers[lane], item);
      if (++count % 1024 === 0) for (const store of to) if (store.crowded) await commit(store);
    }
  }
}

/** Copies how far each partition of an input has been read. */
export async function copyPositions(input: string, { from, to, readers = to.length }: Copying): Promise<void> {
  for (const store of from) {
    for await (const [partition, position] of store.entries('@input', input)) {
      to[Number(partition) % readers].keyspace('@input', input).set(partition, position);
    }
  }
}

/** Has a partition of a topic go on at a cut. */
export function startAt({ input, partition, nextOffset, greatest }: CutPoint, { to }: Copying): void {
  const reading: Reading = { mark: nextOffset, nextOffset, greatest, ended: false };
  if (nextOffset > 0) to[partition % to.length].keyspace('@input', input).set(String(partition), reading);
}
