// Writes the differences between a replay and a live output back to its topic, all in one transaction.
import { type Kafka, messageWriter, type TransactionalWriter } from '../../connectors/kafka/index.ts';
import type { OutputRecord } from '../../connectors/log.ts';
import type { WriteOptions } from '../../formats/settings.ts';
import { fingerprint } from '../../state/fingerprint.ts';
import type { Compared } from '../compare/comparison.ts';
import type { Change } from '../compare/differences.ts';
import type { Entry } from '../compare/side.ts';
import { fieldOf } from '../fields.ts';
import type { Target } from './checks.ts';
import { headerOf, type RepairMark } from './header.ts';

/** All of a repair is sent in this time, or none of it counts. Readers of the topic wait as long after a crash. */
const TIMEOUT = 120_000;
const FLUSH_BYTES = 8 * 2 ** 20;
const AT_A_TIME = 1000;

export interface RepairCounts {
  added: number;
  changed: number;
  removed: number;
}

/** Leaves out rows that the application has not closed, and those that an earlier repair wrote as they are now. */
export const dueChanges = (changes: readonly Change[]): Change[] =>
  changes.filter(
    ({ was, is }) => !is || !(is.open || (was?.repaired !== undefined && was.repaired === fingerprint(is.value))),
  );

const kindOf = ({ was, is }: Change): RepairMark['kind'] => (!was ? 'added' : is ? 'changed' : 'removed');

export function countsOf(changes: readonly Change[]): RepairCounts {
  const counts = { added: 0, changed: 0, removed: 0 };
  for (const change of changes) counts[kindOf(change)]++;
  return counts;
}

/**
 * Open it before the topic is read. That aborts a repair that was killed, and fences one that is still under way, which
 * would write the same corrections again.
 */
export const openRepair = (kafka: Kafka, { app }: Target): Promise<TransactionalWriter> =>
  kafka.transactionalWriter(`${app}-repair`, { timeout: TIMEOUT });

export async function writeRepair(
  kafka: Kafka,
  writer: TransactionalWriter,
  { topic }: Target,
  { changes, by }: Compared,
  options: WriteOptions,
): Promise<void> {
  const outbox = kafka.outbox();
  // A row that passes its input's bytes on has lost them by now, so it is encoded as any other.
  const rows = await messageWriter(kafka, outbox, topic, { ...options, unchanged: false });
  const messages = await outbox.topic(topic, { compression: kafka.settings.compression });
  const mark = (kind: RepairMark['kind'], { value, time = 0 }: Entry, was?: Entry, hash?: string) => {
    const row = Object.fromEntries(by.map((field) => [field, fieldOf(value, field)]));
    const replaces = was?.message && { partition: was.message.partition, offset: was.message.offset };
    return headerOf({ topic, kind, time, row, replaces, hash });
  };
  async function inParts<T>(items: readonly T[], add: (part: T[]) => unknown): Promise<void> {
    for (let first = 0; first < items.length; first += AT_A_TIME) {
      await add(items.slice(first, first + AT_A_TIME));
      if (outbox.size > FLUSH_BYTES) await writer.send(outbox);
    }
  }

  // 1. Tombstones go first, so that none deletes a new row of the same key and time. A row whose key has changed gets one too.
  const withdrawn = changes.flatMap(({ was, is }) => (was && was.key !== is?.key ? [was] : []));
  await inParts(withdrawn, (part) => {
    for (const was of part) {
      const { partition, key, timestamp } = was.message as NonNullable<Entry['message']>;
      messages.add(partition, key, null, timestamp, mark('removed', was, was));
    }
  });

  // 2. The rows, in order of time. One without a key goes where the message is that it replaces.
  const records = changes.flatMap(({ was, is }): OutputRecord[] => {
    if (!is?.record) return [];
    const headers = { ...is.record.headers, ...mark(kindOf({ was, is }), is, was, fingerprint(is.value)) };
    return [{ ...is.record, headers, partition: was?.message?.partition ?? is.record.partition }];
  });
  await inParts(
    records.sort((a, b) => a.time - b.time),
    (part) => rows.write(part),
  );

  await writer.commit(outbox);
}
