import { mkdir, readdir, stat } from 'node:fs/promises';
import path from 'node:path';
import { isMainThread } from 'node:worker_threads';
import { messageOf, ThalwegError } from '../base/errors.ts';
import type { Backend } from './backend.ts';
import { damaged, isDamage } from './damage.ts';

function refusal(folder: string, error: unknown): ThalwegError {
  const cause = (error as Error).cause ?? error;
  if (isDamage(cause)) return damaged(folder, messageOf(cause), cause);
  if ((cause as { code?: string }).code === 'LEVEL_LOCKED') {
    const remedy = 'Stop that process, or give this one a --state directory of its own.';
    return new ThalwegError('state', `The state in ${folder} is locked by another process.`, remedy, { cause });
  }
  const remedy =
    'Check that it is a folder that you may write to, on a disk with room, or choose another with --state.';
  return new ThalwegError('state', `The state in ${folder} can't be used: ${messageOf(cause)}.`, remedy, { cause });
}

/**
 * Opens or creates a LevelDB, and refuses a damaged one.
 * With `sync`, a write outlasts a power cut; a cache of a changelog can do without.
 * With `shared`, other threads of this process may open it too. A `small` one is one of many, with smaller buffers.
 */
export async function openLevel(
  folder: string,
  { sync, shared = false, small = false }: { sync: boolean; shared?: boolean; small?: boolean },
): Promise<Backend> {
  const [{ Level }, { verifyLevel }] = await Promise.all([import('level'), import('./level-checksums.ts')]);
  const refuse = (error: unknown): never => {
    throw refusal(folder, error);
  };
  await mkdir(folder, { recursive: true }).catch(refuse);
  // The main thread has verified one that it shares, and is writing to it.
  if (isMainThread || !shared) await verifyLevel(folder);
  // LevelDB maps its open tables into memory, so their number bounds what the process appears to hold.
  const buffer = (small ? 2 : 8) * 2 ** 20;
  const tuning = { maxOpenFiles: 74, writeBufferSize: buffer, cacheSize: buffer, multithreading: shared };
  const db = new Level<string, Uint8Array>(folder, { keyEncoding: 'utf8', valueEncoding: 'buffer', ...tuning });
  await db.open().catch(refuse);

  return {
    get: (key) => db.getSync(key),
    async write(changes) {
      const batch = db.batch();
      for (const [key, bytes] of changes) {
        if (bytes) batch.put(key, bytes);
        else batch.del(key);
      }
      await batch.write({ sync } as object).catch(refuse);
    },
    range: (from, to) => db.iterator({ gte: from, lt: to }),
    async size() {
      const sizeOf = async (name: string) => (await stat(path.join(folder, name)).catch(() => undefined))?.size ?? 0;
      return (await Promise.all((await readdir(folder)).map(sizeOf))).reduce((sum, size) => sum + size, 0);
    },
    close: () => db.close(),
  };
}
