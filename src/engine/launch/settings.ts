import type { Duration } from '../../base/duration.ts';
import type { KafkaSettings } from '../../connectors/kafka/settings.ts';
import type { LocationSettings } from '../../connectors/settings.ts';

/** What a run can be told, by flags, by `thalweg.config.ts` or in a library call. */
export interface Settings extends KafkaSettings, LocationSettings {
  /** The most input records in one batch. */
  batchSize?: number;
  /** The longest that a batch reads. The default is 100 ms, and up to 1 s while the inputs have a backlog. */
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
  /**
   * Fails the run when it has rejected more than this count, or this share of what it read.
   * @example
   * { maxRejected: '0.5%' }
   */
  maxRejected?: number | `${number}%`;
  /**
   * How long a stop waits for `mapAsync`, a sink or a full pipe before it gives up the open batch. The default is 3 s.
   * @example
   * { stopTimeout: '20s' }
   */
  stopTimeout?: Duration;
  /**
   * Where an application on Kafka starts, at its first start only: `latest`, a time, a duration before now as `-7d`, or
   * offsets as `offset:1000` or `0:1000,1:1200`. The default is the earliest record. In the config file, this and
   * `warmup` are only for `replay`.
   * @example { from: 'latest' }
   */
  from?: string | number | Date;
  /** How much earlier than `from` to start reading, to build state without output. @example { from: '-1d', warmup: '7d' } */
  warmup?: Duration;
  /**
   * By input, an archive of its topic, from which the records are read that retention has deleted.
   * @example { history: { orders: 's3://archive/orders/' } }
   */
  history?: Readonly<Record<string, string>>;
  /**
   * What to do when retention has deleted input that was not yet read: stop the run (the default), or go on at the
   * earliest record that is left, with a note of the missing offsets in `rejected`.
   * @example { onGap: 'skip' }
   */
  onGap?: 'stop' | 'skip';
  /**
   * On Kafka, how many other instances keep a warm copy of each lane's state, to take it over without a restore.
   * The default is 0.
   * @example { standby: 1 }
   */
  standby?: number;
  /**
   * The memory that a process should keep to, from which its caches and buffers are sized. The default is 512 MB.
   * @example { memory: '2g' }
   */
  memory?: number | string;
  /**
   * Replaces the version that runs as this application, or that left this state, and goes on in the same outputs.
   * `hold` stays in the shadow until `thalweg promote`. `rollback` says that going back to the version before is meant.
   * @example { upgrade: true, lanes: 8 }
   */
  upgrade?: boolean | 'hold' | 'rollback';
  /** The steps whose state an upgrade computes again from the inputs. @example { upgrade: true, rebuild: ['totals'] } */
  rebuild?: readonly string[];
  /** Lets an upgrade rebuild from what retention has left. @example { upgrade: true, partialHistory: true } */
  partialHistory?: boolean;
  /** How many cores to use. */
  workers?: number;
  /** A folder or `s3://…` with models from `train`. The run then fits none, and takes up each new version. */
  models?: string;
}
