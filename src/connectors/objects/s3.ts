import { createHash } from 'node:crypto';
import { open } from 'node:fs/promises';
import { preview, ThalwegError } from '../../base/errors.ts';
import type { S3Settings } from '../settings.ts';
import { S3Client, textOf } from './s3-client.ts';
import { byKey, type ObjectStore, type PutOptions, type StoredObject } from './store.ts';

const PART_SIZE = 16 * 2 ** 20;
const MOST_PARTS = 10_000;

const checksum = (bytes: Uint8Array) => ({ 'content-md5': createHash('md5').update(bytes).digest('base64') });

/** The objects under `s3://BUCKET/PREFIX`. */
export class S3Store implements ObjectStore {
  readonly description: string;
  readonly #client: S3Client;
  readonly #prefix: string;

  constructor(where: string, settings: S3Settings | undefined) {
    const [, bucket, prefix] = /^s3:\/\/([\w.-]{3,})(?:\/(.*))?$/is.exec(where) ?? [];
    if (!bucket) throw new ThalwegError('usage', `${preview(where)} names no bucket.`, 'Write s3://BUCKET/PATH.');
    this.#client = new S3Client(bucket, settings);
    this.#prefix = prefix ? prefix.replace(/\/*$/, '/') : '';
    this.description = this.locate('');
  }

  locate(key: string): string {
    return `s3://${this.#client.bucket}/${this.#prefix}${key}`;
  }

  async list(folder = ''): Promise<StoredObject[]> {
    const found: StoredObject[] = [];
    const query: Record<string, string> = { 'list-type': '2', prefix: this.#prefix + folder };
    for (;;) {
      const xml = (await this.#client.send({ method: 'GET', key: '', query })).body.toString();
      if (!xml.includes('<ListBucketResult')) {
        const remedy = 'Check that --s3-endpoint or AWS_ENDPOINT_URL names an S3 server.';
        throw new ThalwegError('input', `The answer for ${this.locate(folder)} is no list of objects.`, remedy);
      }
      for (const entry of xml.split('<Contents>').slice(1)) {
        const key = (textOf(entry, 'Key') ?? '').slice(this.#prefix.length);
        // Consoles mark an empty folder with an object whose key ends in a slash.
        if (key === '' || key.endsWith('/')) continue;
        found.push({ key, size: Number(textOf(entry, 'Size')), version: textOf(entry, 'ETag') ?? '' });
      }
      if (textOf(xml, 'IsTruncated') !== 'true') return found.sort(byKey);
      query['continuation-token'] = textOf(xml, 'NextContinuationToken') ?? '';
    }
  }

  /** Finds a wrong address, bucket or key before any work is done. A writer need not have the right to list. */
  async check(): Promise<void> {
    const query = { 'list-type': '2', prefix: this.#prefix, 'max-keys': '1' };
    await this.#client.send({ method: 'GET', key: '', query, accept: ['AccessDenied'] });
  }

  /** One object, without its bytes. It needs no right to list the bucket. A refusal of HEAD gives no reason. */
  async find(key: string): Promise<StoredObject | undefined> {
    const { refusal, headers } = await this.#client.send({
      method: 'HEAD',
      key: this.#prefix + key,
      accept: ['403', '404'],
    });
    if (refusal || headers.get('content-type')?.includes('directory')) return undefined;
    return { key, size: Number(headers.get('content-length')), version: headers.get('etag') ?? '' };
  }

  async get(key: string): Promise<Uint8Array | undefined> {
    const { refusal, body } = await this.#client.send({
      method: 'GET',
      key: this.#prefix + key,
      accept: ['NoSuchKey'],
    });
    return refusal ? undefined : body;
  }

  /** With `version`, it refuses to mix the bytes of an object and of its replacement. */
  async read(key: string, start: number, end: number, version?: string): Promise<Uint8Array> {
    if (start === end) return new Uint8Array();
    const { refusal, body, headers } = await this.#client.send({
      method: 'GET',
      key: this.#prefix + key,
      headers: { range: `bytes=${start}-${end - 1}` },
      accept: ['NoSuchKey', 'InvalidRange'],
    });
    if (!refusal && body.length === end - start && (!version || headers.get('etag') === version)) return body;
    const remedy = 'Run it again once nothing changes the object.';
    throw new ThalwegError('input', `${this.locate(key)} changed while it was read.`, remedy);
  }

  async put(key: string, bytes: Uint8Array, { ifAbsent }: PutOptions = {}): Promise<boolean> {
    const headers = { ...checksum(bytes), ...(ifAbsent ? { 'if-none-match': '*' } : {}) };
    const request = { key: this.#prefix + key, headers, body: bytes, accept: ifAbsent ? ['PreconditionFailed'] : [] };
    return (await this.#client.send({ method: 'PUT', ...request })).refusal === undefined;
  }

  /** Uploads a file of any size in bounded memory. The object appears whole or not at all. */
  async upload(key: string, file: string, partSize = PART_SIZE): Promise<void> {
    const handle = await open(file);
    try {
      const { size } = await handle.stat();
      if (size <= partSize) return void (await this.put(key, await handle.readFile()));
      const step = Math.max(partSize, Math.ceil(size / MOST_PARTS));
      const buffer = Buffer.allocUnsafe(step);
      await this.#uploadParts(this.#prefix + key, Math.ceil(size / step), async (index) => {
        return buffer.subarray(0, (await handle.read(buffer, 0, step, index * step)).bytesRead);
      });
    } finally {
      await handle.close();
    }
  }

  async #uploadParts(key: string, count: number, partAt: (index: number) => Promise<Uint8Array>): Promise<void> {
    const begun = await this.#client.send({ method: 'POST', key, query: { uploads: '' } });
    const uploadId = textOf(begun.body.toString(), 'UploadId') ?? '';
    try {
      let parts = '';
      for (let index = 0; index < count; index++) {
        const [body, query] = [await partAt(index), { partNumber: String(index + 1), uploadId }];
        const { headers } = await this.#client.send({ method: 'PUT', key, query, body, headers: checksum(body) });
        parts += `<Part><PartNumber>${index + 1}</PartNumber><ETag>${headers.get('etag')}</ETag></Part>`;
      }
      const body = Buffer.from(`<CompleteMultipartUpload>${parts}</CompleteMultipartUpload>`);
      await this.#client.send({ method: 'POST', key, query: { uploadId }, body });
    } catch (error) {
      // Parts that are left behind cost money. The first error is the one to report.
      await this.#client.send({ method: 'DELETE', key, query: { uploadId } }).catch(() => {});
      throw error;
    }
  }

  async delete(key: string): Promise<void> {
    await this.#client.send({ method: 'DELETE', key: this.#prefix + key, accept: ['NoSuchKey'] });
  }
}
