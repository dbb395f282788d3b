import { Observable } from 'rxjs';
import { clone } from '../../base/clone.ts';
import { Deque } from '../../base/deque.ts';
import { unlessAborted } from '../../base/signals.ts';
import type { Destination, OutputWriter } from '../../connectors/log.ts';

/** With this many values unread by a loop that has begun, the run waits for it. */
const MOST_UNREAD = 10_000;

interface Listener {
  /** A promise holds the run back. */
  take(values: readonly unknown[]): Promise<void> | undefined;
  end(failure?: { error: unknown }): void;
}

/** An output that the calling program reads. It sees values once they are committed. */
export class Observed {
  readonly #listeners = new Set<Listener>();
  /** What was committed before the first listener came. */
  #early: unknown[][] | undefined = [];
  #ended: { failure?: { error: unknown } } | undefined;

  readonly #abandon: AbortSignal;

  constructor(abandon: AbortSignal) {
    this.#abandon = abandon;
  }

  /** A destination that writes to `bound`, if there is one, and tells the listeners too. */
  destination(bound?: Destination): Destination {
    const forLane = bound && !bound.forLane ? undefined : (lane: number) => this.destination(bound?.forLane?.(lane));
    return {
      description: bound?.description ?? 'the calling program',
      forLane,
      open: async (options) => this.#writer(await bound?.open(options)),
    };
  }

  #writer(bound: OutputWriter | undefined): OutputWriter {
    const values: unknown[] = [];
    return {
      write(records) {
        for (const { value } of records) values.push(clone(value));
        return bound?.write(records);
      },
      prepare: async (last) => (bound ? bound.prepare(last) : null),
      publish: async () => {
        await bound?.publish();
        const committed = values.splice(0);
        if (committed.length === 0) return;
        this.#early?.push(committed);
        // The values are committed and stay in the loop's queue, so a stop need not wait for it.
        await unlessAborted(
          Promise.all([...this.#listeners].map((listener) => listener.take(committed))),
          this.#abandon,
        );
      },
      due: () => bound?.due?.() ?? false,
      close: async () => bound?.close(),
    };
  }

  end(failure?: { error: unknown }): void {
    this.#ended = { failure };
    for (const listener of this.#listeners) listener.end(failure);
  }

  #listen(listener: Listener): () => void {
    for (const values of this.#early ?? []) void listener.take(values);
    this.#early = undefined;
    if (this.#ended) listener.end(this.#ended.failure);
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  values(): Observable<unknown> & AsyncIterable<unknown> {
    const observable = new Observable<unknown>((subscriber) =>
      this.#listen({
        take(values) {
          for (const value of values) subscriber.next(value);
          return undefined;
        },
        end: (failure) => (failure ? subscriber.error(failure.error) : subscriber.complete()),
      }),
    );
    return Object.assign(observable, { [Symbol.asyncIterator]: () => this.#iterate() });
  }

  async *#iterate(): AsyncGenerator<unknown, void> {
    const unread = new Deque<unknown>();
    const waiting: (() => void)[] = [];
    const changed = () => new Promise<void>((resolve) => waiting.push(resolve));
    const notify = () => {
      for (const resolve of waiting.splice(0)) resolve();
    };
    const leave = this.#listen({
      take(values) {
        for (const value of values) unread.push(value);
        notify();
        return unread.size > MOST_UNREAD ? changed() : undefined;
      },
      end: notify,
    });
    try {
      for (;;) {
        while (unread.size > 0) yield unread.shift();
        notify();
        if (this.#ended?.failure) throw this.#ended.failure.error;
        if (this.#ended) return;
        await changed();
      }
    } finally {
      leave();
      notify();
    }
  }
}
