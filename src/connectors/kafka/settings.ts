/** How to reach Kafka. */
export interface KafkaSettings {
  /** `host:port` addresses, as a list or with commas. @example { brokers: 'one:9092,two:9092' } */
  brokers?: string | readonly string[];
  /** `true`, or the options of `tls.connect`. @example { ssl: { servername: 'kafka' } } */
  ssl?: boolean | import('node:tls').ConnectionOptions;
  /**
   * How to log in.
   * @example { sasl: { mechanism: 'scram-sha-512', username: 'totals', password: process.env.PASSWORD ?? '' } }
   */
  sasl?:
    | { mechanism: 'plain' | 'scram-sha-256' | 'scram-sha-512'; username: string; password: string }
    | {
        mechanism: 'oauthbearer';
        token: () => string | Promise<string>;
        /**
         * SASL extensions, which go with the token.
         * @example
         * { sasl: { mechanism: 'oauthbearer', token: () => 'a.b.c', extensions: { logicalCluster: 'lkc-1' } } }
         */
        extensions?: Readonly<Record<string, string>>;
      };
  /**
   * The URL of a schema registry. It may hold a user and a password.
   * @example { schemaRegistry: 'http://localhost:8081' }
   */
  schemaRegistry?: string;
  /**
   * A bearer token for the schema registry, asked for before each request. Confluent Cloud also wants the other two.
   * @example { schemaRegistryAuth: { token: () => String(process.env.REGISTRY_TOKEN), logicalCluster: 'lsrc-abc123' } }
   */
  schemaRegistryAuth?: { token: () => string | Promise<string>; logicalCluster?: string; identityPoolId?: string };
  /** How output topics are compressed. The default is 'none'. @example { compression: 'zstd' } */
  compression?: 'none' | 'gzip' | 'snappy' | 'lz4' | 'zstd';
  /** The application's id. The default is the pipeline's name. @example { app: 'totals-v2' } */
  app?: string;
  /**
   * How many lanes share the work. It is recorded at the first start; the default is the widest input's partitions.
   * @example { lanes: 12 }
   */
  lanes?: number;
}
