// A first-in, first-out queue of an aggregator's states that knows their merge, for aggregators that can't subtract.
// It is the queue of two stacks, kept short by recursion as in Okasaki (1998): a full stack is stored as a chunk, and
// its merge joins the same kind of queue one level up. A push or a shift takes a constant number of merges on average,
// and touches entries of at most 2 × CHUNK states however long the queue is.
import { clone } from '../../base/clone.ts';
import type { AnyAggregator } from '../../dsl/plan.ts';
import { valuesStore } from '../../state/declared.ts';
import type { Keyspace } from '../../state/keyspace.ts';
import type { StepContext } from '../runtime/operator.ts';

const CHUNK = 16;

/** In order of age, a level holds `front`, the chunks from `first` up to `end`, and `back`. */
interface Level {
  /** The oldest is last, and each state is the merge of its own item and all before it in the array. */
  front: unknown[];
  first: number;
  end: number;
  back: unknown[];
  /** The merge of the chunks and of `back`. */
  rest: unknown;
}

const LEVELS = valuesStore<Level>('levels');
const CHUNKS = valuesStore<unknown[]>('chunks');
export const MERGE_QUEUE_STORES = [LEVELS, CHUNKS];

/** Any number of queues by name. The level above a queue has its name and a `^`. */
export class MergeQueues {
  readonly #levels: Keyspace<Level>;
  readonly #chunks: Keyspace<unknown[]>;
  readonly #aggregator: AnyAggregator;

  constructor(context: StepContext, aggregator: AnyAggregator) {
    this.#levels = context.open(LEVELS);
    this.#chunks = context.open(CHUNKS);
    this.#aggregator = aggregator;
  }

  readonly #into = (total: unknown, state: unknown): unknown => this.#aggregator.merge(total, clone(state));

  push(name: string, state: unknown): void {
    const level = this.#levels.get(name) ?? { front: [], first: 0, end: 0, back: [], rest: this.#aggregator.create() };
    level.rest = this.#into(level.rest, state);
    if (level.back.push(state) === CHUNK) {
      this.#chunks.insert(`${name}.${level.end++}`, level.back);
      this.push(`${name}^`, level.back.reduce(this.#into, this.#aggregator.create()));
      level.back = [];
    }
    this.#levels.set(name, level);
  }

  /** Drops the oldest state, and returns the merge of the others. */
  shift(name: string): unknown {
    const level = this.#levels.get(name) as Level;
    if (level.front.length === 0) this.#refill(name, level);
    const { front, back, rest } = level;
    front.pop();
    if (front.length === 0 && back.length === 0 && level.first === level.end) this.#levels.delete(name);
    else this.#levels.set(name, level);
    return front.length === 0 ? clone(rest) : this.#into(clone(front[front.length - 1]), rest);
  }

  #refill(name: string, level: Level): void {
    let states = level.back;
    if (level.first < level.end) {
      const chunk = `${name}.${level.first++}`;
      states = this.#chunks.read(chunk) as unknown[];
      this.#chunks.delete(chunk);
      level.rest = level.back.reduce(this.#into, this.shift(`${name}^`));
    } else {
      level.back = [];
      level.rest = this.#aggregator.create();
    }
    level.front = states.reverse();
    for (let i = 1; i < states.length; i++) states[i] = this.#into(states[i], states[i - 1]);
  }
}
