// The transactions of one instance, one for each batch. All computing comes before one opens, so a long step can't time
// it out. After a failure its contents are unknown, so it is dropped with the lanes.
import { DoubtError, type Outbox, type TopicOffset, type TopicOutbox } from '../../connectors/kafka/index.ts';
import { messageWriter } from '../../connectors/kafka/writing/message-writer.ts';
import type { Destination, OutputWriter } from '../../connectors/log.ts';
import { MemoryBackend } from '../../state/backend.ts';
import { Store } from '../../state/store.ts';
import { writeOptionsOf } from '../launch/job.ts';
import { Outputs } from '../runtime/output/outputs.ts';
import { settleAll } from '../runtime/run-loop.ts';
import { withTopic } from './dead-letters.ts';
import { Exchange } from './exchange.ts';
import type { HeldLanes } from './held-lanes.ts';
import type { Instance, KafkaLane } from './kafka-lane.ts';

/** The lanes were dropped before their batch was committed. Whoever dropped them has said why. */
export class DroppedError extends Error {}

const nameOf = ({ topic, partition }: TopicOffset) => `${topic}/${partition}`;

/** The outputs that are topics. Their messages wait in the outbox, and need no mark. */
function topicOutputs({ job, kafka, application }: Instance, outbox: Outbox): Promise<Outputs> {
  const destinations = [...job.topics].map(([name, pattern]): [string, Destination] => {
    const open: Destination['open'] = async ({ refuse }) => {
      const options = { ...writeOptionsOf(job.topology.plan, name, job.settings), refuse };
      const messages = await messageWriter(kafka, outbox, pattern, options);
      const write: OutputWriter['write'] = (records) =>
        messages.write(
          name === 'late' || name === 'rejected' ? records.map((each) => withTopic(each, application.logs)) : records,
        );
      return { ...messages, write, prepare: async () => null, publish: async () => {}, close: async () => {} };
    };
    return [name, { description: `kafka:${pattern}`, open }];
  });
  return Outputs.open(new Map(destinations), new Store(new MemoryBackend()), true, job.settings);
}

export class Transaction {
  readonly outbox: Outbox;
  readonly topics: Outputs;
  /** There if any records cross between lanes. */
  readonly exchange: Exchange | undefined;
  readonly #instance: Instance;
  readonly #changelog: TopicOutbox;
  /** What the group has been told, by topic and partition. */
  readonly #told = new WeakMap<KafkaLane, Map<string, TopicOffset>>();

  static async open(instance: Instance): Promise<Transaction> {
    const { changelog, repartition, lanes, mayHoldFormat1 } = instance.application;
    const outbox = instance.kafka.outbox();
    const exchange = repartition ? new Exchange(await outbox.topic(repartition), lanes, mayHoldFormat1) : undefined;
    const topics = await topicOutputs(instance, outbox);
    return new Transaction(instance, { outbox, topics, exchange }, await outbox.topic(changelog.topic));
  }

  private constructor(
    instance: Instance,
    parts: Pick<Transaction, 'outbox' | 'topics' | 'exchange'>,
    changelog: TopicOutbox,
  ) {
    this.#instance = instance;
    this.outbox = parts.outbox;
    this.topics = parts.topics;
    this.exchange = parts.exchange;
    this.#changelog = changelog;
  }

  /** Commits the outbox with the running lanes' changes. With nothing new, it sends nothing. */
  async commit(held: HeldLanes): Promise<void> {
    const [lanes, time, changelog] = [held.running, Date.now(), this.#changelog];
    const { app } = this.#instance.job;

    // 1. Each lane's changed state and positions join the outputs and the shuffled records.
    const logged = lanes.map(({ lane, mailbox, replica }) => {
      mailbox?.save();
      const before = changelog.count;
      const changes = replica.logStore(changelog, lane.store);
      return { changes, messages: changelog.count - before };
    });
    const offsets = lanes.some(({ lane }) => lane.more) ? [] : lanes.flatMap((lane) => this.#untoldOffsets(lane));
    if (lanes.length === 0 || this.outbox.count + offsets.length === 0) return;

    // 2. Write it all. A first append that lands past the end of the restore shows that the restore missed something.
    const [{ writer }] = lanes;
    const ends = (await writer.send(this.outbox)).get(changelog.name);
    for (const [place, { index, restoredTo }] of lanes.entries()) {
      const end = ends?.get(index);
      if (end === undefined || restoredTo === undefined || end - logged[place].messages === restoredTo) continue;
      const problem = `The changelog of lane ${index} goes on past offset ${restoredTo}, where its restore ended.`;
      throw new DoubtError(app, new Error(problem));
    }

    // 3. Name the group's generation (KIP-447). It is refused if that is over, and the lanes may then be another's.
    const group = { groupId: app, offsets: offsets.length > 0 ? offsets : [this.#anyOffset(lanes)] };
    for (;;) {
      if (held.dropped || !held.assignment) throw new DroppedError();
      if (await writer.sendOffsets({ ...group, member: held.assignment })) break;
      await held.confirm();
    }

    // 4. Commit. Only then do the local stores change.
    await writer.commit(this.outbox);
    await settleAll(
      lanes.map(async (lane, place) => {
        const end = ends?.get(lane.index);
        if (end === undefined) return;
        lane.restoredTo = undefined;
        await lane.replica.apply(logged[place].changes, end, time);
        logged[place].changes.clear();
        lane.consumed = lane.mailbox?.saved.from ?? 0;
      }),
    );
  }

  /**
   * A lane's offsets that the group has not been told. They serve lag tools and the check for the end of input, never
   * a restart. One is held back until all that follows from it is in the same commit, the input's end included.
   */
  #untoldOffsets(lane: KafkaLane): TopicOffset[] {
    const { index, mailbox } = lane;
    const { scheduler, application } = this.#instance;
    const offsets = mailbox ? [{ topic: mailbox.topic, partition: index, offset: mailbox.saved.next }] : [];
    for (const { input, partition, nextOffset = 0, finished } of scheduler.sourcesOf(index)) {
      const log = application.logs.get(input);
      // One that starts at its end is finished without a record.
      const offset = Math.max(nextOffset, finished ? (log?.ends?.[partition] ?? 0) : 0);
      if (log && offset && (finished || offset < (log.ends?.[partition] ?? Infinity))) {
        const place = log.layout.places[partition];
        if (!log.layout.gone.has(place.topic)) offsets.push({ ...place, offset });
      }
    }
    // Of two inputs that read one topic, the one that is behind speaks for it.
    const least = new Map(offsets.sort((a, b) => b.offset - a.offset).map((at) => [nameOf(at), at]));
    const told = this.#told.get(lane);
    this.#told.set(lane, least);
    return [...least.values()].filter((at) => told?.get(nameOf(at))?.offset !== at.offset);
  }

  /** The coordinator checks the generation only of a request that holds an offset. Any that is true will do. */
  #anyOffset(lanes: readonly KafkaLane[]): TopicOffset {
    const [told] = lanes.flatMap((lane) => [...(this.#told.get(lane)?.values() ?? [])]);
    return told ?? this.#instance.application.recordEnd;
  }
}
