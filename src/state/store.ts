import { type Backend, type Change, pastPrefix } from './backend.ts';
import { cacheBytesOf, lessIndex } from './budget.ts';
import { decodeValue } from './encoding.ts';
import { asItIs, type Codec, codecOf, Keyspace, type Packing } from './keyspace.ts';

/** The layout of keys and values in a store, and so in a changelog. Format 2 adds stores; 1 is read as it is. */
export const STORE_FORMAT = 2;

/** What the keys of a step's space start with. */
export const spacePrefix = (step: string, name: string): string => `${step}\0${name}\0`;

/** Something that holds state outside a space, and must move it into one before a commit. */
export interface Buffered {
  /** How many items it holds so. */
  readonly buffered: number;
  /** About how many bytes of memory those take. */
  readonly weight: number;
  save(): void;
}

/**
 * All state of one lane, in spaces named by step. A key is `PREFIX STEP \0 SPACE \0 KEY`; the engine's own spaces have
 * steps that start with `@`, which no name does. A commit is `changes()`, a write of these, then `committed()`.
 */
export class Store {
  readonly backend: Backend;
  /** Whether a later run may start from what is committed here, by way of the backend or of a changelog. */
  readonly lasts: boolean;
  readonly #prefix: string;
  readonly #spaces = new Map<string, Keyspace<unknown>>();
  readonly #buffers: Buffered[] = [];
  /** The most that the caches hold between commits. Lanes of one process share their memory by lowering it. */
  cacheBytes: number;
  #weightAtCommit = 0;

  constructor(backend: Backend, { prefix = '', cacheBytes = cacheBytesOf(), lasts = true } = {}) {
    this.backend = backend;
    this.lasts = lasts;
    this.#prefix = prefix;
    this.cacheBytes = cacheBytes;
  }

  /** What the backend's keys of a space start with, or those of all the step's spaces. */
  prefixOf(step: string, name?: string): string {
    return this.#prefix + (name === undefined ? `${step}\0` : spacePrefix(step, name));
  }

  keyspace<V>(step: string, name: string, packing: Packing<V> = asItIs()): Keyspace<V> {
    return this.encodedKeyspace(step, name, codecOf(packing, step));
  }

  /** A space whose values have an encoding of their own. */
  encodedKeyspace<V>(step: string, name: string, codec: Codec<V>): Keyspace<V> {
    const prefix = this.prefixOf(step, name);
    const space = this.#spaces.get(prefix) ?? (new Keyspace(this.backend, prefix, codec) as Keyspace<unknown>);
    this.#spaces.set(prefix, space);
    return space as Keyspace<V>;
  }

  register(buffer: Buffered): void {
    this.#buffers.push(buffer);
  }

  /** How many values and queued items are held only in memory. */
  get uncommitted(): number {
    let count = 0;
    for (const space of this.#spaces.values()) count += space.changed;
    for (const buffer of this.#buffers) count += buffer.buffered;
    return count;
  }

  /** About how many bytes of memory it holds. */
  get weight(): number {
    let weight = 0;
    for (const space of this.#spaces.values()) weight += space.weight;
    for (const buffer of this.#buffers) weight += buffer.weight;
    return weight;
  }

  get #room(): number {
    return lessIndex(this.cacheBytes, this.backend.indexBytes ?? 0);
  }

  /**
   * Whether memory calls for a commit now.
   * A commit copies its changes several times, so an empty cache gives them no more room.
   */
  get crowded(): boolean {
    const room = this.#room;
    const cached = this.lasts ? Math.min(this.#weightAtCommit, room) : room;
    return this.weight > cached + room / 2;
  }

  /** What has changed since the last call. It is empty if nothing has. */
  changes(): Change[] {
    const changes: Change[] = [];
    this.collect((change) => changes.push(change));
    return changes;
  }

  /** Like `changes`, one at a time. */
  collect(take: (change: Change) => void): void {
    for (const buffer of this.#buffers) buffer.save();
    for (const space of this.#spaces.values()) space.collect(take);
  }

  /** The backend holds all that `changes()` gave, so the caches may let it go. */
  committed(): void {
    for (const space of this.#spaces.values()) space.committed();
    // Each space may keep an equal share, and what a small one leaves goes to the larger ones.
    const spaces = [...this.#spaces.values()].sort((a, b) => a.weight - b.weight);
    let room = this.#room;
    spaces.forEach((space, index) => {
      const share = room / (spaces.length - index);
      if (space.weight > share) space.shrink(share * 0.75);
      room -= space.weight;
    });
    this.#weightAtCommit = this.#room - room;
  }

  /** The committed entries of a space, in order of their keys, from `from` up to but not including `to`. */
  async *entries(step: string, name: string, from = '', to?: string): AsyncIterable<readonly [string, unknown]> {
    const prefix = this.prefixOf(step, name);
    const range = this.backend.range(prefix + from, to === undefined ? pastPrefix(prefix) : prefix + to);
    for await (const [key, bytes] of range) yield [key.slice(prefix.length), decodeValue(bytes)];
  }
}
