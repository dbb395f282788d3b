// The questions that can be put to a lane, in whichever thread it runs.
import type { Key } from '../../base/values.ts';
import type { Store } from '../../state/store.ts';
import type { Topology } from '../plan/topology.ts';
import type { Lane } from '../runtime/lane.ts';
import { type KeyRange, type StoreEntry, storeView } from './store-view.ts';

export type Question =
  | { kind: 'read'; store: string; range: KeyRange; limit: number }
  | { kind: 'ask'; index: string; query: unknown }
  | { kind: 'size' };

interface Answers {
  read: StoreEntry[];
  ask: { key: Key | undefined; answer: unknown }[];
  /** About how many bytes its backend holds, and its caches. */
  size: { stored: number; cached: number };
}

export type Inspect = <Q extends Question>(question: Q) => Promise<Answers[Q['kind']]>;

export async function readStore(
  topology: Topology,
  store: Store,
  { store: id, range, limit }: Extract<Question, { kind: 'read' }>,
): Promise<StoreEntry[]> {
  const entries: StoreEntry[] = [];
  for await (const entry of storeView(topology, id).read(store, range)) if (entries.push(entry) >= limit) break;
  return entries;
}

export async function answerFor(topology: Topology, { store, indexes }: Lane, question: Question): Promise<unknown> {
  if (question.kind === 'read') return readStore(topology, store, question);
  if (question.kind === 'ask') return indexes.get(question.index)?.(question.query) ?? [];
  return { stored: await store.backend.size(), cached: store.weight };
}
