import { expect, test } from 'vitest';
import type { Headers } from '../../../src/base/values.ts';
import type { Messages, TopicOutbox } from '../../../src/connectors/kafka/index.ts';
import { PartJoiner, sendEnvelope } from '../../../src/engine/kafka/repartition.ts';

interface Sent {
  key: string;
  value: Buffer;
  headers?: Headers;
}

function sent(sender: number, ...shuffled: string[]): Sent[] {
  const messages: Sent[] = [];
  const add = (_: number, key: string, value: Buffer, __: number, headers?: Headers) =>
    messages.push({ key, value, headers });
  const topic = { maxRecordBytes: 100, add } as unknown as TopicOutbox;
  for (const shuffleBatch of shuffled) sendEnvelope(topic, 0, { sender, number: 1, bytes: Buffer.from(shuffleBatch) });
  return messages;
}

function receive(joiner: PartJoiner, log: Sent[], to: number): string[] {
  const { from } = joiner.position;
  const messages = {
    count: to - from,
    nextOffset: to,
    offsets: log.map((_, index) => from + index),
    value: (index: number) => log[from + index].value,
    keyText: (index: number) => log[from + index].key,
    headers: (index: number) => log[from + index].headers,
  };
  return joiner.join(messages as unknown as Messages).map(({ bytes }) => String(bytes));
}

test('envelopes whose parts are interleaved arrive once and whole, wherever the receiver restarts', () => {
  const [ones, twos] = [sent(1, 'the first is long', 'tiny', 'so is the third'), sent(2, 'a', 'another long one here')];
  const log = ones.flatMap((message, index) => [message, ...twos.slice(index, index + 1)]);
  const whole = receive(new PartJoiner({ from: 0, next: 0 }), log, log.length);
  expect(whole).toEqual(['a', 'the first is long', 'tiny', 'another long one here', 'so is the third']);
  for (let cut = 0; cut <= log.length; cut++) {
    const before = new PartJoiner({ from: 0, next: 0 });
    const early = receive(before, log, cut);
    const after = new PartJoiner(before.position);
    expect([...early, ...receive(after, log, log.length)]).toEqual(whole);
    expect(after.position).toEqual({ from: log.length, next: log.length });
  }
});
