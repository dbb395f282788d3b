import { mkdir, readdir, stat } from 'node:fs/promises';
import path from 'node:path';
import { isMainThread } from 'node:worker_threads';
import { messageOf, ThalwegError } from '../../base/errors.ts';
import type { Backend } from '../backend.ts';
import { levelBufferOf, type Memory } from '../budget.ts';
import { damaged, isDamage } from '../damage.ts';

export function refusal(folder: string, error: unknown): ThalwegError {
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

interface LevelOptions {
  /** Whether a write outlasts a power cut. A cache of a changelog can do without. */
  readonly sync: boolean;
  /** Other threads of this process may open it too. */
  readonly shared?: boolean;
  /** The budget of the process, from which its buffers are sized. */
  readonly memory?: Memory;
  /** It is one of many, and is only written and listed, so it needs no cache and few open tables. */
  readonly keysOnly?: boolean;
}

const KEYS_ONLY = { maxOpenFiles: 74, writeBufferSize: 2 * 2 ** 20, cacheSize: 2 ** 16 };

/** Opens or creates a LevelDB, and refuses a damaged one. */
export async function openLevel(folder: string, options: LevelOptions): Promise<Backend> {
  const { sync, shared = false, memory, keysOnly } = options;
  const [{ Level }, { verifyLevel }] = await Promise.all([import('level'), import('./level-checksums.ts')]);
  const refuse = (error: unknown): never => {
    throw refusal(folder, error);
  };
  await mkdir(folder, { recursive: true }).catch(refuse);
  // The main thread has verified one that it shares, and is writing to it.
  if (isMainThread || !shared) await verifyLevel(folder);
  // LevelDB maps up to 1,000 tables into memory. Those pages are the kernel's to take back, so no budget limits them.
  const buffer = levelBufferOf(memory);
  const sizes = keysOnly ? KEYS_ONLY : { maxOpenFiles: 1000, writeBufferSize: buffer, cacheSize: buffer };
  const tuning = { ...sizes, multithreading: shared };
  const db = new Level<string, Uint8Array>(folder, { keyEncoding: 'utf8', valueEncoding: 'buffer', ...tuning });
  await db.open().catch(refuse);

  let empty = !shared && (await db.keys({ limit: 1 }).all()).length === 0;
  return {
    get empty() {
      return empty;
    },
    get: (key) => db.getSync(key),
    async write(changes) {
      empty = false;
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
