import { isS3 } from '../schemes.ts';
import type { S3Settings } from '../settings.ts';
import { FolderStore } from './folder.ts';
import type { ObjectStore } from './store.ts';

export type { ObjectStore } from './store.ts';

/** A folder, or `s3://BUCKET/PREFIX`. Nothing is created before the first `put`. */
export async function openStore(where: string, settings: { s3?: S3Settings } = {}): Promise<ObjectStore> {
  if (!isS3(where)) return new FolderStore(where);
  const { S3Store } = await import('./s3.ts');
  return new S3Store(where, settings.s3);
}
