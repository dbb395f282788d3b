// Kafka's own Java consumer reads the outputs, committed, and they are compared with the oracle's.
import { askJava } from '../../scripts/kafka/peer.js';

export interface Comparison {
  expected: number;
  lost: number;
  doubled: number;
  /** Rows that the oracle does not have. */
  changed: number;
  /** The first row that is lost, to look for in the inputs. */
  firstLost?: string;
}

export async function consumerRows(brokers: string, topic: string): Promise<any[]> {
  const messages = await askJava<{ value: string }[]>({ action: 'read', brokers, topic });
  return messages.map(({ value }) => JSON.parse(value));
}

export function compare(expected: readonly object[], actual: readonly object[]): Comparison {
  const textOf = (row: object) => JSON.stringify(Object.entries(row).sort());
  const owed = new Map<string, number>();
  for (const text of expected.map(textOf)) owed.set(text, (owed.get(text) ?? 0) + 1);
  const comparison: Comparison = { expected: expected.length, lost: 0, doubled: 0, changed: 0 };
  for (const text of actual.map(textOf)) {
    const count = owed.get(text);
    if (count === undefined) comparison.changed++;
    else if (count === 0) comparison.doubled++;
    else owed.set(text, count - 1);
  }
  for (const [text, count] of owed) {
    comparison.lost += count;
    if (count > 0) comparison.firstLost ??= text;
  }
  return comparison;
}
