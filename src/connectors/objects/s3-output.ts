// An object can't be appended to or cut back. It is written as a local file, which can, and uploaded after the commit
// that ends the run. With state, that file stays in the state's folder for the next run to go on with.

import { createHash } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ThalwegError } from '../../base/errors.ts';
import type { FormatSpec } from '../../dsl/format.ts';
import { fileDestination } from '../files/destination.ts';
import { createFolder } from '../files/disk.ts';
import { isHidden } from '../files/listing.ts';
import { ROUTE } from '../files/routes.ts';
import type { Destination, Mark, OutputWriter } from '../log.ts';
import type { LocationSettings } from '../settings.ts';
import { FolderStore } from './folder.ts';
import { S3Store } from './s3.ts';

type ObjectMark = { version: 1; file: Mark; ended: boolean };

async function stagingFor(where: string, durable: boolean, { state }: LocationSettings): Promise<string> {
  if (!durable) return mkdtemp(join(tmpdir(), 'thalweg-'));
  if (state === undefined) {
    const remedy = 'Give --state, or end the path with "/" to write a rolling archive.';
    throw new ThalwegError('usage', `${where} needs a folder to wait in until the run ends.`, remedy);
  }
  const folder = join(state, 'uploads', createHash('sha256').update(where).digest('hex').slice(0, 16));
  createFolder(folder, true);
  return folder;
}

/** One object, or one for each `{route}`. */
export function s3Destination(
  where: string,
  options: { format?: FormatSpec; settings: LocationSettings },
): Destination {
  const cut = where.lastIndexOf('/', where.includes(ROUTE) ? where.indexOf(ROUTE) : undefined) + 1;
  if (cut <= 's3://'.length) {
    const remedy = `Write ${where}/NAME.ndjson for one object, or ${where}/ for a rolling archive.`;
    throw new ThalwegError('usage', `${where} names no object.`, remedy);
  }
  const [store, name] = [new S3Store(where.slice(0, cut), options.settings.s3), where.slice(cut)];

  async function open({ mark, durable }: { mark: Mark | undefined; durable: boolean }): Promise<OutputWriter> {
    const committed = (mark ?? undefined) as ObjectMark | undefined;
    await store.check();
    const folder = await stagingFor(where, durable, options.settings);
    if (!committed) await rm(folder, { recursive: true }).then(() => createFolder(folder, durable));
    const file = await fileDestination(join(folder, name), options).open({ mark: committed?.file, durable });
    const staging = new FolderStore(folder);
    let ended = committed?.ended ?? false;

    async function upload(): Promise<void> {
      const done = new TextDecoder().decode(await staging.get('.uploaded'));
      const files = (await staging.list()).filter(({ key }) => key === name || !isHidden(key));
      const contents = JSON.stringify(files.map(({ key, size }) => [key, size]));
      if (done === contents) return;
      for (const { key } of files) await store.upload(key, staging.locate(key));
      await staging.put('.uploaded', Buffer.from(contents));
    }

    if (ended) await upload();
    return {
      write: (records) => file.write(records),
      async prepare(last): Promise<ObjectMark> {
        ended = last;
        return { version: 1, file: await file.prepare(last), ended };
      },
      async publish() {
        await file.publish();
        if (ended) await upload();
      },
      async close() {
        await file.close();
        if (!durable) await rm(folder, { recursive: true, force: true });
      },
    };
  }
  return { description: where, open };
}
