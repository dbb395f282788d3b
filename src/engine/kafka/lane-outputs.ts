import { type Kafka, type MessageWriter, messageWriter, type Outbox } from '../../connectors/kafka/index.ts';
import type { Destination } from '../../connectors/log.ts';
import type { Row } from '../../operators/runtime/row.ts';
import type { Store } from '../../state/store.ts';
import { type Job, writeOptionsOf } from '../launch/job.ts';
import { Outputs } from '../runtime/outputs.ts';
import { copyRows } from '../runtime/shuffle.ts';

/** Where one lane's results go: topics into its transaction, and the rest to writers that stage until the commit. */
export class LaneOutputs {
  /** Sinks, archives and the calling program: each lane has writers of its own. */
  readonly staged: Outputs;
  /** The rows for outputs that have one writer for all lanes. They wait for the lane's turn to commit. */
  readonly waiting: ReadonlyMap<string, Row[]>[] = [];
  readonly #job: Job;
  readonly #topics: ReadonlyMap<string, MessageWriter>;

  static async open(kafka: Kafka, job: Job, lane: number, outbox: Outbox, store: Store): Promise<LaneOutputs> {
    const topics = new Map<string, MessageWriter>();
    for (const [name, pattern] of job.topics) {
      const options = writeOptionsOf(job.topology.plan, name, job.settings);
      topics.set(name, await messageWriter(kafka, outbox, pattern, options));
    }
    const own = new Map<string, Destination>();
    for (const [name, destination] of job.destinations) {
      if (destination.forLane) own.set(name, destination.forLane(lane));
    }
    return new LaneOutputs(job, topics, await Outputs.open(own, store, true));
  }

  private constructor(job: Job, topics: ReadonlyMap<string, MessageWriter>, staged: Outputs) {
    this.#job = job;
    this.#topics = topics;
    this.staged = staged;
  }

  async write(outputs: ReadonlyMap<string, Row[]>): Promise<void> {
    for (const [name, rows] of outputs) {
      await this.#topics.get(name)?.write(rows);
      const destination = this.#job.destinations.get(name);
      // A later step may change the values.
      if (destination && !destination.forLane) this.waiting.push(new Map([[name, copyRows(rows)]]));
    }
    await this.staged.write(outputs);
  }
}
