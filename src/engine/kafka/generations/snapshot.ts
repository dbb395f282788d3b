// A throw-away copy of the live generation's state, as of a standstill.
import { ThalwegError } from '../../../base/errors.ts';
import type { Kafka } from '../../../connectors/kafka/index.ts';
import { Store } from '../../../state/store.ts';
import type { Job } from '../../launch/job.ts';
import { type CutPoint, cutPointsIn } from '../../runtime/input/cut.ts';
import { RECORD_FORMAT, readRecord } from '../application/application-record.ts';
import { changelogOf, topicOf } from '../application/topics.ts';
import { Replicas } from '../changelog/replicas.ts';
import { openStateFolder, type StateFolder } from '../changelog/state-folder.ts';
import { type Barrier, fence, type Generation, isRunning, stoppedAtRest } from './barrier.ts';

/** A round of catching up that takes less than this leaves little for the standstill. */
const WARM_MILLIS = 300;
const MOST_ROUNDS = 5;

export class Snapshot {
  lanes: Store[] = [];
  /** At the last barrier it had no instances, and records between its lanes, which only its own pipeline can finish. */
  stranded = false;
  readonly #kafka: Kafka;
  readonly #job: Job;
  readonly #id: string;
  readonly #live: Generation;
  readonly #folder: StateFolder | undefined;
  #replicas: Replicas | undefined;
  #said: string | undefined;

  constructor(kafka: Kafka, job: Job, id: string, live: Generation, folder?: StateFolder) {
    this.#folder = folder;
    this.#kafka = kafka;
    this.#job = job;
    this.#id = id;
    this.#live = live;
  }

  /** Reads the changelog up to its present end. */
  async catchUp(): Promise<void> {
    const [kafka, id, { record }] = [this.#kafka, this.#id, this.#live];
    const changelog = await changelogOf(kafka, id, record.changelogId);
    this.#replicas ??= new Replicas(kafka, changelog, this.#folder ?? (await openStateFolder(undefined, id)), () => {});
    const replicas = this.#replicas;
    const ends = (await kafka.admin.offsets(topicOf(id, 'changelog'), 'high')).slice(0, record.lanes);
    const restored = await Promise.all(ends.map((end, lane) => replicas.restore(lane, end, this.#job.stop)));
    this.lanes = restored.map(({ backend }) => new Store(backend));
  }

  async warmUp(): Promise<void> {
    for (let round = 0; round < MOST_ROUNDS; round++) {
      const began = performance.now();
      await this.catchUp();
      if (performance.now() - began < WARM_MILLIS) return;
    }
  }

  /** Outputs with marks, such as files, would have to be handed over in mid-write. */
  async checkOutputs(): Promise<void> {
    for (const store of this.lanes) {
      for (const space of ['marks', 'shared']) {
        for await (const _ of store.entries('@output', space)) {
          const problem = `The application ${this.#job.app} writes files, an archive or a connector with positions of its own, and an upgrade can't take those over.`;
          throw new ThalwegError('usage', problem, 'Write topics, and archive those with an application of its own.');
        }
      }
    }
  }

  /**
   * Where the generation stands still at a barrier, or undefined if it does not. Of one that has no instances, only its
   * state can tell, so this copy is then brought up to date.
   */
  async restAt(barrier: Barrier): Promise<{ points: CutPoint[]; running: boolean } | undefined> {
    const [kafka, id, { record }] = [this.#kafka, this.#id, this.#live];
    this.stranded = false;
    if (await isRunning(kafka, id)) {
      const points = await barrier.restOf(this.#live);
      if (!points && (await readRecord(kafka, id))?.format !== RECORD_FORMAT)
        this.sayWhyItWaits(
          `${id} runs on a release of Thalweg that can't hand over. Start its own pipeline on this release first.`,
        );
      return points && { points, running: true };
    }
    await fence(kafka, id, record.lanes);
    await this.catchUp();
    const names = new Set([...record.inputs.map(({ name }) => name), ...this.#job.logs.keys()]);
    const points = await cutPointsIn(this.lanes, names);
    this.stranded = !(await stoppedAtRest(kafka, id, record, points));
    return this.stranded ? undefined : { points, running: false };
  }

  sayWhyItWaits(reason: string): void {
    if (reason !== this.#said) this.#job.log({ level: 'warn', message: `The upgrade waits: ${reason}` });
    this.#said = reason;
  }

  async close(): Promise<void> {
    await this.#replicas?.closeAll();
  }
}
