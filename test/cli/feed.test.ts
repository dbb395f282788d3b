import { readFileSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { cli, cliOk, parseLines, startCli } from '../support/cli.ts';
import { hasKafka, kafkaBrokers, readCommitted, uniqueName } from '../support/kafka.ts';
import { scratch } from '../support/scratch.ts';

const ORDERS = [
  { id: '007', ts: '2024-03-01 00:00:00', amount: 1.5 },
  { id: '008', ts: '2024-03-01 00:00:10', amount: 2 },
  { id: '007', ts: '2024-03-01 00:00:20', amount: 3 },
];

function withOrders() {
  const cwd = scratch();
  const lines = ORDERS.map(({ id, ts, amount }) => `${id};${ts};${String(amount).replace('.', ',')}\r\n`);
  writeFileSync(join(cwd, 'orders.csv'), `id;ts;amount\r\n${lines.join('')}`);
  return { cwd };
}

describe('thalweg feed', () => {
  it('converts from format to format', async () => {
    const call = withOrders();
    const { stderr } = await cliOk(['feed', 'orders.csv', 'orders.parquet', '--delimiter', ';'], call);
    expect(stderr).toMatch(/^Sent 3 records to orders.parquet/);
    const { stdout } = await cliOk(['feed', 'orders.parquet', '-', '--to-format', 'csv'], call);
    expect(stdout.split(/\r?\n/).slice(0, 2)).toEqual(['id,ts,amount', '007,2024-03-01 00:00:00,1.5']);
    expect((await cliOk(['feed', '-', '-', '--format', 'csv'], { input: stdout })).rows()).toEqual(ORDERS);
  });

  it("loops, and stamps each record as the paper's generator does", async () => {
    const rows = (await cliOk(['feed', 'orders.csv', '-', '--loop', '--stamp', '--count', '7'], withOrders())).rows();
    expect(rows.map((row) => [row.sequence_id, row.index, row.amount])).toEqual(
      [0, 1, 2, 3, 4, 5, 6].map((n) => [n, n % 3, ORDERS[n % 3].amount]),
    );
    expect(new Set(rows.map(({ uuid }) => uuid)).size).toBe(7);
    expect(rows[0].utc).toMatch(/^\d{4}-.*Z$/);
  });

  it('shuffles by its seed, and loses nothing', async () => {
    const numbers = Array.from({ length: 50 }, (_, n) => n);
    const input = numbers.map((n) => `{"n":${n}}\n`).join('');
    const shuffle = async (seed: string) =>
      (await cliOk(['feed', '-', '-', '--random', '--seed', seed], { input })).rows().map(({ n }) => n);
    const [first, again, other] = await Promise.all(['1', '1', '2'].map(shuffle));
    expect(first).toEqual(again);
    expect(first).not.toEqual(other);
    expect(first.toSorted((a, b) => a - b)).toEqual(numbers);
  });

  it('is never ahead of its rate, or of the pace of its records', async () => {
    const span = async (...flags: string[]) => {
      const { stderr } = await cliOk(['feed', 'orders.csv', '-', ...flags], withOrders());
      return Number(/in ([\d.]+) s/.exec(stderr)?.[1]);
    };
    const spans = await Promise.all([span('--rate', '5'), span('--time', 'TS', '--speed', '50')]);
    for (const seconds of spans) expect(seconds).toBeGreaterThanOrEqual(0.4);
  });

  it("sends generated data, a demo's input and this host's load", async () => {
    const rowsOf = async (...args: string[]) => (await cliOk(['feed', ...args])).rows();
    const [events, messages, metrics] = await Promise.all([
      rowsOf('generate:events', '-', '--count', '6000'),
      rowsOf('demo:archive', '-'),
      rowsOf('host', '-', '--rate', '20', '--count', '2'),
    ]);
    expect([events.length, Object.keys(events[0])]).toEqual([6000, ['key', 'ts', 'value']]);
    expect(new Set(messages.map(({ uuid }) => uuid)).size).toBe(20);
    expect(metrics.map(({ host }) => host)).toEqual([hostname(), hostname()]);
    for (const { cpu, memory } of metrics) expect(cpu >= 0 && cpu <= 100 && memory > 0 && memory < 100).toBe(true);
  });

  it('ends an endless feed in good order at a signal, or when its reader goes', async () => {
    const signalled = startCli(['feed', 'generate:events', '-', '--to-format', 'json', '--rate', '100']);
    await signalled.until(/key-/);
    const { code, stdout, stderr } = await signalled.kill('SIGTERM');
    expect([code, stderr]).toEqual([0, expect.stringContaining(`Sent ${JSON.parse(stdout).length} record`)]);

    const unread = startCli(['feed', 'generate:events', '-']);
    await unread.until(/key-/);
    unread.child.stdout.destroy();
    expect((await unread.exit).code).toBe(0);
  });

  it('stops at a bad record, or keeps it aside', async () => {
    const call = { cwd: scratch(), input: '{"n":1}\n{oops\n{"n":2}\n' };
    const stopped = await cli(['feed', '-', '-'], call);
    expect([stopped.code, stopped.rows()]).toEqual([1, [{ n: 1 }]]);
    expect(stopped.stderr).toMatch(/^standard input, line 2: .*\n.*--rejected/);
    expect((await cliOk(['feed', '-', '-', '--rejected', 'bad.ndjson'], call)).rows()).toEqual([{ n: 1 }, { n: 2 }]);
    expect(parseLines(readFileSync(join(call.cwd, 'bad.ndjson'), 'utf8'))).toMatchObject([{ text: '{oops' }]);
  });

  it.each([
    [['orders.csv', './orders.csv'], 2, /would overwrite the input/],
    [['orders.csv', 'kafka:orders'], 2, /no broker is named/],
    [['orders.csv', '-', '--key', 'idd'], 1, /line 2: it has no column "idd". Did you mean "id"\?/],
    [['orders.csv', '-', '--speed', '2'], 2, /--time/],
    [['orders.csv', '-', '--rate', '0'], 2, /a number above 0/],
    [['generate:evnts', '-'], 2, /Did you mean "events"/],
  ])('refuses %j', async (args, code, message) => {
    expect(await cli(['feed', ...args], withOrders())).toMatchObject({
      code,
      stdout: '',
      stderr: expect.stringMatching(message),
    });
  });
});

describe.skipIf(!hasKafka)('thalweg feed on Kafka', () => {
  let env: Record<string, string>;
  beforeAll(async () => {
    env = { KAFKA_BROKERS: await kafkaBrokers() };
  });

  it('creates a topic, gives messages their keys and times, and reads them back', async () => {
    const [topic, call] = [uniqueName(), { ...withOrders(), env }];
    const flags = ['--key', 'id', '--time', 'ts', '--partitions', '3'];
    await cliOk(['feed', 'orders.csv', `kafka:${topic}`, ...flags], call);
    const messages = (await readCommitted(topic)).sort((a, b) => a.timestamp - b.timestamp);
    expect(messages.map(({ key, timestamp, value }) => [key, timestamp, JSON.parse(value as string)])).toEqual(
      ORDERS.map((order, index) => [order.id, Date.UTC(2024, 2, 1, 0, 0, 10 * index), order]),
    );
    expect((await cliOk(['feed', `kafka:${topic}`, '-'], call)).rows()).toEqual(ORDERS);
  });

  it('deals lines without a key over the partitions, as plain text', async () => {
    const topic = uniqueName();
    await cliOk(['feed', '-', `kafka:${topic}`, '--format', 'text', '--partitions', '2'], {
      env,
      input: 'a b\nc\nd\n',
    });
    const messages = await readCommitted(topic);
    expect(messages.map(({ partition, value }) => `${partition} ${value}`)).toEqual(['0 a b', '0 d', '1 c']);
  });
});
