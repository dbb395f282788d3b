/** How to reach Kafka. */
export interface KafkaSettings {
  /** `host:port` addresses, as a list or with commas. */
  brokers?: string | readonly string[];
  /** `true`, or the options of `tls.connect`. */
  ssl?: boolean | import('node:tls').ConnectionOptions;
  sasl?:
    | { mechanism: 'plain' | 'scram-sha-256' | 'scram-sha-512'; username: string; password: string }
    | {
        mechanism: 'oauthbearer';
        token: () => string | Promise<string>;
        /**
         * SASL extensions, which go with the token.
         * @example { logicalCluster: 'lkc-abc123', identityPoolId: 'pool-xyz' }
         */
        extensions?: Readonly<Record<string, string>>;
      };
  /** The URL of a schema registry. It may hold a user and a password. */
  schemaRegistry?: string;
  /** How output topics are compressed. The default is 'none'. */
  compression?: 'none' | 'gzip' | 'snappy' | 'lz4' | 'zstd';
  /** The application's id. The default is the pipeline's name. */
  app?: string;
  /** How many lanes share the work. It is recorded at the first start; the default is the widest input's partitions. */
  lanes?: number;
}
