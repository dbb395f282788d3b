// Outputs such as a file, which have one writer for all lanes. One instance then runs every lane, and they commit in
// turn. Each commit holds the writers' marks and a count, so the lane with the highest count has the true marks.
import type { Destination } from '../../connectors/log.ts';
import { MemoryBackend } from '../../state/backend.ts';
import { Store } from '../../state/store.ts';
import type { Job } from '../launch/job.ts';
import { Outputs } from '../runtime/outputs.ts';
import type { KafkaLane } from './kafka-lane.ts';

/** It is a stored format. */
interface Marks {
  readonly count: number;
  readonly entries: [string, Uint8Array][];
}

const marksIn = ({ lane }: KafkaLane) => lane.store.keyspace<Marks>('@output', 'shared');

export const sharedDestinations = ({ destinations }: Job): Map<string, Destination> =>
  new Map([...destinations].filter(([, destination]) => !destination.forLane));

export class SharedOutputs {
  readonly outputs: Outputs;
  readonly #store: Store;
  readonly #backend: MemoryBackend;
  #count: number;

  static async open(job: Job, lanes: readonly KafkaLane[]): Promise<SharedOutputs> {
    const [latest] = lanes.flatMap((lane) => marksIn(lane).read('') ?? []).sort((a, b) => b.count - a.count);
    const backend = new MemoryBackend();
    await backend.write(latest?.entries ?? []);
    const store = new Store(backend);
    const outputs = await Outputs.open(sharedDestinations(job), store, true);
    return new SharedOutputs(outputs, store, backend, latest?.count ?? 0);
  }

  private constructor(outputs: Outputs, store: Store, backend: MemoryBackend, count: number) {
    this.outputs = outputs;
    this.#store = store;
    this.#backend = backend;
    this.#count = count;
  }

  /** Writes a lane's rows and puts the marks in its store. No other lane may do so until this one has committed. */
  async prepare(lane: KafkaLane, last: boolean): Promise<void> {
    for (const rows of lane.outputs.waiting.splice(0)) await this.outputs.write(rows);
    await this.outputs.prepare(last);
    const changes = this.#store.changes();
    if (changes.length === 0) return;
    await this.#backend.write(changes);
    marksIn(lane).set('', { count: ++this.#count, entries: [...this.#backend.entries] });
  }
}
