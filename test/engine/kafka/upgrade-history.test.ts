// Which records a rebuild reads, and where it cuts a topic that the live generation does not read.
import { all, from, type Output, pipeline, run, session, tumbling } from 'thalweg';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { partitionOf } from '../../../src/connectors/kafka/records/murmur2.ts';
import { newTopic, range, readMessages, sharedClient } from '../../connectors/kafka/client.ts';
import { eventually } from '../../support/eventually.ts';
import { growTopic, hasKafka, transact, uniqueName } from '../../support/kafka.ts';
import { LONG } from '../../support/long.ts';
import { instanceOf } from './word-app.ts';

const EPOCH = Math.floor(Date.now() / 1e6) * 1e6 - 1e8;
const events = (name = 'a') => from<{ t: number }>(name, { time: 't' });
const counts = (size: number, stream = events()) =>
  stream
    .window(tumbling(size))
    .count({ name: 'counts' })
    .map((count, { window }) => `${window.start}+${size}=${count}`);
const of = (flow: () => Output) => pipeline({ name: 'history', flow: () => ({ out: flow() }) });

describe.skipIf(!hasKafka)('an upgrade', () => {
  const shared = sharedClient();

  /** Sends one record for each time from `start` up to `end`. */
  async function send(topic: string, start: number, end: number, partition = 0) {
    const outbox = shared.kafka.outbox();
    const box = await outbox.topic(topic);
    for (const index of range(end - start)) box.add(partition, null, `{"t":${start + index}}`, Date.now());
    await (await shared.kafka.idempotentWriter()).send(outbox);
  }

  async function topicWith(start: number, end: number, partitions = 1) {
    const topic = await newTopic(shared.kafka, partitions);
    await send(topic, start, end);
    return topic;
  }

  /** Sends a day-old record for each time, stamped `lag` later. A search skips only runs of over 64 records. */
  async function sendStamped(topic: string, start: number, end: number, lag = 0) {
    const [outbox, writer] = [shared.kafka.outbox(), await shared.kafka.idempotentWriter()];
    for (let at = start; at < end; at++)
      (await outbox.topic(topic)).add(0, null, `{"t":${EPOCH + at}}`, EPOCH + at + lag);
    await writer.send(outbox);
    return topic;
  }

  const stamped = async (start: number, end: number, lag = 0) =>
    sendStamped(await newTopic(shared.kafka), start, end, lag);

  async function application(settings: { from?: Date; log?(entry: { message: string }): void } = {}) {
    const [app, out] = [uniqueName(), await newTopic(shared.kafka)];
    const optionsFor = (topics: Record<string, string>, lanes: number) => ({
      ...settings,
      app,
      brokers: shared.brokers,
      lanes,
      upgrade: true,
      inputs: Object.fromEntries(Object.entries(topics).map(([name, topic]) => [name, `kafka:${topic}`])),
      outputs: { out: `kafka:${out}` },
    });
    return {
      start: (flow: () => Output, topics: Record<string, string>) => instanceOf(of(flow), optionsFor(topics, 1)),
      toEnd: (flow: () => Output, topics: Record<string, string>, lanes = 1) =>
        run(of(flow), { ...optionsFor(topics, lanes), untilEnd: true }).done,
      rows: async () => (await readMessages(shared.kafka, out)).map(({ value }) => JSON.parse(value as string)),
    };
  }

  test('rebuilds every window that a partition without records has held open', async () => {
    const [{ toEnd, rows }, a] = [await application(), await topicWith(0, 901, 2)];
    await toEnd(() => counts(100), { a });
    await send(a, 900, 901, 1);
    await toEnd(() => counts(300), { a });
    expect(await rows()).toEqual(['0+300=300', '300+300=300', '600+300=300']);
  });

  test('rebuilds from the records before a long run of late ones', async () => {
    const [{ toEnd, rows }, a] = [await application(), await topicWith(5000, 5200)];
    await send(a, 0, 1000);
    await send(a, 5200, 5201);
    await toEnd(() => counts(100), { a });
    await send(a, 5201, 5501);
    await toEnd(() => counts(500), { a });
    expect((await rows()).at(-1)).toBe('5000+500=500');
  });

  test.each([['is empty', 0], ...(LONG ? [['is behind', 10] as const] : [])])(
    'writes no window again where an added partition %s',
    async (_, length) => {
      const [{ toEnd, rows }, a] = [await application(), await topicWith(0, 401)];
      await toEnd(() => counts(100), { a });
      await growTopic(a, 2);
      if (length > 0) {
        await send(a, 150, 150 + length, 1);
        await toEnd(() => counts(100), { a });
      }
      await Promise.all([send(a, 401, 601), send(a, 590, 601, 1)]);
      await toEnd(() => counts(200), { a });
      expect((await rows()).slice(4)).toEqual(['400+200=210']);
    },
  );

  test.runIf(LONG)('loses no row that has passed a join with a table that has gained a partition', async () => {
    const [{ toEnd, rows }, a, b] = [await application(), await topicWith(0, 451), await topicWith(0, 5)];
    const keyed = (name: string) => events(name).keyBy(({ t }) => t);
    const joined = () => keyed('a').leftJoin(keyed('b').toTable(), (row) => row, { name: 'joined' });
    const flow = (size: number) => () => joined().global().window(tumbling(size)).count({ name: 'counts' });
    await toEnd(flow(100), { a, b });
    await growTopic(b, 2);
    await send(a, 451, 601);
    await toEnd(flow(200), { a, b });
    expect(await rows()).toEqual([100, 100, 100, 100, 200]);
  });

  test.runIf(LONG)('rebuilds from committed records alone, while a transaction is open', async () => {
    const [{ toEnd, rows }, a] = [await application(), await newTopic(shared.kafka)];
    const sendIn = (start: number, end: number, fate?: 'commit' | 'abort') =>
      transact(
        a,
        a,
        range(end - start).map((at) => ({ partition: 0, value: `{"t":${start + at}}` })),
        fate,
      );
    await sendIn(0, 350, 'commit');
    await sendIn(5000, 5300, 'abort');
    await sendIn(350, 450, 'commit');
    await sendIn(0, 900, 'abort');
    await toEnd(() => counts(100), { a });
    await sendIn(450, 601, 'commit');
    await sendIn(500, 1000);
    await toEnd(() => counts(300), { a });
    await sendIn(0, 1, 'abort');
    expect((await rows()).slice(4)).toEqual(['300+300=300']);
  });

  test.runIf(LONG)('reads on in an input that had ended for all()', async () => {
    const [{ toEnd, rows }, a] = [await application(), await topicWith(0, 250)];
    await toEnd(() => events().window(all()).count(), { a });
    await send(a, 250, 401);
    await toEnd(() => counts(100), { a });
    expect(await rows()).toEqual([250, '200+100=100', '300+100=100']);
  });

  test('warns where a rebuild reads a compacted topic as a stream', async () => {
    const said: string[] = [];
    const { toEnd } = await application({ log: ({ message }) => said.push(message) });
    const a = await newTopic(shared.kafka, 1, { 'cleanup.policy': 'compact' });
    await toEnd(() => counts(100), { a });
    await toEnd(() => counts(300), { a });
    expect(said.filter((message) => message.includes(`the topic ${a} is compacted`))).toHaveLength(1);
  });

  test.runIf(LONG)(
    'refuses all() on an input that the live generation reads on in, until that is stopped',
    async () => {
      const [{ start, toEnd, rows }, a] = [await application(), await topicWith(0, 101)];
      const live = start(() => counts(100), { a });
      await eventually(async () => expect(await rows()).toHaveLength(1));
      let [sent, sending] = [101, true];
      const sender = (async () => {
        for (; sending; sent++) await send(a, 100, 101);
      })();
      const whole = () => events().window(all()).count();
      await expect(toEnd(whole, { a }).finally(() => (sending = false))).rejects.toThrow(
        /now feeds all\(\).*\n.*Stop the live/,
      );
      await Promise.all([sender, live.stop()]);
      await toEnd(whole, { a });
      expect(await rows()).toEqual(['0+100=100', sent]);
    },
  );

  test.runIf(LONG)('refuses where retention has cut into those windows', async () => {
    const [{ toEnd }, a] = [await application(), await topicWith(0, 901, 2)];
    await toEnd(() => counts(100), { a });
    await shared.kafka.admin.deleteRecords(a, { 0: 100 });
    await expect(toEnd(() => counts(300), { a })).rejects.toThrow(/retention has removed.*\n.*--partial-history/);
  });

  test.each([['goes on from it', 200], ...(LONG ? [['is a copy of it', 0] as const] : [])])(
    'writes each window once from a topic that replaces a running input and %s',
    async (_, first) => {
      const [{ start, toEnd, rows }, old] = [await application(), await topicWith(0, 201)];
      const live = start(() => counts(100), { a: old });
      await eventually(async () => expect(await rows()).toHaveLength(2));
      await toEnd(() => counts(100), { a: await topicWith(first, 401) });
      await live.done;
      expect(await rows()).toEqual(['0+100=100', '100+100=100', '200+100=100', '300+100=100']);
    },
  );

  test.runIf(LONG)('passes on each record once from a copy of its input, under another name too', async () => {
    const { toEnd, rows } = await application();
    await toEnd(() => events().map(({ t }) => t), { a: await topicWith(0, 200) });
    await toEnd(() => events('b').map(({ t }) => t), { b: await topicWith(0, 400) });
    expect(await rows()).toEqual(range(400));
  });

  test.runIf(LONG).each([
    ['is empty', 0, ['600+300=301']],
    ['is behind', 1, ['0+300=301', '300+300=300', '600+300=301']],
  ])('gives only whole windows with an added stream that %s', async (_, length, expected) => {
    const [{ toEnd, rows }, a, b] = [await application(), await topicWith(0, 801), await topicWith(0, length)];
    const both = () => counts(300, events().merge(events('b')));
    await toEnd(() => counts(100), { a });
    await toEnd(both, { a, b });
    await Promise.all([send(a, 801, 901), send(b, 899, 901)]);
    await toEnd(both, { a, b });
    expect((await rows()).slice(8)).toEqual(expected);
  });

  test('rebuilds the windows that a left join holds open, with the partners of their records', async () => {
    const [{ toEnd, rows }, a, b] = [await application(), await stamped(0, 700), await stamped(0, 700)];
    const orders = () => events().keyBy(({ t }) => t);
    const earlier = () => events('b').keyBy(({ t }) => t + 150);
    const matched = (size: number) => () =>
      orders()
        .leftJoin(earlier(), (_, partner) => Number(partner !== undefined), { within: 200 })
        .keyBy(() => 'all')
        .window(tumbling(size))
        .reduceByKey((sum, each) => sum + each, { name: 'matched' });
    await toEnd(matched(50), { a, b });
    const before = (await rows()).length;
    await Promise.all([sendStamped(a, 700, 810), sendStamped(b, 700, 810)]);
    await toEnd(matched(100), { a, b });
    expect((await rows()).slice(before)).toEqual([100, 100]);
  });

  test.runIf(LONG)('rebuilds a model that has stayed in use across empty windows', async () => {
    const [{ toEnd, rows }, a, b] = [await application(), await stamped(900, 950), await stamped(0, 200)];
    const sizes = {
      format: 'sizes/1',
      fit: (values: Iterable<unknown>) => [...values].length,
      predict: (size: number) => ({ size }),
      unscored: { size: 0 },
    };
    const scored = (size: number) => () =>
      events()
        .apply(events('b').window(tumbling(size)).fit(sizes))
        .map((row) => row.size);
    await sendStamped(b, 940, 950);
    await toEnd(scored(50), { a, b });
    await sendStamped(a, 950, 951);
    await toEnd(scored(100), { a, b });
    expect((await rows()).slice(50)).toEqual([100]);
  });

  test.runIf(LONG)('rebuilds a table with a ttl whose clock is behind the streams', async () => {
    const [{ toEnd, rows }, a, b] = [await application(), await stamped(900, 950), await stamped(0, 100)];
    const table = () =>
      events('b')
        .keyBy(({ t }) => t)
        .toTable({ ttl: 200 });
    const flow = (size: number) => () => {
      const rowCount = table()
        .groupBy(() => size)
        .count({ name: `rows${size}` });
      return counts(size).unwindow().merge(rowCount.toStream().map(String));
    };
    await toEnd(flow(100), { a, b });
    await sendStamped(b, 100, 101);
    await toEnd(flow(200), { a, b });
    expect((await rows()).at(-1)).toBe('101');
  });

  test.runIf(LONG)('loses no window of a partitioned input that a rescale lets close', async () => {
    const [{ start, toEnd, rows }, a] = [await application(), await newTopic(shared.kafka, 2)];
    const outbox = shared.kafka.outbox();
    for (const [partition, length] of [301, 101].entries()) {
      const key = [...'abcdefgh'].find((each) => partitionOf(Buffer.from(each), 2) === partition) as string;
      for (const t of range(length)) (await outbox.topic(a)).add(partition, key, `{"t":${t}}`, Date.now());
    }
    await (await shared.kafka.idempotentWriter()).send(outbox);
    const flow = () =>
      from<{ t: number }, string>('a', { time: 't', key: z.string(), partitioned: true, idle: 'forever' })
        .window(tumbling(100))
        .count();
    const live = start(flow, { a });
    await eventually(async () => expect(await rows()).toHaveLength(2));
    await toEnd(flow, { a }, 2);
    await live.done;
    expect(await rows()).toEqual([100, 100, 100, 100]);
  });

  test.runIf(LONG)('goes by the new time of an input that had the timestamps of its messages', async () => {
    const [{ toEnd, rows }, a] = [await application(), await stamped(0, 150, 500)];
    await toEnd(() => from('a').filter(() => false), { a });
    await sendStamped(a, 150, 310, 500);
    await toEnd(() => events().window(tumbling(100)).count(), { a });
    expect(await rows()).toEqual([100, 100]);
  });

  test.runIf(LONG)('loses no window that a shorter grace lets close', async () => {
    const [{ start, toEnd, rows }, a] = [await application(), await topicWith(0, 301)];
    const live = start(() => counts(100, from('a', { time: 't', grace: 200 })), { a });
    await eventually(async () => expect(await rows()).toHaveLength(1));
    // Without a file, it takes another function to make another version.
    await toEnd(() => counts(100).map(String), { a });
    await live.done;
    expect(await rows()).toEqual(['0+100=100', '100+100=100', '200+100=100']);
  });

  test.runIf(LONG)(
    'reads a record that leads its timestamp within maxAhead, in a rebuild and at a first start',
    async () => {
      const [{ toEnd, rows }, a] = [await application(), await stamped(0, 100)];
      await sendStamped(a, 950, 951, -850);
      await sendStamped(a, 100, 930);
      const flow = (size: number) => () => from('a', { time: 't', maxAhead: 1000 }).window(tumbling(size)).count();
      await toEnd(flow(50), { a });
      await sendStamped(a, 930, 1010);
      await toEnd(flow(100), { a });
      expect((await rows()).at(-1)).toBe(101);

      const first = await application({ from: new Date(EPOCH + 900) });
      await first.toEnd(flow(100), { a });
      expect(await first.rows()).toEqual([101]);
    },
  );

  test.runIf(LONG)('rebuilds the windows of another input that an open session holds back', async () => {
    const [{ toEnd, rows }, a, b] = [await application(), await stamped(0, 400), await stamped(0, 400)];
    const flow = (size: number) => () =>
      events().window(session(15)).unwindow().merge(events('b')).window(tumbling(size)).count({ name: 'counts' });
    await toEnd(flow(50), { a, b });
    await Promise.all([sendStamped(a, 450, 460), sendStamped(b, 450, 460)]);
    await toEnd(flow(100), { a, b });
    expect(await rows()).toEqual([200, 200, 200, 200]);
  });
});
