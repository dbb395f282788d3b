import type { Duration } from '../dsl/duration.ts';

/** How to reach Kafka. */
export interface KafkaSettings {
  /** `host:port` addresses, as a list or with commas. */
  brokers?: string | readonly string[];
  /** `true`, or the options of `tls.connect`. */
  ssl?: boolean | import('node:tls').ConnectionOptions;
  sasl?:
    | { mechanism: 'plain' | 'scram-sha-256' | 'scram-sha-512'; username: string; password: string }
    | { mechanism: 'oauthbearer'; token: () => string | Promise<string> };
  /** The URL of a schema registry. It may hold a user and a password. */
  schemaRegistry?: string;
  /** How output topics are compressed. The default is 'none'. */
  compression?: 'none' | 'gzip' | 'snappy' | 'lz4' | 'zstd';
  /** The application's id. The default is the pipeline's name. */
  app?: string;
  /** How many lanes share the work. It is recorded at the first start; the default is the widest input's partitions. */
  lanes?: number;
}

/** How to read files that do not speak for themselves. */
export interface FileSettings {
  /** The format of `-`, and of files whose extension says nothing. */
  format?: string;
  /** The zone of times that name none. The default is UTC. */
  timeZone?: string;
  /** How to read a date such as 03/04/2024. */
  dateOrder?: 'dmy' | 'mdy';
  /** The column names of a file without a header. */
  columns?: readonly string[];
  delimiter?: string;
  decimal?: '.' | ',';
}

/** What a run can be told, by flags, by `thalweg.config.ts` or in a library call. */
export interface Settings extends KafkaSettings, FileSettings {
  /** Where state lives. With it, a file run resumes where it stopped. */
  state?: string;
  /** The most input records in one batch. */
  batchSize?: number;
  /** The longest that a batch reads. The default is 100 ms. */
  batchInterval?: Duration;
  /** Stop at the topics' present ends. Open windows stay open for the next run. */
  untilEnd?: boolean;
  maxBatches?: number;
  /** How long a silent partition holds the others back. The default is 30 s. */
  idle?: Duration;
  /** Lets the clock move the watermark while every partition is idle. */
  idleAdvance?: boolean;
  /** What a throw in a user's function does: stop the run (the default), or send the record to `rejected`. */
  onError?: 'stop' | 'reject';
  workers?: number;
}
