// The commit of one batch. All computing comes before any transaction opens, so a long step can't time one out.
import { DoubtError, FencedError } from '../../connectors/kafka/index.ts';
import type { Job } from '../launch/job.ts';
import { Counts } from '../runtime/counts.ts';
import type { HeldLanes } from './held-lanes.ts';
import type { KafkaLane } from './kafka-lane.ts';
import { SharedOutputs, sharedDestinations } from './shared-outputs.ts';

/** How long a lane that has read only markers waits, before it commits its position for the sake of lag tools. */
const TELL_EVERY = 1000;

/** Waits for the brokers, but only briefly once the run has been told to stop. */
export type WithStopTimeout = <T>(work: Promise<T>) => Promise<T>;

export class Committer {
  /** What has been committed. A commit whose outcome was in doubt is left out. */
  readonly counts = new Counts();
  /** Whether some output has one writer for all lanes. */
  readonly shares: boolean;
  readonly #job: Job;
  readonly #withStopTimeout: WithStopTimeout;
  readonly #lastCommit = new WeakMap<KafkaLane, number>();
  #shared: { outputs: SharedOutputs; lanes: readonly KafkaLane[] } | undefined;

  constructor(job: Job, withStopTimeout: WithStopTimeout) {
    this.#job = job;
    this.#withStopTimeout = withStopTimeout;
    this.shares = sharedDestinations(job).size > 0;
  }

  /** `last` says that the run ends with this batch, and `prompt` that someone waits for the group's offsets. */
  async commit(held: HeldLanes, { last, prompt }: { last: boolean; prompt: boolean }): Promise<void> {
    const shared = await this.#sharedBy(held.running);
    const overdue = (lane: KafkaLane) => prompt || performance.now() - (this.#lastCommit.get(lane) ?? 0) > TELL_EVERY;
    const isDue = (lane: KafkaLane) => last || lane.changed || shared?.outputs.due || (overdue(lane) && lane.untold);
    const due = held.running.filter((lane) => !held.isDropped(lane.index) && isDue(lane));
    if (!shared) return this.#commitTogether(held, due, last);
    for (const lane of due) {
      if (!held.isDropped(lane.index)) await this.#commitTogether(held, [lane], last, shared, lane === due.at(-1));
    }
  }

  async #commitTogether(held: HeldLanes, lanes: KafkaLane[], last: boolean, shared?: SharedOutputs, final = true) {
    // 1. The steps give up what they hold back. Outputs beside Kafka are staged, and their marks join the state.
    for (const lane of lanes) await lane.step(true);
    await settleAll(lanes.map((lane) => lane.outputs.staged.prepare(last)));
    await shared?.prepare(lanes[0], last && final);
    for (const lane of lanes) lane.seal();
    // 2. One transaction for each lane, then its local store.
    const committed = await this.#withStopTimeout(settleAll(lanes.map((lane) => this.#transact(held, lane))));
    // 3. Staged outputs are shown. After a crash here, the lane's next holder does it from the marks.
    const showing = this.#show(
      lanes.filter((_, place) => committed[place]),
      shared,
    );
    await ((final && this.#job.probe?.admitDuring(showing)) || showing);
  }

  async #show(lanes: readonly KafkaLane[], shared?: SharedOutputs): Promise<void> {
    for (const lane of lanes) {
      this.counts.add(lane.lane.takeCounts());
      await lane.outputs.staged.publish();
      await shared?.outputs.publish();
    }
  }

  /** On any doubt the lane's memory is dropped. Taking it again settles the transaction, one way or the other. */
  async #transact(held: HeldLanes, lane: KafkaLane): Promise<boolean> {
    try {
      await lane.commit();
      held.noteCommit(lane.index, true);
      this.#lastCommit.set(lane, performance.now());
      return true;
    } catch (error) {
      if (!(error instanceof FencedError || error instanceof DoubtError)) throw error;
      if (!held.isDropped(lane.index)) {
        const message = `${error.message.split('\n')[0]} Lane ${lane.index} goes on from its last commit.`;
        this.#job.log({ level: 'warn', message });
      }
      held.noteCommit(lane.index, false);
      held.drop(lane.index);
      return false;
    }
  }

  /** The shared writers are opened anew whenever the lanes are, which undoes what no commit holds. */
  async #sharedBy(lanes: readonly KafkaLane[]): Promise<SharedOutputs | undefined> {
    if (this.#shared?.lanes !== lanes) await this.close();
    if (this.shares && lanes.length > 0)
      this.#shared ??= { outputs: await SharedOutputs.open(this.#job, lanes), lanes };
    return this.#shared?.outputs;
  }

  async close(): Promise<void> {
    const open = this.#shared;
    this.#shared = undefined;
    await open?.outputs.outputs.close();
  }
}

/** Like `Promise.all`, but nothing is still under way when it throws. */
async function settleAll<T>(work: Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(work);
  return Promise.all(work);
}
