import { preview, ThalwegError } from '../../base/errors.ts';

export interface StoredObject {
  readonly key: string;
  readonly size: number;
  /** Changes when the object is replaced. */
  readonly version: string;
}

/** Whole objects under keys, in a folder or a bucket. A key is a relative path with `/`. */
export interface ObjectStore {
  /** For people. Holds no secret. */
  readonly description: string;
  /** The path or URL of a key, for people. */
  locate(key: string): string;
  /** Everything below a folder (`''` or `'a/b/'`), in key order. A missing folder is empty. */
  list(folder?: string): Promise<StoredObject[]>;
  get(key: string): Promise<Uint8Array | undefined>;
  /** The bytes from `start` up to `end`, which must all be there. */
  read(key: string, start: number, end: number): Promise<Uint8Array>;
  /** Atomic and durable. With `ifAbsent`, it leaves an existing object as it is and gives false. */
  put(key: string, bytes: Uint8Array, options?: PutOptions): Promise<boolean>;
  /** A missing object is fine. */
  delete(key: string): Promise<void>;
}

export interface PutOptions {
  ifAbsent?: boolean;
  /** The folder (`'a/b/'`) where a killed process may leave part of the bytes. The default is beside the key. */
  scratch?: string;
}

/** Refuses a key that could name something outside its store. */
export function checkKey(key: string): string {
  if (!key.includes('\0') && !key.split(/[/\\]/).some((part) => part === '.' || part === '..')) return key;
  throw new ThalwegError('usage', `${preview(key)} can't name a stored object.`, 'Leave out "." and "..".');
}

export const byKey = (a: StoredObject, b: StoredObject): number => (a.key < b.key ? -1 : a.key > b.key ? 1 : 0);
