// The committed state of a step, as its user thinks of it.

import { ThalwegError } from '../../base/errors.ts';
import type { Key, Span } from '../../base/values.ts';
import type { PlanStep } from '../../dsl/plan.ts';
import { keyAt, keyText, numberAt } from '../../state/keys.ts';
import type { Store } from '../../state/store.ts';
import { type StoredVersions, versionsOf } from '../plan/step-versions.ts';
import type { Topology } from '../plan/topology.ts';

export interface StoreEntry<V = unknown> {
  key: Key | undefined;
  /** There for a fold over windows, which has an entry for each open one. */
  window?: Span;
  value: V;
}

/** One key, or the keys from `from` up to but not including `to`. The default is all. */
export type KeyRange = { key: Key | undefined } | { from?: Key; to?: Key };

export interface StoreView {
  readonly id: string;
  readonly kind: PlanStep['kind'];
  readonly versions: StoredVersions | undefined;
  /** One lane's entries, in order of their keys. */
  read(store: Store, range?: KeyRange): AsyncIterable<StoreEntry>;
}

function bounds(range: KeyRange): [from: string, to?: string] {
  // What follows a key's text is a window's, in hex digits.
  if ('key' in range) return [keyText(range.key), `${keyText(range.key)}g`];
  return [range.from === undefined ? '' : keyText(range.from), range.to === undefined ? undefined : keyText(range.to)];
}

/** The stores that hold a value for each key, by the id of their step. */
export function storeViews({ plan, stages }: Topology): Map<string, StoreView> {
  const views = new Map<string, StoreView>();
  for (const { step, head } of stages) {
    const [id, shown] = [plan.ids.get(step) as string, head?.view];
    if (!shown || !head || views.has(id)) continue;
    views.set(id, {
      id,
      kind: step.kind,
      versions: versionsOf(plan, head),
      async *read(store, range = {}) {
        for await (const [slot, stored] of store.entries(head.id, 'state', ...bounds(range))) {
          const { key, end } = keyAt(slot);
          const window = end < slot.length && { window: { start: numberAt(slot, end), end: numberAt(slot, end + 16) } };
          yield { key, ...window, value: shown(stored) };
        }
      },
    });
  }
  return views;
}

export function storeView(topology: Topology, id: string): StoreView {
  const views = storeViews(topology);
  const view = views.get(id);
  if (view) return view;
  const remedy =
    views.size > 0 ? `Its stores are ${[...views.keys()].join(', ')}.` : 'None of its steps keeps a value by key.';
  throw new ThalwegError('usage', `${topology.plan.name} has no store "${id}".`, remedy);
}
