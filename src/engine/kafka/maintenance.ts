// What a running instance does every few seconds, beside its batches: it purges the repartition topic, and looks for
// topics that have gained partitions.
import { messageOf } from '../../base/errors.ts';
import { isSeveral, type TopicLog } from '../../connectors/kafka/index.ts';
import type { HeldLanes } from './held-lanes.ts';
import type { Instance, KafkaLane } from './kafka-lane.ts';

const EVERY = 5000;

export class Maintenance {
  readonly #instance: Instance;
  readonly #held: HeldLanes;
  readonly #purged = new WeakMap<KafkaLane, number>();
  readonly #partitions = new Map<string, number>();
  #last = -Infinity;
  #busy = false;
  #warned = false;
  #stopped = false;

  constructor(instance: Instance, held: HeldLanes) {
    this.#instance = instance;
    this.#held = held;
  }

  /** Call it between two batches. It waits for nothing. */
  tend(): void {
    if (this.#busy || this.#held.running.length === 0 || performance.now() - this.#last < EVERY) return;
    this.#busy = true;
    Promise.all([this.purge(), this.checkInputs(), this.#checkOutputs()])
      .catch((error) => this.#stopped || this.#held.fail(error))
      .finally(() => {
        this.#busy = false;
        this.#last = performance.now();
      });
  }

  stop(): void {
    this.#stopped = true;
  }

  /** A topic that can't be purged only grows, so that is no reason to stop. */
  async purge(): Promise<void> {
    const { kafka, application, job } = this.#instance;
    const due = this.#held.running.filter((lane) => lane.consumed > (this.#purged.get(lane) ?? 0));
    if (!application.repartition || due.length === 0) return;
    const before = Object.fromEntries(due.map(({ index, consumed }) => [index, consumed]));
    try {
      await kafka.admin.deleteRecords(application.repartition, before);
      for (const lane of due) this.#purged.set(lane, before[lane.index]);
    } catch (error) {
      if (this.#warned || this.#stopped) return;
      this.#warned = true;
      job.log({
        level: 'warn',
        message: `The topic ${application.repartition} is not being purged. ${messageOf(error)}`,
      });
    }
  }

  /** Throws if an input topic has been created again. If one has gained partitions, the lanes start again with those. */
  async checkInputs(): Promise<void> {
    const check = async (log: TopicLog) => {
      const before = log.partitions.length;
      if ((await log.refresh()).length > before && !log.ends) this.#grew(log.topic, log.partitions.length);
    };
    await Promise.all([...this.#instance.application.logs.values()].map(check));
  }

  /** A transaction learns where keys go when it is opened. */
  async #checkOutputs(): Promise<void> {
    const { kafka, job } = this.#instance;
    for (const topic of [...job.topics.values()].filter((pattern) => !pattern.includes('{route}'))) {
      const [before, now] = [this.#partitions.get(topic), (await kafka.admin.describe(topic))?.partitions ?? 0];
      if (now <= (before ?? 0)) continue;
      this.#partitions.set(topic, now);
      if (before !== undefined) this.#grew(topic, now);
    }
  }

  #grew(topic: string, partitions: number): void {
    this.#instance.job.log({
      level: 'info',
      message: `The topic${isSeveral(topic) ? `s ${topic} now have` : ` ${topic} now has`} ${partitions} partitions.`,
    });
    this.#held.drop();
  }
}
