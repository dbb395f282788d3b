import { randomBytes } from 'node:crypto';
import fs from 'node:fs/promises';
import path from 'node:path';
import { type ErrorCode, messageOf, ThalwegError } from '../../base/errors.ts';
import { createFolder, syncFolderOf } from '../files/disk.ts';
import { byKey, checkKey, type ObjectStore, type PutOptions, type StoredObject } from './store.ts';

const codeOf = (error: unknown) => (error as NodeJS.ErrnoException).code;

async function unlessMissing<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}

async function withFile<T>(file: string, flags: string, use: (handle: fs.FileHandle) => Promise<T>): Promise<T> {
  const handle = await fs.open(file, flags);
  try {
    return await use(handle);
  } finally {
    await handle.close();
  }
}

export class FolderStore implements ObjectStore {
  readonly description: string;

  constructor(root: string) {
    this.description = root || '.';
  }

  locate(key: string): string {
    return path.join(this.description, checkKey(key));
  }

  async list(folder = ''): Promise<StoredObject[]> {
    const found: StoredObject[] = [];
    const walk = async (prefix: string) => {
      for (const entry of (await unlessMissing(fs.readdir(this.locate(prefix), { withFileTypes: true }))) ?? []) {
        const key = prefix + entry.name;
        if (entry.isDirectory()) await walk(`${key}/`);
        else {
          const stats = await unlessMissing(fs.stat(this.locate(key)));
          if (stats?.isFile()) found.push({ key, size: stats.size, version: `${stats.size}-${stats.mtimeMs}` });
        }
      }
    };
    await this.#attempt('input', folder, () => walk(folder));
    return found.sort(byKey);
  }

  get(key: string): Promise<Uint8Array | undefined> {
    return this.#attempt('input', key, (file) => unlessMissing(fs.readFile(file)));
  }

  read(key: string, start: number, end: number): Promise<Uint8Array> {
    return this.#attempt('input', key, async (file) => {
      const bytes = Buffer.allocUnsafe(end - start);
      const { bytesRead } = await withFile(file, 'r', (handle) => handle.read(bytes, 0, bytes.length, start));
      if (bytesRead < bytes.length) throw new Error('it became shorter while it was read');
      return bytes;
    });
  }

  put(key: string, bytes: Uint8Array, { ifAbsent, scratch }: PutOptions = {}): Promise<boolean> {
    return this.#attempt('output', key, async (file) => {
      const folder = path.dirname(file);
      const draftFolder = scratch === undefined ? folder : this.locate(scratch);
      const draft = path.join(draftFolder, `.draft-${randomBytes(8).toString('hex')}`);
      for (const each of new Set([folder, path.dirname(draft)])) createFolder(each, true);
      try {
        await withFile(draft, 'wx', async (handle) => {
          await handle.writeFile(bytes);
          await handle.datasync();
        });
        // Unlike a rename, a link fails where the name is taken.
        await (ifAbsent ? fs.link(draft, file) : fs.rename(draft, file));
        syncFolderOf(file);
        return true;
      } catch (error) {
        if (ifAbsent && codeOf(error) === 'EEXIST') return false;
        throw error;
      } finally {
        await unlessMissing(fs.unlink(draft));
      }
    });
  }

  delete(key: string): Promise<void> {
    return this.#attempt('output', key, (file) => unlessMissing(fs.unlink(file)));
  }

  async #attempt<T>(code: ErrorCode, key: string, work: (file: string) => Promise<T>): Promise<T> {
    const file = this.locate(key);
    try {
      return await work(file);
    } catch (cause) {
      if (cause instanceof ThalwegError) throw cause;
      const remedy = `Check the path and its permissions${code === 'output' ? ', and the free space on its disk' : ''}.`;
      const problem = `${file} can't be ${code === 'output' ? 'written' : 'read'}: ${messageOf(cause)}.`;
      throw new ThalwegError(code, problem, remedy, { cause });
    }
  }
}
