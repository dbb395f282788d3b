import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { S3, type S3ClientConfig, S3ServiceException } from '@aws-sdk/client-s3';
import { type ErrorCode, messageOf, ThalwegError } from '../../base/errors.ts';
import type { S3Settings } from '../settings.ts';

const UNSIGNED: S3ClientConfig = {
  credentials: { accessKeyId: '', secretAccessKey: '' },
  signer: { sign: async (request) => request },
};

function signing({ credentials }: S3Settings): S3ClientConfig {
  if (credentials === 'anonymous') return UNSIGNED;
  // The SDK keeps credentials until they expire, and the user's function must be asked before each request.
  if (typeof credentials !== 'function') return { credentials: credentials && { ...credentials } };
  return { credentials: async () => ({ ...(await credentials()), expiration: new Date() }) };
}

/** A client of the AWS SDK. Without any credentials, it signs nothing for an endpoint of the user's own. */
export async function connect(bucket: string, settings: S3Settings = {}): Promise<S3> {
  const { env } = process;
  const endpoint = settings.endpoint || env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL || undefined;
  if (endpoint && !(/^https?:/i.test(endpoint) && URL.canParse(endpoint))) {
    throw new ThalwegError('usage', 'The S3 endpoint is not a URL.', 'Give one such as http://127.0.0.1:8333.');
  }
  env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  // A server that has never answered is likely a wrong address, and gets few tries.
  let triesLeft = 3;
  const client = new S3({
    ...signing(settings),
    endpoint,
    forcePathStyle: endpoint !== undefined,
    region: settings.region || env.AWS_REGION || env.AWS_DEFAULT_REGION || 'us-east-1',
    followRegionRedirects: true,
    maxAttempts: 12,
    requestHandler: { connectionTimeout: 10_000, socketTimeout: 60_000 },
    // Many servers other than Amazon's lack the newer checksums. Each upload carries an MD5.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
  });
  // Read each body inside the SDK's retry loop, so that a download that breaks off is repeated too.
  client.middlewareStack.add(
    (next) => async (args) => {
      const result = await next(args).catch((error) =>
        Promise.reject(--triesLeft > 0 ? error : new Error(messageOf(error))),
      );
      const response = result.response as { statusCode: number; body: Readable };
      triesLeft = Infinity;
      const body = await buffer(response.body);
      if (response.statusCode === 409 && body.includes('ConditionalRequestConflict')) response.statusCode = 503;
      response.body = Readable.from([body]);
      return result;
    },
    { step: 'deserialize', priority: 'low' },
  );
  if (settings.credentials) return client;
  try {
    await client.config.credentials();
    return client;
  } catch (cause) {
    if (endpoint) return connect(bucket, { ...settings, credentials: 'anonymous' });
    const remedy =
      'Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, AWS_PROFILE, or s3.credentials in thalweg.config.ts.';
    throw new ThalwegError('usage', `There are no credentials for s3://${bucket}.`, remedy, { cause });
  }
}

const CHECK_CREDENTIALS = 'Check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, and what they are allowed to do.';
const REMEDIES: Record<number, string> = {
  401: CHECK_CREDENTIALS,
  403: CHECK_CREDENTIALS,
  404: 'Check the name, and create the bucket if it is new.',
};

export function explained(cause: unknown, code: ErrorCode, where: string): ThalwegError {
  if (cause instanceof ThalwegError) return cause;
  if (cause instanceof S3ServiceException) {
    const remedy =
      REMEDIES[cause.$metadata.httpStatusCode ?? 0] ?? 'Check the region and the endpoint, then run it again.';
    return new ThalwegError(code, `S3 refused ${where}: ${cause.message} (${cause.name}).`, remedy, { cause });
  }
  const remedy = 'Check that the server is up, and that --s3-endpoint or AWS_ENDPOINT_URL names an S3 server.';
  return new ThalwegError(code, `${where} can't be reached: ${messageOf(cause).split('\n')[0]}.`, remedy, { cause });
}
