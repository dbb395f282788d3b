// Topics with neither `time` nor `grace`, where nothing is late.
import { from, hopping, type Output, pipeline, run, tumbling } from 'thalweg';
import { describe, expect, test } from 'vitest';
import { createTopic, hasKafka, kafkaBrokers, produce, produceRows, uniqueName } from '../../support/kafka.ts';

describe.skipIf(!hasKafka)('a topic of two partitions, of which one is silent', () => {
  const T = 1_700_000_000_000;

  /** Partition 0 gets a message at 25; then partition 1 gets one from the past, and partition 0 one at 99. */
  async function withStraggler(flow: () => Output, settings = {}) {
    const [brokers, topic] = [await kafkaBrokers(), await createTopic(2, { config: { 'retention.ms': -1 } })];
    const options = { brokers, app: uniqueName(), inputs: { in: `kafka:${topic}` }, untilEnd: true, ...settings };
    const rounds: { rows: unknown[]; late: number; idle: number; warnings: string[] }[] = [];
    for (const [partition, time] of [
      [0, 25],
      [1, 3],
      [0, 99],
    ]) {
      await produce(topic, [{ partition, timestamp: T + time, value: `${time}` }]);
      const running = run(pipeline({ name: 'silent', flow: () => ({ out: flow() }) }), options);
      const rows: unknown[] = [];
      running.output('out').subscribe((row) => rows.push(row));
      rounds.push({ rows, ...(await running.done) });
    }
    return rounds;
  }

  const stamped = () =>
    from<number>('in').stateful({ initial: () => 0, onRecord: (n, { time }) => [`${n}@${time - T}`] });

  test('holds nothing back, and its record acts at the watermark and is counted', async () => {
    const rounds = await withStraggler(stamped);
    expect(rounds.map(({ rows, late, idle }) => [...rows, late, idle])).toEqual([
      ['25@25', 0, 0],
      ['3@25', 0, 1],
      ['99@99', 0, 0],
    ]);
    expect(rounds[1].warnings.join()).toContain('acted at the watermark');
  });

  test('is waited for if an idle time is given', async () => {
    const rounds = await withStraggler(stamped, { idle: '1h' });
    expect(rounds.map(({ rows }) => rows)).toEqual([[], ['3@3'], []]);
  });

  test('counts in the windows that are open when it comes', async () => {
    const counts = (name: string, windowed: any) =>
      windowed
        .count()
        .map((count: number, { window }: any) => `${name} ${window.start - T}=${count}`)
        .unwindow();
    const rounds = await withStraggler(() =>
      counts('tumbling', from('in').window(tumbling(10))).merge(
        counts('panes', from('in').window(hopping(20, 10))),
        counts('copies', from('in').window(hopping(20, 10)).filter(Boolean)),
      ),
    );
    expect(rounds.flatMap(({ rows }) => rows).sort()).toEqual([
      'copies 10=2',
      'copies 20=2',
      'panes 10=2',
      'panes 20=2',
      'tumbling 20=2',
    ]);
  });
});

test.skipIf(!hasKafka)(
  'a time that leads its message by more than maxAhead is rejected, and makes nothing late',
  async () => {
    const [brokers, topic, now] = [await kafkaBrokers(), await createTopic(), Date.now()];
    await produceRows(topic, [{ ts: now + 3_600_000 }, { ts: now }, { ts: now + 1 }]);
    const flow = () => ({ out: from<{ ts: number }>('in', { time: 'ts', maxAhead: '5m' }).lastN(1) });
    const running = run(pipeline({ name: 'ahead', flow }), {
      brokers,
      app: uniqueName(),
      inputs: { in: `kafka:${topic}` },
      untilEnd: true,
    });
    running.output('out').subscribe();
    const { written, late, rejected, warnings } = await running.done;
    expect([written.out, late, rejected]).toEqual([2, 0, 1]);
    expect(warnings.join()).toContain("over 5m ahead of its message's timestamp");
  },
);
