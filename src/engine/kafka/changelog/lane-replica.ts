// A lane's local store, which is a cache of its changelog partition.
// Every write also replaces the store's checkpoint, under a key that counts the writes. After a power cut LevelDB may
// skip a write and keep later ones; that leaves two checkpoints, and so is seen.

import { ThalwegError } from '../../../base/errors.ts';
import type { Kafka, TopicOutbox } from '../../../connectors/kafka/index.ts';
import { type Backend, type Change, pastPrefix } from '../../../state/backend.ts';
import { ChangeList } from '../../../state/change-list.ts';
import { isDamage } from '../../../state/damage.ts';
import type { Store } from '../../../state/store.ts';
import type { Changelog } from '../application/topics.ts';
import { ChangeReader, changeWriter, type PartCounts } from './changelog-format.ts';
import type { StateFolder } from './state-folder.ts';

const CHECKPOINT = '@changelog\0checkpoint\0';
const CHECKPOINT_FORMAT = 1;
/** A restore writes to the store in pieces of about this size. */
const PIECE_BYTES = 4 * 2 ** 20;
/** Clocks differ, and a restore takes time. */
const TOMBSTONE_MARGIN = 0.9;

interface Checkpoint {
  readonly format: number;
  /** The incarnation of the changelog topic. */
  readonly topicId: string;
  /** The store holds every change before this offset. */
  readonly offset: number;
  /** No tombstone from `offset` on can have been removed before this time plus the topic's `delete.retention.ms`. */
  readonly time: number;
  readonly parts: [string, number][];
}

export interface Restoring {
  readonly kafka: Kafka;
  readonly changelog: Changelog;
  /** It closes the stores that it has opened. */
  readonly folder: Pick<StateFolder, 'open' | 'discard'>;
  readonly lane: number;
  /** The changelog's end. A writer asks for it only once the lane's earlier holder can commit no more. */
  readonly end: number;
  readonly signal?: AbortSignal;
  onRebuild?(reason: string): void;
  onProgress?(done: number, total: number): void;
}

export class LaneReplica {
  readonly backend: Backend;
  readonly #lane: number;
  readonly #topicId: string;
  readonly #logged = new ChangeList();
  #counts: PartCounts = new Map();
  #offset = 0;
  #time = Date.now();
  #writes = 0;

  /** Opens the lane's store, or starts it anew if it can't be trusted, and brings it up to the changelog's end. */
  static async restore(restoring: Restoring): Promise<LaneReplica> {
    const { folder, lane } = restoring;
    let replica: LaneReplica | undefined;
    let doubt: string | undefined;
    try {
      replica = new LaneReplica(await folder.open(lane), restoring);
      doubt = await replica.#readCheckpoint(restoring);
    } catch (error) {
      if (!isDamage(error)) throw error;
      doubt = 'it is damaged';
    }
    if (!replica || doubt) {
      restoring.onRebuild?.(doubt as string);
      await folder.discard(lane);
      replica = new LaneReplica(await folder.open(lane), restoring);
    }
    await replica.catchUp(restoring);
    return replica;
  }

  private constructor(backend: Backend, { lane, changelog }: Restoring) {
    this.backend = backend;
    this.#lane = lane;
    this.#topicId = changelog.id;
  }

  /** The store holds every change before this offset. */
  get offset(): number {
    return this.#offset;
  }

  /** Puts changes into the open batch of the changelog. */
  log(topic: TopicOutbox, changes: readonly Change[]): void {
    changes.forEach(changeWriter(topic, this.#lane, this.#counts));
  }

  /** The same for what has changed in a store. Returns that, in a list that holds until the next call. */
  logStore(topic: TopicOutbox, store: Store): ChangeList {
    const [changes, write] = [this.#logged, changeWriter(topic, this.#lane, this.#counts)];
    changes.clear();
    store.collect((change) => {
      write(change);
      changes.push(change);
    });
    return changes;
  }

  /** Applies changes that are committed in the changelog before `offset`, and were written no earlier than `time`. */
  async apply(changes: Iterable<Change>, offset: number, time: number): Promise<void> {
    const parts = [...this.#counts];
    const checkpoint: Checkpoint = { format: CHECKPOINT_FORMAT, topicId: this.#topicId, offset, time, parts };
    const [old, fresh] = [CHECKPOINT + this.#writes, CHECKPOINT + ++this.#writes];
    await this.backend.write({
      *[Symbol.iterator](): Iterator<Change> {
        yield* changes;
        yield [old, undefined];
        yield [fresh, Buffer.from(JSON.stringify(checkpoint))];
      },
    });
    [this.#offset, this.#time] = [offset, time];
  }

  /** Takes up the checkpoint, or says why the store must be rebuilt. */
  async #readCheckpoint({ changelog, end }: Restoring): Promise<string | undefined> {
    const found: (readonly [string, Uint8Array])[] = [];
    for await (const entry of this.backend.range(CHECKPOINT, pastPrefix(CHECKPOINT))) found.push(entry);
    if (found.length === 0) {
      for await (const _ of this.backend.range('\0', '\u{10ffff}')) return 'it has no checkpoint';
      return undefined;
    }
    if (found.length > 1) return 'a write to it was lost';
    const checkpoint = parseCheckpoint(found[0][1]);
    if (checkpoint?.format !== CHECKPOINT_FORMAT) return 'its checkpoint is not of this version';
    if (checkpoint.topicId !== changelog.id) return `it is from an earlier topic named ${changelog.topic}`;
    if (checkpoint.offset > end) return 'it is ahead of the changelog';
    // One offset may be the marker of the store's own last commit.
    const behind = end - checkpoint.offset > 1;
    if (behind && Date.now() - checkpoint.time > changelog.tombstoneRetention * TOMBSTONE_MARGIN) {
      return "it is older than the changelog's delete.retention.ms";
    }
    this.#writes = Number(found[0][0].slice(CHECKPOINT.length));
    this.#counts = new Map(checkpoint.parts);
    this.#offset = checkpoint.offset;
    this.#time = checkpoint.time;
    return undefined;
  }

  /** Reads the changelog up to `end`. After a throw, the store must be opened anew with `restore`. */
  async catchUp({ kafka, changelog, end, signal, onProgress }: Omit<Restoring, 'folder' | 'lane'>): Promise<void> {
    const [lane, from] = [this.#lane, this.#offset];
    if (from >= end) return;
    const began = Date.now();
    const cursor = kafka.openPartition(changelog.topic, lane, { from, until: end });
    const close = () => cursor.close();
    signal?.addEventListener('abort', close);
    try {
      const reader = new ChangeReader(this.#counts);
      const changes = new Map<string, Uint8Array | undefined>();
      let bytes = 0;
      while (cursor.position < end) {
        signal?.throwIfAborted();
        const messages = await cursor.read(Infinity);
        if (!messages) break;
        reader.read(messages, changes);
        bytes += messages.bytes.length;
        if (bytes < PIECE_BYTES || !reader.atRest) continue;
        await this.apply(changes, cursor.position, this.#time);
        onProgress?.(cursor.position - from, end - from);
        changes.clear();
        bytes = 0;
      }
      if (cursor.position < end || reader.incomplete.size > 0) {
        signal?.throwIfAborted();
        const problem = `The topic ${changelog.topic}, partition ${lane}, does not hold the whole state of its lane.`;
        throw new ThalwegError('state', problem, 'Try again. If it lasts, start anew with thalweg reset.');
      }
      await this.apply(changes, end, began);
      onProgress?.(end - from, end - from);
    } finally {
      signal?.removeEventListener('abort', close);
      close();
    }
  }
}

function parseCheckpoint(bytes: Uint8Array): Checkpoint | undefined {
  try {
    return JSON.parse(Buffer.from(bytes).toString());
  } catch {
    return undefined;
  }
}
