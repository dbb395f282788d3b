import picomatch from 'picomatch';
import { ThalwegError } from '../../base/errors.ts';
import { checkNoTable } from '../files/folders.ts';
import { isGlob, isHidden } from '../files/listing.ts';
import type { ByteSource } from '../files/source.ts';
import type { S3Settings } from '../settings.ts';
import { S3Store } from './s3.ts';
import type { StoredObject } from './store.ts';

const RANGE = 4 * 2 ** 20;

function split(where: string, settings: S3Settings | undefined): { bucket: S3Store; path: string } {
  const [, bucket, path] = /^(s3:\/\/[^/]*)\/?(.*)$/is.exec(where) as RegExpExecArray;
  return { bucket: new S3Store(bucket, settings), path };
}

async function listBelow(bucket: S3Store, folder: string): Promise<StoredObject[]> {
  const objects = await bucket.list(folder);
  checkNoTable(
    bucket.locate(folder),
    objects.map(({ key }) => key.slice(folder.length)),
  );
  return objects;
}

async function objectsAt(bucket: S3Store, path: string): Promise<StoredObject[]> {
  const one = path === '' || path.endsWith('/') ? undefined : await bucket.find(path);
  if (one) return [one];
  if (isGlob(path)) {
    const matches = picomatch(path);
    const folder = path.slice(0, path.lastIndexOf('/', path.search(/[*?[{]/)) + 1);
    return (await listBelow(bucket, folder)).filter(({ key }) => matches(key));
  }
  const folder = path === '' ? '' : path.replace(/\/*$/, '/');
  return (await listBelow(bucket, folder)).filter(({ key }) => !isHidden(key.slice(folder.length)));
}

/** The objects that an object's name, a prefix or a glob stands for, as files are listed on a disk. */
export async function listObjects(where: string, settings: S3Settings | undefined) {
  const { bucket, path } = split(where, settings);
  const objects = await objectsAt(bucket, path);
  if (objects.length > 0) return { bucket, objects };
  throw new ThalwegError('input', `There is no object at ${where}.`, 'Check the bucket and the path.');
}

/** Reads in ranges, one ahead, so that no connection has to stay open while a slow pipeline works. */
export function objectSource(bucket: S3Store, { key, size, version }: StoredObject): ByteSource {
  const rangeAt = (start: number) => {
    if (start >= size) return undefined;
    const bytes = bucket.read(key, start, Math.min(size, start + RANGE), version);
    bytes.catch(() => {}); // The reader may stop before it needs this range.
    return bytes;
  };
  return {
    name: bucket.locate(key),
    size,
    version,
    async *open(signal) {
      for (let at = 0, next = rangeAt(0); next; ) {
        const bytes = await next;
        signal.throwIfAborted();
        at += bytes.length;
        next = rangeAt(at);
        for (let from = 0; from < bytes.length; from += RANGE / 8) yield bytes.subarray(from, from + RANGE / 8);
      }
    },
  };
}

/** Whether an input's binding would take in what an output's writes. Both are in S3. */
export function covers(input: string, output: string): boolean {
  if (input === output || picomatch.isMatch(output, input)) return true;
  const folder = input.replace(/\/*$/, '/');
  return output.startsWith(folder) && !isHidden(output.slice(folder.length));
}
