import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { from, pipeline, type RejectedRecord, run, tumbling, z } from 'thalweg';
import { results } from 'thalweg/testing';
import { describe, expect, it } from 'vitest';
import { connectKafka } from '../../src/connectors/kafka/index.ts';
import { redrive } from '../../src/engine/redrive/redrive.ts';
import { joined } from '../../src/engine/runtime/output/oversized-records.ts';
import { sharedClient } from '../connectors/kafka/client.ts';
import { cliOk, parseLines } from '../support/cli.ts';
import { BINARY, createTopic, hasKafka, produce, readCommitted, readRows, uniqueName } from '../support/kafka.ts';
import { scratch } from '../support/scratch.ts';

const upTo = (count: number) => Array.from({ length: count }, (_, n) => n);

it('late and rejected records keep their key, headers and position', async () => {
  const flow = () => {
    const events = from<{ ts: number }>('in', { time: 'ts', key: z.string() });
    return {
      counts: events
        .map(({ ts }) => BigInt(ts === 21 ? 'x' : 1))
        .window(tumbling(10))
        .count(),
    };
  };
  const rows = [20, 1, 21, 'never'].map((ts, n) => ({ key: `k${n}`, headers: { h: `${n}` }, value: { ts } }));
  const { late, rejected } = await results(pipeline({ name: 'p', flow }), { inputs: { in: rows }, onError: 'reject' });
  const expected = (n: number) => ({
    key: `k${n}`,
    headers: { h: `${n}` },
    position: { input: 'in', partition: 0, offset: n },
  });
  expect(late).toMatchObject([expected(1)]);
  expect(rejected.sort((a, b) => a.position.offset - b.position.offset)).toMatchObject([expected(2), expected(3)]);
});

describe('a sink that throws', () => {
  function sinking(count: number, errorFor: (n: number) => Error | undefined, onError: 'stop' | 'reject' = 'reject') {
    const [stored, rejected] = [[] as number[], join(scratch(), 'rejected.ndjson')];
    const write = async (records: readonly { value: number }[]) => {
      for (const { value } of records) if (errorFor(value)) throw errorFor(value);
      stored.push(...records.map(({ value }) => value));
    };
    const definition = pipeline({ name: 'p', flow: () => ({ out: from<number>('in').sink(() => ({ write })) }) });
    const { done } = run(definition, {
      inputs: { in: upTo(count) },
      outputs: { rejected },
      onError,
      batchInterval: '1h',
    });
    return { done, stored, rejected: () => parseLines(readFileSync(rejected, 'utf8')) };
  }
  const picky = (n: number) => ([0, 7, 8].includes(n) ? new Error(`no ${n}`) : undefined);

  it('stops the run, and names the way past', () =>
    expect(sinking(10, picky, 'stop').done).rejects.toThrow(/no 0\n.*--on-error reject/));

  it('has only the rows that it refuses rejected, and gets the others in order', async () => {
    const { done, stored, rejected } = sinking(10, picky);
    expect(await done).toMatchObject({ written: { out: 7 }, rejected: 3 });
    expect(stored).toEqual([1, 2, 3, 4, 5, 6, 9]);
    expect(rejected()).toMatchObject(
      [0, 7, 8].map((n) => ({ step: 'out', reason: `no ${n}`, value: n, position: { offset: n } })),
    );
  });

  it.each([
    [3, new Error('fetch failed', { cause: { code: 'ECONNREFUSED' } })],
    [100, new Error('503')],
  ])('is taken to be down, and loses none of %i rows, on %s', async (count, error) => {
    const { done, rejected } = sinking(count, () => error);
    await expect(done).rejects.toThrow(error.message);
    expect(rejected()).toEqual([]);
  });
});

describe.skipIf(!hasKafka)('on Kafka', () => {
  const shared = sharedClient();
  const application = async (partitions = 1) => {
    const [app, topic] = [uniqueName(), await createTopic(partitions)];
    const options = {
      app,
      brokers: shared.brokers,
      untilEnd: true,
      inputs: { in: `kafka:${topic}` },
      outputs: { out: `kafka:${app}-out` },
    };
    return { app, topic, options };
  };
  async function whole(topic: string) {
    const records: RejectedRecord[] = [];
    const parts = async function* () {
      yield* await readRows(topic);
    };
    for await (const record of joined(parts())) records.push(record);
    return records;
  }

  it('bad messages and results that are too large are kept whole, in parts if need be', async () => {
    const { app, topic, options } = await application();
    const values = ['1', 'x'.repeat(700_000), 'y'.repeat(1_000_000), '2500000', '2'];
    for (const value of values) await produce(topic, [{ key: 'k', value }]);
    const padding = pipeline({ name: 'p', flow: () => ({ out: from<number>('in').map((size) => 'z'.repeat(size)) }) });
    await expect(run(padding, options).done).rejects.toThrow(/takes at most .*\n.*--on-error reject/);
    await run(padding, { ...options, onError: 'reject' }).done;
    expect(await readRows(`${app}-out`)).toEqual(['z', 'zz']);
    const kept = await whole(`${app}-rejected`);
    const contents = kept.map(({ bytes, value }) => (bytes ? Buffer.from(bytes, 'base64').toString() : value));
    expect(contents.map((text, index) => text === [values[1], values[2], 'z'.repeat(2_500_000)][index])).toEqual([
      true,
      true,
      true,
    ]);
    expect(kept).toMatchObject([{ step: 'in', key: 'k' }, { step: 'in', key: 'k' }, { step: 'out' }]);

    // Once the input has lost them, the bad messages still come back from their records.
    await shared.kafka.admin.deleteRecords(topic, { 0: 5 });
    const request = { app, places: [`kafka:${app}-rejected`], settings: {} };
    expect(await redrive(shared.kafka, request)).toEqual({
      sent: new Map([[topic, 2]]),
      earlier: 0,
      derived: 0,
      gone: 1,
      foreign: 0,
    });
    expect(
      (await readCommitted(topic)).map(({ key, value }, index) => key === 'k' && value === values[index + 1]),
    ).toEqual([true, true]);
  });

  it('redrive takes no position for one in a topic that has replaced its own', async () => {
    const { app, topic, options } = await application();
    const copying = pipeline({ name: 'p', flow: () => ({ out: from('in') }) });
    const request = { app, places: [`kafka:${app}-rejected`], settings: {} };
    await produce(topic, [{ value: 'bad' }, { value: 'worse' }]);
    await run(copying, options).done;
    await redrive(shared.kafka, request);

    await shared.kafka.admin.deleteTopics([topic]);
    await shared.kafka.admin.createTopic(topic, { partitions: 1 });
    await produce(topic, [{ value: 'new and bad' }, { value: '1' }]);
    const edited = pipeline({ name: 'p', flow: () => ({ out: from('in').map(String) }) });
    await run(edited, { ...options, upgrade: true }).done;
    expect(await redrive(shared.kafka, request)).toMatchObject({ sent: new Map([[topic, 1]]), earlier: 0, foreign: 2 });
    expect((await readCommitted(topic)).map(({ value }) => value)).toEqual(['new and bad', '1', 'new and bad']);
  });

  it('redrive sends each original message back to its partition, once', async () => {
    const { app, topic, options } = await application(2);
    const ts = Date.now();
    const messages = [
      { ts, n: 1 },
      { ts: ts - 60_000, n: 2 },
      { ts, n: -3 },
      { ts, n: 'four' },
    ].map((value, index) => ({
      partition: 1,
      key: `\xff${index}`,
      value: JSON.stringify(value),
      headers: { trace: `t${index}` },
    }));
    await produce(topic, messages, BINARY);
    const counting = (schema: z.ZodType<{ ts: number; n: any }>, check: (n: number) => number) =>
      pipeline({
        name: 'p',
        flow: () => {
          const events = from('in', { time: 'ts', schema });
          const [once, twice] = [events.map(({ n }) => check(n)), events.map(({ n }) => check(n))];
          return { out: once, counts: twice.window(tumbling('1s')).count() };
        },
      });
    const strict = counting(z.object({ ts: z.number(), n: z.number() }), (n) => Array(n).length);
    expect(
      await run(strict, {
        ...options,
        onError: 'reject',
        outputs: { ...options.outputs, counts: `kafka:${app}-counts` },
      }).done,
    ).toMatchObject({ late: 1, rejected: 3 });
    expect((await readCommitted(`${app}-rejected`)).map(({ headers }) => headers.trace).sort()).toEqual([
      't2',
      't2',
      't3',
    ]);

    expect((await readCommitted(`${app}-late`))[0].timestamp).toBeGreaterThanOrEqual(ts);

    const call = ['redrive', '--app', app, '--brokers', shared.brokers];
    expect((await cliOk([...call, '--dry-run'])).stdout).toBe(`Would send 3 messages back to ${topic}.\n`);
    expect((await cliOk([...call, '--only', 'late'])).stdout).toBe(`Sent 1 message back to ${topic}.\n`);
    // Of two at once, one fences the other, or finds the other's work done.
    const request = { app, places: ['late', 'rejected'].map((name) => `kafka:${app}-${name}`), settings: {} };
    const rival = await connectKafka({ brokers: shared.brokers });
    await Promise.allSettled([redrive(shared.kafka, request), redrive(rival, request)]).finally(() => rival.close());
    await redrive(shared.kafka, request);
    expect(await redrive(shared.kafka, request)).toMatchObject({ sent: new Map(), earlier: 3 });
    expect(await readCommitted(topic, BINARY)).toMatchObject([...messages, ...messages.slice(1)]);

    const lenient = counting(z.object({ ts: z.number(), n: z.any() }), (n) => n);
    await run(lenient, { ...options, outputs: { ...options.outputs, counts: `kafka:${app}-counts` } }).done;
    expect(await readRows(`${app}-out`)).toEqual([1, 2, 2, -3, 'four']);
  });
});
