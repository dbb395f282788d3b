import type { Subscribable } from 'rxjs';
import { clone } from '../base/clone.ts';
import { preview, ThalwegError } from '../base/errors.ts';
import type { Log, PartitionReader } from './log.ts';
import { type Message, MessageQueue, memoryLog, sliceOf } from './memory-log.ts';

export type Values = Iterable<unknown> | AsyncIterable<unknown> | Subscribable<unknown>;

/** An async iterable is read no further ahead than this. An Observable can't be held back. */
const READ_AHEAD = 4096;

type Wrap = (value: unknown) => Message;

function readIterable(where: string, values: Iterable<unknown>, wrap: Wrap): PartitionReader {
  const iterator = values[Symbol.iterator]();
  let next = 0;
  return {
    async read(limit) {
      const messages: Message[] = [];
      while (messages.length < limit) {
        const item = iterator.next();
        if (item.done) break;
        messages.push(wrap(item.value));
      }
      next += messages.length;
      return messages.length > 0 ? sliceOf(where, next - messages.length, messages, false) : undefined;
    },
    caughtUp: () => false,
    close: async () => void iterator.return?.(),
  };
}

async function pump(values: AsyncIterable<unknown>, queue: MessageQueue, wrap: Wrap): Promise<void> {
  for await (const value of values) {
    queue.push(wrap(clone(value)));
    while (queue.size >= READ_AHEAD && !queue.ended) await queue.changed();
    if (queue.ended) return;
  }
}

/** One partition, like a file. With `keyed`, each item is `{key, value, headers}`. */
export function iterableLog(name: string, values: Values, keyed: boolean): Log {
  const wrap: Wrap = keyed ? (item) => ({ value: undefined, ...(item as object) }) : (value) => ({ value });
  if (Array.isArray(values)) return memoryLog(name, [values.map((value) => wrap(value))]);

  const description = `the input "${name}"`;
  const log = { description, stamped: false, resumable: false, partitions: [0] };
  if (Symbol.iterator in values) return { ...log, open: () => readIterable(description, values, wrap) };

  const queue = new MessageQueue(description, false);
  const ends = { complete: () => queue.end(), error: (error: unknown) => queue.end({ error }) };
  if (Symbol.asyncIterator in values) {
    const open = () => {
      pump(values, queue, wrap).then(ends.complete, ends.error);
      return queue;
    };
    return { ...log, open };
  }
  if (typeof values.subscribe !== 'function') {
    const remedy = 'Give a path, kafka:TOPIC, an array, an iterable or an Observable.';
    throw new ThalwegError('usage', `The input "${name}" is bound to ${preview(values)}.`, remedy);
  }
  const subscription = values.subscribe({ next: (value) => queue.push(wrap(clone(value))), ...ends });
  return { ...log, open: () => queue, close: async () => subscription.unsubscribe() };
}
