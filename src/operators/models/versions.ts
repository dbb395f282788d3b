import type { Key } from '../../base/values.ts';
import type { SortedQueue } from '../../state/containers/sorted-queue.ts';
import type { Timer } from '../../state/containers/timers.ts';
import { timerStore, valuesStore } from '../../state/declared.ts';
import { keyText, numberText } from '../../state/keys.ts';
import type { Keyspace } from '../../state/keyspace.ts';
import type { StepContext } from '../runtime/operator.ts';
import type { Version } from './fit.ts';

const scope = 'replicated';
const STARTS = valuesStore<number[]>('version-starts', { scope });
const VERSIONS = valuesStore<Version>('versions', { scope });
const TAKEOVERS = timerStore('timers', { scope });
export const VERSION_STORES = [STARTS, VERSIONS, TAKEOVERS];

/** The model versions that an `apply` may still need, by key and by the time from which each is valid. */
export class Versions {
  readonly #starts: Keyspace<number[]>;
  readonly #versions: Keyspace<Version>;
  /** When each version starts to hide the ones before it. */
  readonly #takeovers: SortedQueue<Timer>;

  constructor(context: StepContext) {
    this.#starts = context.open(STARTS);
    this.#versions = context.open(VERSIONS);
    this.#takeovers = context.open(TAKEOVERS);
  }

  /** The versions of one key come in order of time. */
  add(key: Key | undefined, from: number, version: Version): void {
    const name = keyText(key);
    const starts = this.#starts.get(name) ?? [];
    if (starts.at(-1) !== from) this.#starts.set(name, [...starts, from]);
    this.#versions.set(name + numberText(from), version);
    if (starts.length > 0) this.#takeovers.push({ time: from, key, rank: 0 });
  }

  /** A way to find versions that is quick for a run of records with one key. It holds until the next change. */
  finder(): (key: Key | undefined, time: number) => Version | undefined {
    let last: { key: Key | undefined; from: number; until: number; version: Version | undefined } | undefined;
    return (key, time) => {
      if (last && last.key === key && time >= last.from && time < last.until) return last.version;
      const name = keyText(key);
      const starts = this.#starts.get(name) ?? [];
      const index = starts.findLastIndex((start) => start <= time);
      const version = index < 0 ? undefined : this.#versions.get(name + numberText(starts[index]));
      last = { key, from: starts[index] ?? -Infinity, until: starts[index + 1] ?? Infinity, version };
      return version;
    };
  }

  /** Frees the versions that no record from `time` on can use. */
  free(time: number): void {
    for (let due = this.#takeovers.peek(); due && due.time <= time; due = this.#takeovers.peek()) {
      this.#takeovers.shift();
      const name = keyText(due.key);
      const starts = this.#starts.get(name) ?? [];
      const hidden = starts.indexOf(due.time);
      for (const start of starts.slice(0, Math.max(hidden, 0))) this.#versions.delete(name + numberText(start));
      if (hidden > 0) this.#starts.set(name, starts.slice(hidden));
    }
  }
}
