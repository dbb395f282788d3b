// Logs whose records are values in this process.

import { clone } from '../base/clone.ts';
import { Deque } from '../base/deque.ts';
import { preview } from '../base/errors.ts';
import type { Headers } from '../base/values.ts';
import type { Log, Mark, PartitionReader, Slice } from './log.ts';

export interface Message {
  readonly value: unknown;
  readonly key?: unknown;
  readonly headers?: Headers;
  readonly timestamp?: number;
}

/** The values are copied, since the engine may change them. */
export function sliceOf(where: string, first: number, messages: readonly Message[], stamped: boolean): Slice {
  return {
    values: messages.map(({ value }) => clone(value)),
    offsets: first,
    nextOffset: first + messages.length,
    timestamps: stamped ? messages.map(({ timestamp = 0 }) => timestamp) : undefined,
    keys: messages.map(({ key }) => clone(key)),
    headers: messages.map(({ headers }) => headers && { ...headers }),
    mark: first + messages.length,
    locate: (index) => `${where}, record ${first + index + 1}`,
    bytes: (index) => Buffer.from(preview(messages[index].value, Infinity)),
  };
}

/** A log of whole partitions. With `stamped` it is like a topic, and otherwise like a file. */
export function memoryLog(
  name: string,
  partitions: readonly (readonly Message[])[],
  { stamped = false, pauses = false } = {},
): Log {
  const description = `the input "${name}"`;
  return {
    description,
    stamped,
    pauses,
    resumable: true,
    partitions: partitions.map((_, partition) => partition),
    open(partition, from) {
      const where = partitions.length > 1 ? `${description}, partition ${partition}` : description;
      let next = (from?.mark as number | undefined) ?? 0;
      return {
        async read(limit) {
          const messages = partitions[partition].slice(next, next + limit);
          next += messages.length;
          return messages.length > 0 ? sliceOf(where, next - messages.length, messages, stamped) : undefined;
        },
        caughtUp: () => false,
        share: () => next / partitions[partition].length || 0,
        close: async () => {},
      };
    },
  };
}

/** A partition that messages are pushed into while it is read. */
export class MessageQueue implements PartitionReader {
  readonly #where: string;
  readonly #stamped: boolean;
  readonly #messages = new Deque<Message>();
  readonly #waiting: (() => void)[] = [];
  #next = 0;
  #starved = false;
  #end: { failure?: { error: unknown } } | undefined;

  constructor(where: string, stamped: boolean) {
    this.#where = where;
    this.#stamped = stamped;
  }

  /** Goes on where an earlier queue of this partition stood at a commit. */
  resume(from: { mark: Mark; ended: boolean } | undefined): this {
    this.#next = (from?.mark as number | undefined) ?? 0;
    if (from?.ended) this.end();
    return this;
  }

  get size(): number {
    return this.#messages.size;
  }

  get ended(): boolean {
    return this.#end !== undefined;
  }

  /** Resolves when a message is pushed or read, or at the end. */
  changed(): Promise<void> {
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  #notify(): void {
    this.#starved = false;
    if (this.#waiting.length > 0) for (const resolve of this.#waiting.splice(0)) resolve();
  }

  push(message: Message): void {
    this.#messages.push(message);
    this.#notify();
  }

  end(failure?: { error: unknown }): void {
    this.#end ??= { failure };
    this.#notify();
  }

  async read(limit: number): Promise<Slice | undefined> {
    while (this.size === 0 && !this.#end) {
      this.#starved = true;
      await this.changed();
    }
    if (this.size === 0 && this.#end?.failure) throw this.#end.failure.error;
    if (this.size === 0) return undefined;
    const messages = Array.from({ length: Math.min(limit, this.size) }, () => this.#messages.shift() as Message);
    this.#next += messages.length;
    this.#notify();
    return sliceOf(this.#where, this.#next - messages.length, messages, this.#stamped);
  }

  caughtUp(): boolean {
    return this.#starved;
  }

  async close(): Promise<void> {
    this.end();
  }
}
