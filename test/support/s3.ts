import { randomBytes } from 'node:crypto';
import { weed } from './s3-server.ts';
import { service } from './services.ts';

if (!weed && process.env.CI) throw new Error('The S3 tests need SeaweedFS. Run .ci/install/seaweedfs.sh.');
if (!weed) console.warn('SKIPPED: the tests on S3, since this machine lacks SeaweedFS (.ci/install/seaweedfs.sh).');

/** Use it as `describe.skipIf(!hasS3)`. */
export const hasS3 = weed !== undefined;

export type S3Server = Awaited<ReturnType<typeof sharedS3>>;

/** The run's S3 server. The first call starts it, so make it in `beforeAll`. */
export async function sharedS3() {
  const { endpoint, credentials } = await service('s3');
  return {
    /** For a library call. */
    settings: { s3: { endpoint, credentials } },
    /** For the command line. */
    env: {
      AWS_ENDPOINT_URL: endpoint,
      AWS_ACCESS_KEY_ID: credentials.accessKeyId,
      AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey,
    },
    /** An `s3://` prefix that no other test has, without a closing slash. */
    place: () => `s3://bucket/${randomBytes(5).toString('hex')}`,
  };
}
