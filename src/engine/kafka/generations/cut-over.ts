// The second half of an upgrade, which the shadow's instance with the first lane leads.

import { setTimeout as sleep } from 'node:timers/promises';
import { bindsTopic, type Kafka } from '../../../connectors/kafka/index.ts';
import type { Job } from '../../launch/job.ts';
import { hashOfSteps, type Version } from '../../upgrade/version.ts';
import { type ApplicationRecord, readRecord } from '../application/application-record.ts';
import { Barrier, type Generation, timeoutOf } from './barrier.ts';
import { abandoned, type Control, type ControlLog, generationId } from './control.ts';
import { grownInput, type InputPlace } from './growth.ts';
import { Snapshot } from './snapshot.ts';

/** A shadow that reaches the live generation's offsets in this time has caught up. Each try allows a little more. */
const CAUGHT_UP = { millis: 500, more: 100 };

export const versionIn = ({ steps, code, lanes }: ApplicationRecord, rebuild?: readonly string[]): Version => ({
  steps: hashOfSteps(steps),
  code,
  lanes,
  rebuild,
});

/** The control once the next generation writes. `record` is that of the one that it replaces. */
export function cutOver({ next, live, ...state }: Control, record: ApplicationRecord): Control {
  if (!next) return { ...state, live };
  const retired = [...state.retired, { number: live.number, version: versionIn(record, live.rebuild) }];
  return { ...state, live: { number: next.number, rebuild: next.version.rebuild ?? [] }, retired };
}

/** Waits a while for a shadow to get to where the live generation is now, and returns whether it did. */
export async function keepsUp({ admin }: Kafka, shadow: Job, liveId: string, round: number): Promise<boolean> {
  const deadline = performance.now() + CAUGHT_UP.millis + CAUGHT_UP.more * round;
  const isRead = (topic: string) => [...shadow.inputTopics.values()].some((binding) => bindsTopic(binding, topic));
  const targets = (await admin.groupOffsets(liveId)).filter(({ topic }) => isRead(topic));
  for (; ; await sleep(50, undefined, { signal: shadow.stop })) {
    const own = await admin.groupOffsets(shadow.app);
    const passed = targets.every((target) =>
      own.some(
        ({ topic, partition, offset }) =>
          topic === target.topic && partition === target.partition && offset >= target.offset,
      ),
    );
    if (passed || performance.now() > deadline) return passed;
  }
}

export class CutOver {
  readonly #kafka: Kafka;
  readonly #control: ControlLog;
  readonly #job: Job;
  readonly #number: number;
  #rounds = 0;
  #failures = 0;

  constructor(kafka: Kafka, control: ControlLog, job: Job, number: number) {
    this.#kafka = kafka;
    this.#control = control;
    this.#job = job;
    this.#number = number;
  }

  async #generation(number: number): Promise<Generation> {
    return {
      number,
      record: (await readRecord(this.#kafka, generationId(this.#control.app, number))) as ApplicationRecord,
    };
  }

  /** Abandons the upgrade if some of these partitions are newer than the copied state. Returns whether they are. */
  async giveUpIfGrown(partitions: readonly InputPlace[]): Promise<boolean> {
    const grown = grownInput(this.#control.state.next?.widths ?? {}, partitions);
    if (grown === undefined) return false;
    if (await this.#control.revise((state) => (state.next?.number === this.#number ? abandoned(state) : undefined))) {
      const message = `The input "${grown}" has gained partitions or topics, so the upgrade starts again.`;
      this.#job.log({ level: 'warn', message });
    }
    return true;
  }

  /** One try. The live generation pauses only between the first step and the last. */
  async attempt(): Promise<void> {
    const [kafka, control, job] = [this.#kafka, this.#control, this.#job];
    const [live, next] = [await this.#generation(control.state.live.number), await this.#generation(this.#number)];
    const liveId = generationId(control.app, live.number);
    if (!(await keepsUp(kafka, job, liveId, this.#rounds++))) return;
    const barrier = new Barrier(kafka, control, timeoutOf(this.#failures), job.stop);
    const snapshot = new Snapshot(kafka, job, liveId, live);

    // 1. The live generation stops reading, and emits all that follows from what it has read.
    if (!(await barrier.set((state) => state.next?.number === next.number && !state.next.hold))) return;
    const rest = await snapshot.restAt(barrier).finally(() => snapshot.close());

    // 2. The shadow reads up to the same offsets, and drops all that follows from them.
    const met = rest && (await barrier.announce(rest.points)) && (await barrier.restOf(next));
    if (met && (await this.giveUpIfGrown([...rest.points, ...met]))) return;

    // 3. One revision lifts the barrier and says who writes from there on.
    if ((await barrier.lift(met ? (state) => cutOver(state, live.record) : undefined)) && met) return;
    await sleep(timeoutOf(Math.min(this.#failures++, 1)), undefined, { signal: job.stop });
  }
}
