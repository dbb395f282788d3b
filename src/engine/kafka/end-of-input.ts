// When a run whose inputs end is over. Its lanes may be on several instances, so this goes by the group's offsets: every
// input must be committed to its end, and then every shuffle batch that it caused. An instance that leaves before the others
// hands them its lanes, and they don't leave before those are done too.
import type { Kafka } from '../../connectors/kafka/index.ts';
import type { Application } from './application/application.ts';

type Topics = Pick<Application, 'logs' | 'repartition'>;

export class EndOfInput {
  readonly #kafka: Kafka;
  readonly #app: string;
  readonly #application: Topics;
  /** The ends of the repartition topic that are being waited for. */
  #awaited: readonly number[] = [];
  #roundsLeft: number;

  /** `depth` is the most shuffles that a record crosses. */
  constructor(kafka: Kafka, app: string, application: Topics, depth: number) {
    this.#kafka = kafka;
    this.#app = app;
    this.#application = application;
    this.#roundsLeft = depth + 1;
  }

  async reached(): Promise<boolean> {
    const { admin } = this.#kafka;
    const { logs, repartition } = this.#application;
    const committed = new Map(
      (await admin.groupOffsets(this.#app)).map((at) => [`${at.topic}/${at.partition}`, at.offset]),
    );
    const passed = (topic: string, ends: readonly number[], starts: readonly number[] = []) =>
      ends.every(
        (end, partition) => Math.max(committed.get(`${topic}/${partition}`) ?? 0, starts[partition] ?? 0) >= end,
      );

    for (const [topic, ends] of this.#inputEnds(logs)) {
      if (!passed(topic, ends) && !passed(topic, ends, await admin.offsets(topic, 'earliest'))) return false;
    }
    if (!repartition) return true;
    if (!passed(repartition, this.#awaited)) return false;
    // Beside an instance that runs on, shuffle batches never stop. Those of our records are through after a round for each shuffle.
    if (this.#roundsLeft-- <= 0) return true;
    // What was committed before these ends were asked for has sent its shuffle batches below them.
    this.#awaited = await admin.offsets(repartition, 'high');
    return passed(repartition, this.#awaited);
  }

  /** Where two inputs read one topic, the group holds the offset of the one that ends first. */
  #inputEnds(logs: Application['logs']): Map<string, readonly number[]> {
    const byTopic = new Map<string, readonly number[]>();
    for (const { layout, ends = [] } of logs.values()) {
      for (const topic of layout.topics.keys()) {
        const own = layout.places.flatMap((place, number) => (place.topic === topic ? [ends[number] ?? 0] : []));
        byTopic.set(
          topic,
          (byTopic.get(topic) ?? own).map((end, partition) => Math.min(end, own[partition] ?? 0)),
        );
      }
    }
    return byTopic;
  }
}
