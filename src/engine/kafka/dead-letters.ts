// A position names an input, and an upgrade or a reset may bind that to another topic. Dead-letter topics outlast both,
// so their records also say which topic the position is in.
import type { TopicLog } from '../../connectors/kafka/index.ts';
import type { OutputRecord } from '../../connectors/log.ts';
import type { LateRecord, RejectedRecord } from '../runtime/output/side-records.ts';

/** It is a stored format. Records that were not written to a topic have no `topic`. */
export type DeadLetter = (LateRecord | RejectedRecord) & { topic?: { name: string; id: string } };

export function withTopic(record: OutputRecord, logs: ReadonlyMap<string, TopicLog>): OutputRecord {
  const letter = record.value as DeadLetter;
  const place = letter.position && logs.get(letter.position.input)?.layout.places[letter.position.partition];
  return place ? { ...record, value: { ...letter, topic: { name: place.topic, id: place.topicId } } } : record;
}
