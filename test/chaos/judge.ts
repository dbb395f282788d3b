// Kafka's own console consumer reads the outputs, committed, and they are compared with the oracle's.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { javaOptions } from '../../scripts/kafka/cluster.js';
import { askJava } from '../../scripts/kafka/peer.js';

export interface Comparison {
  expected: number;
  lost: number;
  doubled: number;
  /** Rows that the oracle does not have. */
  changed: number;
}

export async function consoleRows(brokers: string, topic: string): Promise<any[]> {
  const reading = [
    '--topic',
    topic,
    '--from-beginning',
    '--isolation-level',
    'read_committed',
    '--timeout-ms',
    '30000',
  ];
  const args = ['org.apache.kafka.tools.consumer.ConsoleConsumer', '--bootstrap-server', brokers, ...reading];
  const { stdout } = await promisify(execFile)('java', [...javaOptions(), ...args], { maxBuffer: 2 ** 30 });
  return stdout.split('\n').flatMap((line) => (line ? [JSON.parse(line)] : []));
}

/** The same judgement from the Java consumer that is already running, which knows where a topic ends. */
export async function consumerRows(brokers: string, topic: string): Promise<any[]> {
  const messages = await askJava<{ value: string }[]>({ action: 'read', brokers, topic });
  return messages.map(({ value }) => JSON.parse(value));
}

export function compare(expected: readonly object[], actual: readonly object[]): Comparison {
  const textOf = (row: object) => JSON.stringify(Object.entries(row).sort());
  const owed = new Map<string, number>();
  for (const text of expected.map(textOf)) owed.set(text, (owed.get(text) ?? 0) + 1);
  const comparison = { expected: expected.length, lost: 0, doubled: 0, changed: 0 };
  for (const text of actual.map(textOf)) {
    const count = owed.get(text);
    if (count === undefined) comparison.changed++;
    else if (count === 0) comparison.doubled++;
    else owed.set(text, count - 1);
  }
  for (const count of owed.values()) comparison.lost += count;
  return comparison;
}
