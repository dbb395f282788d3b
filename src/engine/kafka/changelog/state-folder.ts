// Where an instance keeps its lanes' stores: `kafka-APP/lane-N` in the state directory, or nowhere that lasts.
import { readdir, rm } from 'node:fs/promises';
import path from 'node:path';
import type { Backend } from '../../../state/backend.ts';
import { openLevel } from '../../../state/backends/level-backend.ts';
import { ScratchBackend } from '../../../state/backends/scratch-backend.ts';
import { openSegments } from '../../../state/backends/segment-backend.ts';
import { isDamage } from '../../../state/damage.ts';

export interface StateFolder {
  /** The lanes that had a store when it was opened. */
  readonly stored: readonly number[];
  open(lane: number): Promise<Backend>;
  /** Deletes a store that is not open. */
  discard(lane: number): Promise<void>;
  close(): Promise<void>;
}

export const folderOf = (state: string, app: string): string => path.join(state, `kafka-${app}`);

/** The state directory of each instance but the first, where `--workers` starts several. */
export const workerState = (state: string, worker: number): string => path.join(state, `worker-${worker}`);

/** The folders of an application in a state directory, of every generation, and its workers' too. */
export async function foldersIn(state: string, app: string): Promise<string[]> {
  const workers = (await readdir(state).catch(() => [])).filter((name) => /^worker-\d+$/.test(name));
  const own = (name: string) => name.replace(/-gen\d+$|\.generations$/, '') === `kafka-${app}`;
  const inside = async (folder: string) =>
    (await readdir(folder).catch(() => [])).filter(own).map((name) => path.join(folder, name));
  return (await Promise.all([state, ...workers.map((name) => path.join(state, name))].map(inside))).flat();
}

const scratch: StateFolder = {
  stored: [],
  open: async () => new ScratchBackend(),
  discard: async () => {},
  close: async () => {},
};

/** Refuses a folder that another instance uses, whichever lanes that one holds. */
export async function openStateFolder(state: string | undefined, app: string): Promise<StateFolder> {
  if (state === undefined) return scratch;
  const folder = folderOf(state, app);
  const remove = (name: string) => rm(path.join(folder, name), { recursive: true, force: true });
  // An empty LevelDB is the one lock that Node can take and that ends with its process.
  const takeLock = () => openLevel(path.join(folder, 'lock'), { sync: false });
  const lock = await takeLock().catch(async (error: Error) => {
    if (!isDamage(error)) throw error;
    await remove('lock');
    return takeLock();
  });
  return {
    stored: (await readdir(folder)).filter((name) => /^lane-\d+$/.test(name)).map((name) => Number(name.slice(5))),
    open: (lane) => openSegments(path.join(folder, `lane-${lane}`)),
    discard: (lane) => remove(`lane-${lane}`),
    close: () => lock.close(),
  };
}
