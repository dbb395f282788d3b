// Where an application starts. The expected rows are worked out by hand from events that stand 1 s apart.
import { join } from 'node:path';
import { from, pipeline, replay, run, tumbling, z } from 'thalweg';
import { describe, expect, it } from 'vitest';
import { range, sharedClient } from '../../connectors/kafka/client.ts';
import { cli } from '../../support/cli.ts';
import { createTopic, hasKafka, produceRows, readRows, uniqueName } from '../../support/kafka.ts';
import { scratch } from '../../support/scratch.ts';

const START = Date.UTC(2024, 0, 1);
const events = () => from('events', { schema: z.object({ id: z.number(), ts: z.number() }), time: 'ts' });
const of = (flow: () => any) => pipeline({ name: 'starting', flow: () => ({ out: flow() }) });
const copying = of(events);
const ids = of(() => events().map(({ id }) => id));
const windows = of(() =>
  events()
    .window(tumbling('10s'))
    .count()
    .map((count, { window }) => [(window.start - START) / 1000, count]),
);
const numbering = of(() => events().stateful({ initial: () => 0, onRecord: ({ id }, step) => [[id, step.state++]] }));
const ascending = (rows: number[]) => rows.sort((a, b) => a - b);
const between = (first: number, end: number) => range(end - first).map((index) => first + index);

it('--from is refused where no topic is read', async () => {
  const options = { inputs: { events: [] }, outputs: { out: join(scratch(), 'out.ndjson') } };
  await expect(run(ids, { ...options, from: 'latest' }).done).rejects.toThrow(/reads none.*\n.*thalweg replay/);
  await expect(run(ids, { ...options, history: { events: 'a/' } }).done).rejects.toThrow(/goes on in a topic/);
});

describe.skipIf(!hasKafka)('a first start', () => {
  const shared = sharedClient();

  /** Event `id` is at offset `id >> 1` of partition `id % 2`. */
  async function topicWith(count: number) {
    const topic = await createTopic(2, { config: { 'retention.ms': -1 } });
    const send = (first: number, end: number) =>
      produceRows(
        topic,
        between(first, end).map((id) => ({ id, ts: START + 1000 * id })),
        ({ id }) => ({ partition: id % 2 }),
      );
    await send(0, count);
    const reading = { brokers: shared.brokers, inputs: { events: `kafka:${topic}` } };
    const application = (what: any, app = uniqueName()) => ({
      app,
      async rows(more: object) {
        await run(what, {
          ...reading,
          app,
          outputs: { out: `kafka:${app}-out` },
          untilEnd: true,
          idle: 'forever',
          ...more,
        }).done;
        return readRows(`${app}-out`);
      },
    });
    return { topic, send, reading, application };
  }

  it('at latest takes only what comes after it, and a later start goes on from there', async () => {
    const { send, application } = await topicWith(10);
    const { rows } = application(ids);
    expect(await rows({ from: 'latest' })).toEqual([]);
    await send(10, 14);
    expect(ascending(await rows({ from: 'latest' }))).toEqual([10, 11, 12, 13]);
  });

  it('at offsets takes exactly those, and refuses some that do not exist', async () => {
    const { application } = await topicWith(10);
    const { rows } = application(ids);
    await expect(rows({ from: 'offset:6' })).rejects.toThrow(/offset 6, but partition 0 of .* ends at 5/);
    expect(ascending(await rows({ from: '0:4,1:3' }))).toEqual([7, 8, 9]);
  });

  it('at a time gives whole windows from then on', async () => {
    const { application } = await topicWith(45);
    expect(await application(windows).rows({ from: new Date(START + 25_000) })).toEqual([
      [20, 10],
      [30, 10],
    ]);
  });

  it('builds state in its warm-up, and writes none of it, also after a restart', async () => {
    const { send, application } = await topicWith(20);
    const { rows } = application(numbering);
    expect(await rows({ from: 'latest', warmup: '5s', batchSize: 2, maxBatches: 1 })).toEqual([]);
    await send(20, 24);
    expect(await rows({})).toEqual([
      [20, 5],
      [21, 6],
      [22, 7],
    ]);
  });

  it('reads from an archive what retention has deleted, as does a replay', async () => {
    const { topic, send, reading, application } = await topicWith(30);
    const history = { events: join(scratch(), 'archive/') };
    await replay(copying, { ...reading, outputs: { out: history.events } }).done;
    await send(30, 40);
    await shared.kafka.admin.deleteRecords(topic, { 0: 15, 1: 8 });

    const { rows } = application(ids);
    await rows({ history, batchSize: 3, maxBatches: 2 });
    await expect(rows({})).rejects.toThrow(/are gone/);
    expect(ascending(await rows({ history }))).toEqual(range(40));

    const replayed: number[] = [];
    for await (const id of replay(ids, { ...reading, history, from: new Date(START + 5000) }).output('out'))
      replayed.push(id);
    expect(ascending(replayed)).toEqual(between(5, 40));

    await shared.kafka.admin.deleteRecords(topic, { 0: 17 });
    const where = ['--brokers', shared.brokers, '--in', `kafka:${topic}`, '--history', history.events];
    const { code, stderr } = await cli(['replay', 'archive', ...where]);
    expect([code, stderr]).toEqual([1, expect.stringMatching(/with its history, partition 0: 2 records are gone/)]);
  });
});
