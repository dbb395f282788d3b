// An application's committed state, opened for reading from outside a run.

import { existsSync } from 'node:fs';
import { ThalwegError } from '../../base/errors.ts';
import { openLevel } from '../../state/backends/level-backend.ts';
import { compareKeys } from '../../state/keys.ts';
import { Store } from '../../state/store.ts';
import { lanesOf, localFolder, readStamp } from '../local/local-state.ts';
import type { StoredSteps } from '../plan/edits.ts';
import { versionChanges } from '../plan/step-versions.ts';
import type { KeyRange, StoreEntry, StoreView } from './store-view.ts';

export interface StoredState {
  readonly app: string;
  readonly steps: StoredSteps;
  readonly lanes: readonly Store[];
  close(): Promise<void>;
}

/** The state of a run on files, which is locked until it is closed. It is undefined where no run has committed. */
export async function openFileState(state: string): Promise<StoredState | undefined> {
  if (!existsSync(localFolder(state))) return undefined;
  const backend = await openLevel(localFolder(state), { sync: false });
  let opened: StoredState | undefined;
  try {
    const stamp = readStamp(new Store(backend), state);
    if (!stamp) return undefined;
    const lanes = lanesOf(backend, stamp);
    opened = { app: stamp.app, steps: stamp.steps, lanes, close: () => backend.close() };
    return opened;
  } finally {
    if (!opened) await backend.close();
  }
}

/** A view reads values by its own pipeline's idea of the step, which must be the stored one. */
export function checkView({ app, steps }: StoredState, { id, kind, versions }: StoreView): void {
  const [, signature, details] = steps.find(([each]) => each === id) ?? [];
  const [change] = signature ? versionChanges(details?.versions, versions) : [];
  if (signature?.split(/[ ,]/)[0] === kind && !change) return;
  const held = change ? `version ${change.stored} of` : signature ? `"${signature}" as` : 'no step';
  const problem = `The state of ${app} holds ${held} ${id}.`;
  throw new ThalwegError('state', problem, 'Give the pipeline and the parameters that the application runs with.');
}

/** The entries of all lanes, in order of their keys. A key is in one lane. */
export async function* entriesOf({ lanes }: StoredState, view: StoreView, range: KeyRange): AsyncIterable<StoreEntry> {
  const sources = lanes.map((store) => view.read(store, range)[Symbol.asyncIterator]());
  try {
    const heads = await Promise.all(sources.map((source) => source.next()));
    for (;;) {
      let least = -1;
      for (const [lane, head] of heads.entries()) {
        if (!head.done && (least < 0 || compareKeys(head.value.key, heads[least].value.key) < 0)) least = lane;
      }
      if (least < 0) return;
      yield heads[least].value;
      heads[least] = await sources[least].next();
    }
  } finally {
    await Promise.all(sources.map((source) => source.return?.()));
  }
}

export interface InputPosition {
  readonly partition: number;
  readonly nextOffset: number;
  /** The greatest event time so far. */
  readonly greatest: number | null;
  readonly ended: boolean;
}

export async function positionsOf({ lanes }: StoredState, input: string): Promise<InputPosition[]> {
  const positions: InputPosition[] = [];
  for (const store of lanes) {
    for await (const [partition, reading] of store.entries('@input', input)) {
      positions.push({ ...(reading as InputPosition), partition: Number(partition) });
    }
  }
  return positions.sort((a, b) => a.partition - b.partition);
}
