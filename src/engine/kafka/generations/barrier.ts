// Brings a generation to a standstill: every lane has stopped reading, and nothing is on its way between them.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { isOfDeadProcess } from '../../../connectors/kafka/group/group-identity.ts';
import { type Kafka, sameTopic } from '../../../connectors/kafka/index.ts';
import type { CutPoint } from '../../runtime/input/cut.ts';
import { type ApplicationRecord, placeFinder, topicIdOf, topicsOf } from '../application/application-record.ts';
import { topicOf } from '../application/topics.ts';
import { EndOfInput } from '../end-of-input.ts';
import { type Control, type ControlLog, generationId } from './control.ts';

const LOOK_EVERY = 20;

export interface Generation {
  readonly number: number;
  readonly record: ApplicationRecord;
}

export async function isRunning(kafka: Kafka, id: string): Promise<boolean> {
  return (await kafka.admin.groupMembers(id)).some(({ clientId }) => !isOfDeadProcess(clientId));
}

/** Each try that fails gives the next more time, from 3 s up to 48 s. */
export const timeoutOf = (failures: number): number => 3000 * 2 ** Math.min(failures, 4);

export class Barrier {
  readonly #id = randomUUID();
  readonly #kafka: Kafka;
  readonly #control: ControlLog;
  readonly #timeout: number;
  readonly #signal: AbortSignal;

  constructor(kafka: Kafka, control: ControlLog, timeout: number, signal: AbortSignal) {
    this.#kafka = kafka;
    this.#control = control;
    this.#timeout = timeout;
    this.#signal = signal;
  }

  /** Returns whether it stands. It does not if `allowed` says no, or if another one stands. */
  set(allowed: (state: Control) => boolean): Promise<boolean> {
    const barrier = { id: this.#id, timeout: 2 * this.#timeout };
    return this.#control.revise((state) => (!state.barrier && allowed(state) ? { ...state, barrier } : undefined));
  }

  /** Asks the next generation to come to the cut. Returns whether the barrier still stands. */
  announce(cut: readonly CutPoint[]): Promise<boolean> {
    return this.#ifStanding((state) => ({ ...state, barrier: { id: this.#id, timeout: 2 * this.#timeout, cut } }));
  }

  /** Lifts it together with a change. Returns false, and changes nothing, if someone else has lifted it. */
  lift(change = (state: Control) => state): Promise<boolean> {
    return this.#ifStanding((state) => change({ ...state, barrier: undefined }));
  }

  #ifStanding(change: (state: Control) => Control): Promise<boolean> {
    return this.#control.revise((state) => (state.barrier?.id === this.#id ? change(state) : undefined));
  }

  /** Where a running generation has come to rest, or undefined if it has not in time. */
  async restOf({ number, record }: Generation): Promise<CutPoint[] | undefined> {
    const id = generationId(this.#control.app, number);
    const repartition = record.repartitionId === undefined ? undefined : topicOf(id, 'repartition');
    const shuffles = new EndOfInput(this.#kafka, id, { logs: new Map(), repartition }, Infinity);
    const deadline = performance.now() + this.#timeout;
    while (performance.now() < deadline && this.#control.state.barrier?.id === this.#id && !this.#signal.aborted) {
      const points = this.#arrived(number, record.lanes);
      // Lanes commit their positions in the repartition topic only when they have nothing left to emit.
      if (points && (await shuffles.reached())) return points;
      await sleep(LOOK_EVERY);
    }
    return undefined;
  }

  /** The cut, once all lanes have arrived within one generation of their group. */
  #arrived(generation: number, lanes: number): CutPoint[] | undefined {
    const all = this.#control.arrivals.filter((arrival) => arrival.generation === generation);
    const latest = Math.max(...all.map(({ membership }) => membership));
    const arrivals = all.filter(({ membership }) => membership === latest);
    const complete = new Set(arrivals.flatMap((arrival) => arrival.lanes)).size === lanes;
    return complete ? arrivals.flatMap(({ points }) => points) : undefined;
  }
}

/** Settles what the instances of a stopped generation left open, and fences any that is only suspended. */
export async function fence(kafka: Kafka, id: string, lanes: number): Promise<void> {
  for (let lane = 0; lane < lanes; lane++) (await kafka.transactionalWriter(`${id}-${lane}`)).close();
}

/** Whether a stopped generation has taken all its shuffled records, and emitted all that follows from its positions. */
export async function stoppedAtRest(kafka: Kafka, id: string, record: ApplicationRecord, points: readonly CutPoint[]) {
  const offsets = await kafka.admin.groupOffsets(id);
  const toldOf = (name: string, index: number) =>
    offsets.find(({ topic, partition }) => topic === name && partition === index)?.offset ?? 0;
  const readersOf = (topic: string) => record.inputs.filter((input) => topicsOf(input).includes(topic)).length;
  for (const recorded of record.inputs.filter(({ ends }) => !ends)) {
    const placeOf = placeFinder(recorded);
    for (const { partition, nextOffset } of points.filter(({ input }) => input === recorded.name)) {
      const place = placeOf(partition);
      if (!place || readersOf(place.topic) > 1 || toldOf(place.topic, place.partition) >= nextOffset) continue;
      // Deleting a topic deletes the group's offsets in it, also if it is then created again.
      const now = await kafka.admin.find(place.topic);
      if (now && sameTopic(now.id, topicIdOf(recorded, place.topic))) return false;
    }
  }
  if (record.repartitionId === undefined) return true;
  const topic = topicOf(id, 'repartition');
  const [starts, ends] = [await kafka.admin.offsets(topic, 'earliest'), await kafka.admin.offsets(topic, 'high')];
  for (const [partition, until] of ends.entries()) {
    const cursor = kafka.openPartition(topic, partition, {
      from: Math.max(toldOf(topic, partition), starts[partition]),
      until,
    });
    try {
      for (let read = await cursor.read(1); read; read = await cursor.read(1)) if (read.count > 0) return false;
    } finally {
      cursor.close();
    }
  }
  return true;
}
