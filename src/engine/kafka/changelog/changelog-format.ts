// A store's changes as messages of its changelog partition. The key is the store's, and a deletion is a tombstone.
// A value that is too large for one message is written as parts under keys of their own, and then a head that counts
// them. Compaction treats each of those keys alone, so a value that shrinks leaves tombstones for its spare parts.
import type { Messages, TopicOutbox } from '../../../connectors/kafka/index.ts';
import type { Change } from '../../../state/backend.ts';

/** The application's record holds it. */
export const CHANGELOG_FORMAT = 1;

/** How many parts each key has, for the few that have any. */
export type PartCounts = Map<string, number>;

/** No UTF-8 text starts with this byte, so no key of the store does. */
const PART = 0xff;
const PART_PREFIX = 5;
/** Room for the prefix of a part's key, or the header of a head. */
const OVERHEAD = 32;
const NOTHING = new Uint8Array(0);

function partKey(key: string, index: number): Buffer {
  const bytes = Buffer.concat([Buffer.alloc(PART_PREFIX, PART), Buffer.from(key)]);
  bytes.writeUInt32BE(index, 1);
  return bytes;
}

export function changeWriter(topic: TopicOutbox, lane: number, counts: PartCounts): (change: Change) => void {
  const now = Date.now();
  return ([key, bytes]) => {
    // A character takes at most three bytes. A key too long to leave room is refused by `add`.
    const room = Math.max(topic.maxRecordBytes - OVERHEAD - 3 * key.length, topic.maxRecordBytes >> 3);
    const count = bytes && bytes.length > room ? Math.ceil(bytes.length / room) : 0;
    if (bytes && count > 0) {
      for (let i = 0; i < count; i++) topic.add(lane, partKey(key, i), bytes.subarray(i * room, (i + 1) * room), now);
      topic.add(lane, key, NOTHING, now, { parts: String(count) });
    } else {
      topic.add(lane, key, bytes ?? null, now);
      if (counts.size === 0) return;
    }
    for (let i = count; i < (counts.get(key) ?? 0); i++) topic.add(lane, partKey(key, i), null, now);
    if (count > 0) counts.set(key, count);
    else counts.delete(key);
  };
}

export class ChangeReader {
  readonly counts: PartCounts;
  /** Keys whose head has outlived its parts. Compaction only does that to a value that is replaced further on. */
  readonly incomplete = new Set<string>();
  #parts: Buffer[] = [];
  #partsOf: string | undefined;

  constructor(counts: PartCounts) {
    this.counts = counts;
  }

  /** Whether a reader that starts at the next message would miss nothing. */
  get atRest(): boolean {
    return this.#partsOf === undefined && this.incomplete.size === 0;
  }

  /** Sets the latest value of each key in `changes`. */
  read(messages: Messages, changes: Map<string, Uint8Array | undefined>): void {
    for (let index = 0; index < messages.count; index++) {
      const value = messages.value(index) ?? undefined;
      if (messages.keyLengths[index] > 0 && messages.bytes[messages.keyStarts[index]] === PART) {
        if (value) this.#addPart(messages.key(index) as Buffer, value);
        continue;
      }
      const key = messages.keyText(index) as string;
      const count = value?.length === 0 ? Number(messages.headers(index)?.parts ?? 0) : 0;
      if (this.counts.size > 0 && this.counts.delete(key)) this.incomplete.delete(key);
      changes.set(key, count > 0 ? this.#join(key, count) : value);
      this.#partsOf = undefined;
    }
  }

  #addPart(partKey: Buffer, bytes: Buffer): void {
    const key = partKey.toString('utf8', PART_PREFIX);
    if (this.#partsOf !== key) this.#parts = [];
    this.#partsOf = key;
    this.#parts[partKey.readUInt32BE(1)] = bytes;
  }

  #join(key: string, count: number): Buffer | undefined {
    const parts = this.#partsOf === key ? this.#parts.splice(0, count).filter(Boolean) : [];
    this.counts.set(key, count);
    if (parts.length === count) return Buffer.concat(parts);
    this.incomplete.add(key);
    return undefined;
  }
}
