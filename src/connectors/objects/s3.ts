import { createHash } from 'node:crypto';
import { open } from 'node:fs/promises';
import type { CompletedPart, S3, S3ServiceException } from '@aws-sdk/client-s3';
import { type ErrorCode, preview, ThalwegError } from '../../base/errors.ts';
import type { S3Settings } from '../settings.ts';
import { connect, explained } from './s3-client.ts';
import { byKey, checkKey, type ObjectStore, type PutOptions, type StoredObject } from './store.ts';

const PART_SIZE = 16 * 2 ** 20;
const MOST_PARTS = 10_000;

type Request<T> = (s3: S3, object: { Bucket: string; Key: string }) => Promise<T>;

const checked = (Body: Uint8Array) => ({ Body, ContentMD5: createHash('md5').update(Body).digest('base64') });

/** For `catch`: takes these error codes or HTTP statuses as an answer. */
const accept =
  (...refusals: (string | number)[]) =>
  (error: S3ServiceException): undefined => {
    if (!refusals.includes(error.name) && !refusals.includes(error.$metadata?.httpStatusCode ?? 0)) throw error;
  };

/** The objects under `s3://BUCKET/PREFIX`. */
export class S3Store implements ObjectStore {
  readonly description: string;
  readonly #bucket: string;
  readonly #prefix: string;
  readonly #settings: S3Settings | undefined;
  #client: Promise<S3> | undefined;

  constructor(where: string, settings: S3Settings | undefined) {
    const [, bucket, prefix] = /^s3:\/\/([\w.-]{3,})(?:\/(.*))?$/is.exec(where) ?? [];
    if (!bucket) throw new ThalwegError('usage', `${preview(where)} names no bucket.`, 'Write s3://BUCKET/PATH.');
    this.#bucket = bucket;
    this.#prefix = prefix ? prefix.replace(/\/*$/, '/') : '';
    this.#settings = settings;
    this.description = this.locate('');
  }

  locate(key: string): string {
    return `s3://${this.#bucket}/${this.#prefix}${key}`;
  }

  list(folder = ''): Promise<StoredObject[]> {
    return this.#send('input', folder, async (s3, { Bucket, Key: Prefix }) => {
      const found: StoredObject[] = [];
      let ContinuationToken: string | undefined;
      do {
        const page = await s3.listObjectsV2({ Bucket, Prefix, ContinuationToken });
        if (page.IsTruncated === undefined) throw new Error('the answer is no list of objects');
        for (const { Key = '', Size = 0, ETag = '' } of page.Contents ?? []) {
          // Consoles mark an empty folder with an object whose key ends in a slash.
          if (!Key.endsWith('/')) found.push({ key: Key.slice(this.#prefix.length), size: Size, version: ETag });
        }
        ContinuationToken = page.IsTruncated ? page.NextContinuationToken : undefined;
      } while (ContinuationToken);
      return found.sort(byKey);
    });
  }

  /** Finds a wrong address, bucket or key before any work is done. A writer need not have the right to list. */
  async check(): Promise<void> {
    await this.#send('output', '', (s3, { Bucket, Key: Prefix }) =>
      s3.listObjectsV2({ Bucket, Prefix, MaxKeys: 1 }).catch(accept('AccessDenied')),
    );
  }

  /** One object, without its bytes. It needs no right to list the bucket. A refusal of HEAD gives no reason. */
  async find(key: string): Promise<StoredObject | undefined> {
    const head = await this.#send('input', key, (s3, object) => s3.headObject(object).catch(accept(403, 404)));
    if (!head || head.ContentType?.includes('directory')) return undefined;
    return { key, size: head.ContentLength ?? 0, version: head.ETag ?? '' };
  }

  async get(key: string): Promise<Uint8Array | undefined> {
    const answer = await this.#send('input', key, (s3, object) => s3.getObject(object).catch(accept('NoSuchKey')));
    return answer?.Body?.transformToByteArray();
  }

  /** With `version`, it refuses to mix the bytes of an object and of its replacement. */
  async read(key: string, start: number, end: number, version?: string): Promise<Uint8Array> {
    if (start === end) return new Uint8Array();
    const answer = await this.#send('input', key, (s3, object) =>
      s3.getObject({ ...object, Range: `bytes=${start}-${end - 1}` }).catch(accept('NoSuchKey', 'InvalidRange')),
    );
    const bytes = await answer?.Body?.transformToByteArray();
    if (bytes?.length === end - start && (!version || answer?.ETag === version)) return bytes;
    const remedy = 'Run it again once nothing changes the object.';
    throw new ThalwegError('input', `${this.locate(key)} changed while it was read.`, remedy);
  }

  async put(key: string, bytes: Uint8Array, { ifAbsent }: PutOptions = {}): Promise<boolean> {
    const request = { ...checked(bytes), IfNoneMatch: ifAbsent ? '*' : undefined };
    const put: Request<unknown> = (s3, object) =>
      s3.putObject({ ...object, ...request }).catch(ifAbsent ? accept('PreconditionFailed') : undefined);
    return (await this.#send('output', key, put)) !== undefined;
  }

  /** Uploads a file of any size in bounded memory. The object appears whole or not at all. */
  async upload(key: string, file: string, partSize = PART_SIZE): Promise<void> {
    const handle = await open(file);
    try {
      const { size } = await handle.stat();
      if (size <= partSize) return void (await this.put(key, await handle.readFile()));
      const step = Math.max(partSize, Math.ceil(size / MOST_PARTS));
      const buffer = Buffer.allocUnsafe(step);
      await this.#send('output', key, async (s3, object) => {
        const upload = { ...object, UploadId: (await s3.createMultipartUpload(object)).UploadId };
        try {
          const Parts: CompletedPart[] = [];
          for (let at = 0; at < size; at += step) {
            const part = checked(buffer.subarray(0, (await handle.read(buffer, 0, step, at)).bytesRead));
            const PartNumber = Parts.length + 1;
            Parts.push({ PartNumber, ETag: (await s3.uploadPart({ ...upload, ...part, PartNumber })).ETag });
          }
          // The status 200 goes out before the parts are joined. Only an ETag says that they were.
          const { ETag } = await s3.completeMultipartUpload({ ...upload, MultipartUpload: { Parts } });
          if (!ETag) throw new Error('the server did not confirm the upload');
        } catch (error) {
          // Parts that are left behind cost money. The first error is the one to report.
          await s3.abortMultipartUpload(upload).catch(() => {});
          throw error;
        }
      });
    } finally {
      await handle.close();
    }
  }

  async delete(key: string): Promise<void> {
    await this.#send('output', key, (s3, object) => s3.deleteObject(object).catch(accept('NoSuchKey')));
  }

  async #send<T>(code: ErrorCode, key: string, request: Request<T>): Promise<T> {
    this.#client ??= connect(this.#bucket, this.#settings);
    try {
      return await request(await this.#client, { Bucket: this.#bucket, Key: checkKey(this.#prefix + key) });
    } catch (error) {
      throw explained(error, code, this.locate(key));
    }
  }
}
