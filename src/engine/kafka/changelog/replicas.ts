// The local copies of this instance's lanes and standbys. A store stays open from one role to the next, so that a lane
// which is dropped or promoted reads only what it lacks, also without a state directory.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Kafka } from '../../../connectors/kafka/index.ts';
import type { Backend } from '../../../state/backend.ts';
import type { Job } from '../../launch/job.ts';
import type { Changelog } from '../application/topics.ts';
import { LaneReplica } from './lane-replica.ts';
import { RestoreReport } from './restore-report.ts';
import type { StateFolder } from './state-folder.ts';

/** How often a standby looks for more of its changelog. */
const FOLLOW_EVERY = 250;
/** A standby is warm once it has caught up in this little time, or over this few offsets. */
const WARM = { millis: 1000, offsets: 10_000 };

/** One call at a time for each lane. */
export class Replicas {
  readonly report: RestoreReport;
  readonly #kafka: Kafka;
  readonly #changelog: Changelog;
  readonly #folder: StateFolder;
  readonly #open = new Map<number, Backend>();
  #ends: { at: number; offsets: Promise<number[]> } | undefined;

  constructor(kafka: Kafka, changelog: Changelog, folder: StateFolder, log: Job['log']) {
    this.#kafka = kafka;
    this.#changelog = changelog;
    this.#folder = folder;
    this.report = new RestoreReport(log);
  }

  /** Brings a lane's store up to `end`. A transaction that is open before it is waited for. */
  restore(lane: number, end: number, signal?: AbortSignal): Promise<LaneReplica> {
    const open = async () => {
      const backend = this.#open.get(lane) ?? (await this.#folder.open(lane));
      this.#open.set(lane, backend);
      return backend;
    };
    const folder = { open, discard: () => this.discard(lane) };
    const restoring = { kafka: this.#kafka, changelog: this.#changelog, folder, lane, end, signal };
    return this.report.watch(lane, (news) => LaneReplica.restore({ ...restoring, ...news }));
  }

  /** Like `restore`, for a lane that is to be run. It also takes in the marker of a transaction that it has waited for. */
  async restoreToEnd(lane: number, end: number, signal: AbortSignal): Promise<LaneReplica> {
    const replica = await this.restore(lane, end, signal);
    for (;;) {
      const [now] = await this.#kafka.admin.offsetsOf([{ topic: this.#changelog.topic, partition: lane }], 'high');
      if (now <= replica.offset) return replica;
      await replica.catchUp({ kafka: this.#kafka, changelog: this.#changelog, end: now, signal });
    }
  }

  /** Keeps a lane's store close behind its changelog, until the signal fires and it rejects. */
  async follow(
    lane: number,
    signal: AbortSignal,
    onRound: (round: { warm: boolean; lag: number }) => void,
  ): Promise<never> {
    // An answer from before this call could be behind the store.
    this.#ends = undefined;
    const replica = await this.restore(lane, await this.#recentEnd(lane), signal);
    for (;;) {
      const [end, began] = [await this.#recentEnd(lane), performance.now()];
      const lag = Math.max(0, end - replica.offset);
      await replica.catchUp({ kafka: this.#kafka, changelog: this.#changelog, end, signal });
      const warm = lag < WARM.offsets || performance.now() - began < WARM.millis;
      onRound({ warm, lag });
      await sleep(warm ? FOLLOW_EVERY : 0, undefined, { signal });
    }
  }

  async close(lane: number): Promise<void> {
    const backend = this.#open.get(lane);
    this.#open.delete(lane);
    await backend?.close();
  }

  async closeAll(): Promise<void> {
    await Promise.all([...this.#open.keys()].map((lane) => this.close(lane)));
  }

  async discard(lane: number): Promise<void> {
    await this.close(lane);
    await this.#folder.discard(lane);
  }

  /** All standbys share one request. */
  async #recentEnd(lane: number): Promise<number> {
    if (!this.#ends || performance.now() - this.#ends.at >= FOLLOW_EVERY) {
      this.#ends = { at: performance.now(), offsets: this.#kafka.admin.offsets(this.#changelog.topic, 'high') };
    }
    return (await this.#ends.offsets)[lane];
  }
}
