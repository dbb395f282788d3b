import { run } from 'thalweg';
import { expect, it } from 'vitest';
import changeData from '../../examples/change-data/pipeline.ts';
import { createTopic, hasKafka, kafkaBrokers, produce, produceRows, readRows, uniqueName } from '../support/kafka.ts';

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
