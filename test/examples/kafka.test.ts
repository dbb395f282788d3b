// The worked examples that need Kafka.
import { join } from 'node:path';
import pg from 'pg';
import { run } from 'thalweg';
import { describe, expect, it, onTestFinished } from 'vitest';
import changeData from '../../examples/change-data/pipeline.ts';
import { range } from '../connectors/kafka/client.ts';
import { cliOk } from '../support/cli.ts';
import { createTopic, hasKafka, kafkaBrokers, produce, produceRows, readRows, uniqueName } from '../support/kafka.ts';
import { underKills } from '../support/kills.ts';
import { hasPostgres, startPostgres } from '../support/postgresql.ts';
import { ROOT } from '../support/root.ts';
import { scratch } from '../support/scratch.ts';

const START = Date.UTC(2024, 2, 1);

it.skipIf(!hasKafka)(
  'change-data joins as of the time of an order, and counts down when a row moves or goes',
  async () => {
    const [brokers, app] = [await kafkaBrokers(), uniqueName()];
    const [products, orders] = [
      await createTopic(2, { config: { 'cleanup.policy': 'compact' } }),
      await createTopic(2),
    ];
    const change = (id: number, second: number, category: string | null) => ({
      key: JSON.stringify({ id }),
      value: JSON.stringify({
        after: category && { name: `p${id}`, category },
        source: { ts_ms: START + second * 1000 },
      }),
    });
    const tombstone = { key: '{"id":2}', value: null };
    await produce(products, [
      change(1, 0, 'tea'),
      change(2, 1, 'tea'),
      change(1, 20, 'gifts'),
      change(2, 40, null),
      tombstone,
    ]);
    const placed = [
      [1, 10],
      [2, 10],
      [1, 30],
      [2, 30],
      [2, 50],
      [1, 500],
      [1, 500],
    ];
    const rows = placed.map(([product, second], order) => ({ order, product, ts: START + second * 1000 }));
    await produceRows(orders, rows, (_, index) => ({ partition: index % 2 }));

    const inputs = { products: `kafka:${products}`, orders: `kafka:${orders}` };
    const outputs = { sales: `kafka:${app}-sales`, categories: `kafka:${app}-categories` };
    expect(await run(changeData, { brokers, app, inputs, outputs, untilEnd: true, batchSize: 1 }).done).toMatchObject({
      late: 0,
      rejected: 0,
    });

    const sales = (await readRows(`${app}-sales`)).sort((a, b) => a.order - b.order);
    expect(sales.map(({ category }) => category)).toEqual(['tea', 'tea', 'gifts', 'tea', null]);
    const counts = await readRows(`${app}-categories`);
    const of = (name: string) => counts.filter(({ category }) => category === name).map((row) => row.products);
    expect([Math.max(...of('tea')) > 0, of('tea').at(-1), of('gifts')]).toEqual([true, 0, [1]]);
  },
);

describe.skipIf(!hasKafka || !hasPostgres)('postgres-sink', () => {
  it('holds each payment once after ten kills, and a replay leaves the table alone', { timeout: 600_000 }, async () => {
    const [brokers, topic, env] = [await kafkaBrokers(), await createTopic(2), await startPostgres()];
    const database = new pg.Client({ host: env.PGHOST, user: env.PGUSER, database: env.PGDATABASE });
    await database.on('error', () => {}).connect();
    onTestFinished(() => database.end());
    await database.query(
      'CREATE TABLE payments (id text PRIMARY KEY, account text, cents bigint, paid_at timestamptz)',
    );
    const cents = async () =>
      (await database.query('SELECT cents::int FROM payments ORDER BY 1')).rows.map((row) => row.cents);
    const amounts = range(6000).map((index) => index * 20);
    const payments = amounts.map((amount, index) => ({ account: `a${index % 7}`, cents: amount, ts: START + index }));
    await produceRows(topic, payments, (_, index) => ({ partition: index % 2 }));

    const call = { cwd: scratch(), env };
    const source = [join(ROOT, 'examples/postgres-sink/pipeline.ts'), '--brokers', brokers, '--in', `kafka:${topic}`];
    await underKills(10, async () => {
      const app = uniqueName();
      await database.query('TRUNCATE payments');
      return {
        args: ['run', ...source, '--app', app, '--out', `kafka:${app}-large`, '--until-end', '--batch-size', '50'],
        call,
        progress: async () => (await database.query('SELECT count(*) FROM payments')).rows[0].count,
        verify: async () => expect(await cents()).toEqual(amounts),
      };
    });

    await database.query('TRUNCATE payments');
    expect((await cliOk(['replay', ...source], call)).rows()).toHaveLength(1000);
    expect(await cents()).toEqual([]);
  });
});
