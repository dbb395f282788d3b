import type { Kafka, Messages, PartitionCursor } from '../../connectors/kafka/index.ts';
import type { Keyspace } from '../../state/keyspace.ts';
import type { Store } from '../../state/store.ts';
import { decodeShuffleBatch, type ShuffleBatch } from '../runtime/shuffle-batch.ts';
import { type InboxPosition, PartJoiner } from './repartition.ts';

/** Shuffle batches are taken faster than input, so that they never pile up behind it. */
const MESSAGES_AT_ONCE = 8;

/** A lane's partition of the repartition topic, with one read of look-ahead. Its position is in the lane's store. */
export class Inbox {
  readonly topic: string;
  readonly cursor: PartitionCursor;
  /** As of the last `save`. */
  saved: InboxPosition;
  readonly #positions: Keyspace<InboxPosition>;
  readonly #joiner: PartJoiner;
  readonly #onReady: () => void;
  #ahead: { messages?: Messages; error?: unknown } | undefined;

  constructor(kafka: Kafka, topic: string, lane: number, store: Store, onReady: () => void) {
    this.topic = topic;
    this.#positions = store.keyspace('@inbox', 'position');
    this.saved = this.#positions.read('') ?? { from: 0, next: 0 };
    this.#joiner = new PartJoiner(this.saved);
    this.#onReady = onReady;
    this.cursor = kafka.openPartition(topic, lane, { from: this.saved.from });
    this.#readAhead();
  }

  /** Whether it has read past what is saved, if only over markers. */
  get moved(): boolean {
    return this.#joiner.position.next > this.saved.next;
  }

  /** The next shuffle batches, or undefined if nothing has arrived. */
  take(): ShuffleBatch[] | undefined {
    const { messages, error } = this.#ahead ?? {};
    if (error) throw error;
    if (!messages) return undefined;
    this.#ahead = undefined;
    this.#readAhead();
    return this.#joiner.join(messages).map(decodeShuffleBatch);
  }

  save(): void {
    if (!this.moved) return;
    this.saved = this.#joiner.position;
    this.#positions.set('', this.saved);
  }

  #readAhead(): void {
    const arrive = (ahead: { messages?: Messages; error?: unknown }) => {
      this.#ahead = ahead;
      this.#onReady();
    };
    this.cursor.read(MESSAGES_AT_ONCE).then(
      (messages) => arrive({ messages }),
      (error) => arrive({ error }),
    );
  }
}
