// Moves the state of a paused run to another number of lanes, by the steps' declarations.
import type { Plan } from '../../../src/dsl/plan.ts';
import { topologyOf } from '../../../src/engine/plan/topology.ts';
import { copyPositions, copyStage } from '../../../src/engine/upgrade/copy-state.ts';
import { MemoryBackend } from '../../../src/state/backend.ts';
import { laneOf } from '../../../src/state/keys.ts';
import { Store } from '../../../src/state/store.ts';
import { type Case, onErrorOf } from './cases.ts';

export async function rescale(given: Case, plan: Plan, backend: MemoryBackend, before: number, after: number) {
  const timeless = new Set(given.inputs.filter(({ timed }) => !timed).map(({ name }) => name));
  const topology = topologyOf(plan, { timeless, onError: onErrorOf(given) });
  const fresh = new MemoryBackend();
  const lanesIn = (own: MemoryBackend, length: number) =>
    Array.from({ length }, (_, lane) => new Store(own, { prefix: `${lane}/` }));
  const commit = (store: Store) => fresh.write(store.changes());
  const copying = {
    from: lanesIn(backend, before),
    to: lanesIn(fresh, after),
    laneOf: (key) => laneOf(key, after),
    commit,
  };
  for (const { head } of topology.stages) if (head) await copyStage(head, copying);
  for (const input of topology.inputs.keys()) await copyPositions(input, copying);
  for (const store of copying.to) await commit(store);
  // Of what belongs to no lane, only the outputs' marks stay. The next run stamps the state anew.
  for (const key of backend.entries.keys()) if (!key.startsWith('@output')) backend.entries.delete(key);
  for (const [key, bytes] of fresh.entries) backend.entries.set(key, bytes);
}
