import type { Duration } from '../base/duration.ts';
import type { FileSettings } from '../formats/settings.ts';

export interface S3Credentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
}

/** How to reach S3. What is not given here comes from the usual AWS_ variables, profiles and roles. */
export interface S3Settings {
  /** The URL of a server that is not Amazon's. @example { s3: { endpoint: 'http://localhost:9000' } } */
  endpoint?: string;
  /** The bucket's region. @example { s3: { region: 'eu-west-1' } } */
  region?: string;
  /**
   * A function is asked before each request, so it can renew them. `'anonymous'` signs nothing.
   * @example { s3: { credentials: 'anonymous' } }
   */
  credentials?: S3Credentials | (() => S3Credentials | Promise<S3Credentials>) | 'anonymous';
}

/** How to read and write files, objects and archives. */
export interface LocationSettings extends FileSettings {
  /** Where state lives. With it, a file run resumes where it stopped. @example { state: '.state' } */
  state?: string;
  s3?: S3Settings;
  /**
   * The size at which an archive's file is closed, in bytes or as text such as '64MiB'. The default is 128 MiB.
   * @example { rollSize: '64MiB' }
   */
  rollSize?: number | string;
  /**
   * The longest that an archive's file stays open, and so out of sight. The default is 10 minutes.
   * @example { rollInterval: '1h' }
   */
  rollInterval?: Duration;
  /** Compresses an archive's files. `rollSize` counts the bytes before compression. @example { rollGzip: true } */
  rollGzip?: boolean;
}
