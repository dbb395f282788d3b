// Where S3 is and who asks. No metadata service is ever consulted: a role's credentials come through the settings.
import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { ThalwegError } from '../../base/errors.ts';
import type { S3Credentials, S3Settings } from '../settings.ts';

export interface S3Access {
  /** The bucket's URL, without a closing slash. */
  readonly bucketUrl: string;
  readonly region: string;
  credentials(): S3Credentials | undefined | Promise<S3Credentials>;
}

type Environment = Readonly<Record<string, string | undefined>>;

function credentialsOf(accessKeyId?: string, secretAccessKey?: string, token?: string): S3Credentials | undefined {
  return accessKeyId && secretAccessKey
    ? { accessKeyId, secretAccessKey, sessionToken: token || undefined }
    : undefined;
}

function fromProfile(env: Environment): S3Credentials | undefined {
  let text: string;
  try {
    text = readFileSync(env.AWS_SHARED_CREDENTIALS_FILE || join(homedir(), '.aws', 'credentials'), 'utf8');
  } catch {
    return undefined;
  }
  const section = text.split(/^\s*\[/m).find((each) => each.startsWith(`${env.AWS_PROFILE || 'default'}]`)) ?? '';
  const field = (name: string) => new RegExp(`^\\s*aws_${name}\\s*=\\s*(\\S+)`, 'im').exec(section)?.[1];
  return credentialsOf(field('access_key_id'), field('secret_access_key'), field('session_token'));
}

function urlOf(bucket: string, region: string, endpoint: string | undefined): string {
  if (!endpoint) {
    // Amazon's certificate does not cover a bucket with a dot as a host name.
    const host = `s3.${region}.amazonaws.com`;
    return bucket.includes('.') ? `https://${host}/${bucket}` : `https://${bucket}.${host}`;
  }
  const url = URL.canParse(endpoint) ? new URL(endpoint) : undefined;
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:') {
    throw new ThalwegError('usage', 'The S3 endpoint is not a URL.', 'Give one such as http://127.0.0.1:8333.');
  }
  return `${url.origin}${url.pathname.replace(/\/+$/, '')}/${bucket}`;
}

export function accessTo(bucket: string, settings: S3Settings = {}, env: Environment = process.env): S3Access {
  const region = settings.region || env.AWS_REGION || env.AWS_DEFAULT_REGION || 'us-east-1';
  const endpoint = settings.endpoint || env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL;
  const given =
    settings.credentials ??
    credentialsOf(env.AWS_ACCESS_KEY_ID, env.AWS_SECRET_ACCESS_KEY, env.AWS_SESSION_TOKEN) ??
    fromProfile(env) ??
    (endpoint ? 'anonymous' : undefined);
  if (given === undefined) {
    throw new ThalwegError(
      'usage',
      `There are no credentials for s3://${bucket}.`,
      'Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or s3.credentials in thalweg.config.ts.',
    );
  }
  const credentials = typeof given === 'function' ? given : () => (given === 'anonymous' ? undefined : given);
  return { bucketUrl: urlOf(bucket, region, endpoint), region, credentials };
}
