import type { Kafka, Messages, PartitionCursor } from '../../connectors/kafka/index.ts';
import type { Space } from '../../state/space.ts';
import type { Store } from '../../state/store.ts';
import { decodeParcel, type Parcel } from '../parcel.ts';
import { type InboxPosition, ParcelJoiner } from './repartition.ts';

/** Parcels are taken faster than input, so that they never pile up behind it. */
const MESSAGES_AT_ONCE = 8;

/** A lane's partition of the repartition topic, with one read of look-ahead. Its position is in the lane's store. */
export class Inbox {
  readonly topic: string;
  readonly cursor: PartitionCursor;
  /** As of the last `save`. */
  saved: InboxPosition;
  readonly #positions: Space<InboxPosition>;
  readonly #joiner: ParcelJoiner;
  readonly #onReady: () => void;
  #ahead: { messages?: Messages; error?: unknown } | undefined;

  constructor(kafka: Kafka, topic: string, lane: number, store: Store, onReady: () => void) {
    this.topic = topic;
    this.#positions = store.space('@inbox', 'position');
    this.saved = this.#positions.read('') ?? { from: 0, next: 0 };
    this.#joiner = new ParcelJoiner(this.saved);
    this.#onReady = onReady;
    this.cursor = kafka.openPartition(topic, lane, { from: this.saved.from });
    this.#readAhead();
  }

  /** Whether it has read past what is saved, if only over markers. */
  get moved(): boolean {
    return this.#joiner.position.next > this.saved.next;
  }

  /** The next parcels, or undefined if nothing has arrived. */
  take(): Parcel[] | undefined {
    const { messages, error } = this.#ahead ?? {};
    if (error) throw error;
    if (!messages) return undefined;
    this.#ahead = undefined;
    this.#readAhead();
    return this.#joiner.join(messages).map(decodeParcel);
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
