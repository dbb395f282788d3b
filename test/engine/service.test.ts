import { Subject } from 'rxjs';
import { from, pipeline, run, tumbling, z } from 'thalweg';
import { drive } from 'thalweg/testing';
import { describe, expect, it } from 'vitest';
import { eventually } from '../support/eventually.ts';
import { createTopic, hasKafka, kafkaBrokers, produceRows, uniqueName } from '../support/kafka.ts';

describe("a run in a host's own server", () => {
  const copying = pipeline({ name: 'copy', flow: () => ({ out: from('in') }) });

  it('tells when it is ready, and gives metrics', async () => {
    const input = new Subject();
    const running = run(copying, { inputs: { in: input } });
    running.output('out').subscribe();
    expect(running.status()).toEqual({ ready: false, reason: 'It is starting.', lag: undefined, partitions: [] });
    await eventually(async () => expect(await running.metrics()).toContain('thalweg_ready 1'));
    for (const n of [1, 2]) input.next(n);
    await eventually(async () =>
      expect(await running.metrics()).toContain('thalweg_records_written_total{output="out"} 2'),
    );
    expect(await running.metrics()).toMatch(/thalweg_batch_processing_seconds_count [12]/);
    expect(running.status()).toMatchObject({ ready: true, partitions: [{ input: 'in', offset: 2 }] });
    await running.stop();
    expect(running.status()).toMatchObject({ ready: false, reason: 'The run has ended.' });
    expect(await running.metrics()).toContain('thalweg_ready 0');
  });

  it.skipIf(!hasKafka)('tells its lag on a topic', async () => {
    const topic = await createTopic(1);
    await produceRows(topic, Array(50).fill(1));
    const gate = new Subject<void>();
    const open = new Promise((resolve) => gate.subscribe({ complete: () => resolve(1) }));
    const waiting = pipeline({
      name: uniqueName(),
      flow: () => ({ out: from('in').mapAsync(() => open, { timeout: 'forever' }) }),
    });
    const settings = { brokers: await kafkaBrokers(), batchSize: 10 };
    const running = run(waiting, {
      ...settings,
      inputs: { in: `kafka:${topic}` },
      outputs: { out: `kafka:${topic}-out` },
    });
    await eventually(() => expect(running.status()).toMatchObject({ ready: true, lag: 40 }));
    gate.complete();
    await eventually(() => expect(running.status().lag).toBe(0));
    await running.stop();
  });
});

describe('the test driver', () => {
  const counting = (name: string, size: number, label = (count: number): unknown => count) =>
    pipeline({
      name,
      flow: () => {
        const events = from<{ ts: number }>('in', { time: 'ts', key: z.string() });
        return { events, counts: events.window(tumbling(size)).count({ name: 'counts' }).map(label) };
      },
    });

  it('gives whole records', async () => {
    const driver = await drive(counting('a', 10));
    await driver.send('in', [{ ts: 3 }], { key: 'k', headers: { trace: 't' } });
    await driver.end();
    expect(driver.takeRecords('events')).toEqual([{ value: { ts: 3 }, key: 'k', time: 3, headers: { trace: 't' } }]);
    expect(driver.takeRecords('counts')).toEqual([
      { value: 1, key: 'k', time: 9, headers: {}, window: { start: 0, end: 10 } },
    ]);
    expect(driver.take('counts')).toEqual([]);
    await expect((await driver.restart()).send('in', [{ ts: 4 }])).rejects.toThrow(/has ended/);
  });

  it('refuses what is no list of records, or no time', async () => {
    const driver = await drive(counting('a', 10));
    await expect(driver.send('in', 'a line')).rejects.toThrow(/Give a list of records/);
    await expect(driver.send('in', { ts: 3 } as never)).rejects.toThrow(/Give a list of records/);
    await expect(driver.advanceTo(new Date('soon'))).rejects.toThrow(/Give a Date or epoch milliseconds/);
  });

  it('restarts from its state and its time, with an edited pipeline too', async () => {
    const first = await drive(counting('a', 10), { lanes: 2 });
    await first.send('in', [{ ts: 3 }, { ts: 12 }], { key: 'k' });
    await first.advanceTo(11);
    await expect(first.restart(counting('a', 20))).rejects.toThrow(/counts/);
    const second = await (await first.restart()).restart(counting('b', 10, (count) => `${count} times`));
    await second.send('in', [{ ts: 5 }, { ts: 13 }], { key: 'k' });
    await second.end();
    expect(second.take('counts')).toEqual(['2 times']);
    expect(second.take('late')).toMatchObject([{ key: 'k', position: { offset: 2 } }]);
    await first.end();
    expect(first.take('counts')).toEqual([1, 1]);
  });
});
