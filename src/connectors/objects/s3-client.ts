import { setTimeout as sleep } from 'node:timers/promises';
import { AwsV4Signer } from 'aws4fetch';
import { messageOf, ThalwegError } from '../../base/errors.ts';
import type { S3Settings } from '../settings.ts';
import { accessTo, type S3Access } from './s3-access.ts';
import { checkKey } from './store.ts';

export interface S3Request {
  method: 'GET' | 'HEAD' | 'PUT' | 'POST' | 'DELETE';
  key: string;
  query?: Record<string, string>;
  headers?: Record<string, string>;
  body?: Uint8Array;
  /** Error codes, or for HEAD statuses, that the caller takes as an answer. */
  accept?: readonly string[];
}

export interface S3Answer {
  /** One of the accepted codes, if the request was refused. */
  refusal?: string;
  headers: Headers;
  body: Buffer;
}

/** Waits in milliseconds. A server that never answered is likely a wrong address, and gets less patience. */
const FIRST_WAITS = [100, 400];
const LATER_WAITS = [100, 200, 500, 1000, 2000, 4000, 8000, 15_000, 30_000];
const TRANSIENT = new Set(['RequestTimeout', 'SlowDown', 'InternalError', 'ConditionalRequestConflict']);
const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

const CHECK_CREDENTIALS = 'Check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, and what they are allowed to do.';
const REMEDIES: Record<number, string> = {
  301: "Set AWS_REGION to the bucket's region.",
  401: CHECK_CREDENTIALS,
  403: CHECK_CREDENTIALS,
  404: 'Check the name, and create the bucket if it is new.',
};

/** The text of the first element of that name. S3's answers are flat enough to need no more of XML. */
export function textOf(xml: string, element: string): string | undefined {
  return new RegExp(`<${element}>([^<]*)</${element}>`)
    .exec(xml)?.[1]
    .replace(/&(#x?)?(\w+);/g, (whole, kind, name) => {
      return kind ? String.fromCodePoint(Number.parseInt(name, kind === '#x' ? 16 : 10)) : (ENTITIES[name] ?? whole);
    });
}

const encode = (text: string) =>
  encodeURIComponent(text).replace(/[!'()*]/g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`);

/** Signed requests to one bucket, repeated through passing faults. */
export class S3Client {
  readonly bucket: string;
  readonly #access: S3Access;
  #reached = false;

  constructor(bucket: string, settings: S3Settings | undefined) {
    this.bucket = bucket;
    this.#access = accessTo(bucket, settings);
  }

  async send(request: S3Request): Promise<S3Answer> {
    const where = `s3://${this.bucket}/${request.key}`;
    const code = request.method === 'GET' || request.method === 'HEAD' ? 'input' : 'output';
    for (let attempt = 0; ; attempt++) {
      const wait = (this.#reached ? LATER_WAITS : FIRST_WAITS)[attempt];
      const [url, headers] = await this.#sign(request);
      let response: Response;
      let body: Buffer;
      try {
        response = await fetch(url, { method: request.method, headers, body: request.body, redirect: 'manual' });
        body = Buffer.from(await response.arrayBuffer());
      } catch (cause) {
        if (wait === undefined) {
          const problem = `${url.origin} can't be reached for ${where}: ${messageOf((cause as Error).cause ?? cause)}.`;
          const remedy = 'Check that the server is up, and that --s3-endpoint or AWS_ENDPOINT_URL names it.';
          throw new ThalwegError(code, problem, remedy, { cause });
        }
        await sleep(wait);
        continue;
      }
      this.#reached = true;
      // The end of a multipart upload can fail after its status line has gone out.
      const failed = !response.ok || (request.method === 'POST' && body.includes('<Error>'));
      if (!failed) return { headers: response.headers, body };
      const refusal = textOf(body.toString(), 'Code') ?? String(response.status);
      if (request.accept?.includes(refusal)) return { refusal, headers: response.headers, body };
      if (wait === undefined || !(response.status >= 500 || response.status === 429 || TRANSIENT.has(refusal))) {
        const reason = textOf(body.toString(), 'Message') ?? response.statusText;
        const remedy = REMEDIES[response.status] ?? 'Check the region and the endpoint, then run it again.';
        throw new ThalwegError(code, `${url.origin} refused ${where}: ${reason} (${refusal}).`, remedy);
      }
      await sleep(wait);
    }
  }

  async #sign({ method, key, query = {}, headers = {} }: S3Request): Promise<[URL, Headers]> {
    const { bucketUrl, region } = this.#access;
    const search = Object.entries(query).map(([name, value]) => `${name}=${encode(value)}`);
    const path = checkKey(key).split('/').map(encode).join('/');
    const url = `${bucketUrl}/${path}${search.length > 0 ? `?${search.join('&')}` : ''}`;
    const credentials = await this.#access.credentials();
    const signer = credentials && new AwsV4Signer({ ...credentials, service: 's3', region, method, url, headers });
    const signed = signer ? (await signer.sign()).headers : new Headers(headers);
    signed.set('accept-encoding', 'identity');
    return [new URL(url), signed];
  }
}
