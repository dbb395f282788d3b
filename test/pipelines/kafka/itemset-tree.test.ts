import { describe, expect, it } from 'vitest';
import { groceryBaskets } from '../../../src/generators/market-baskets.ts';
import { newTopic, sharedClient } from '../../connectors/kafka/client.ts';
import { countOf, inOrder, rulesFrom } from '../../oracles/itemsets.ts';
import { startCli } from '../../support/cli.ts';
import { eventually } from '../../support/eventually.ts';
import { hasKafka, produceRows, readRows, uniqueName } from '../../support/kafka.ts';
import { scratch } from '../../support/scratch.ts';

const KEEP = 500;

describe.skipIf(!hasKafka)('itemset-tree on live topics', () => {
  const shared = sharedClient();

  it('answers as baskets come and go, and after a SIGKILL without the baskets that it had read', async () => {
    const [app, sales, questions] = [uniqueName(), await newTopic(shared.kafka), await newTopic(shared.kafka)];
    const args = [
      ...['run', 'itemset-tree', '--brokers', shared.brokers, '--app', app, '--state', scratch(), '--lanes', '2'],
      ...['--in', `baskets=kafka:${sales}`, '--in', `queries=kafka:${questions}`],
      ...['--out', `rules=kafka:${app}-rules`, '--out', `supports=kafka:${app}-supports`],
      ...['time=ts', 'grace=0', `keep=${KEEP}ms`, 'minConfidence=0.2', 'trees=3'].flatMap((each) => ['--set', each]),
    ];
    const baskets = [...groceryBaskets(1, 1000)].map((items, ts) => ({ ts, items }));
    const heldAt = (now: number) => baskets.slice(Math.max(0, now - KEEP + 1), now + 1).map(({ items }) => items);
    const asked: { ts: number; items: string[] }[] = [];

    /** The empty query after it moves the topic's watermark on. */
    async function ask(ts: number, items: string[]) {
      asked.push({ ts, items });
      await produceRows(questions, [asked.at(-1), { ts: ts + 1, items: [] }]);
      const rules = asked.flatMap((q) => rulesFrom(q.items, heldAt(q.ts), { minPercent: 0, confidencePercent: 20 }));
      const supports = asked.map((query) => ({ items: query.items, count: countOf(heldAt(query.ts), query.items) }));
      expect(supports.at(-1)?.count).toBeGreaterThan(5);
      await eventually(async () => {
        expect(inOrder(await readRows(`${app}-supports`))).toEqual(inOrder(supports));
        expect(inOrder(await readRows(`${app}-rules`))).toEqual(inOrder(rules));
      });
    }

    const first = startCli(args);
    await produceRows(sales, baskets.slice(0, 600));
    await ask(300, ['nappies']);
    await ask(590, ['gin']);
    expect(await first.kill()).toMatchObject({ signal: 'SIGKILL' });

    await shared.kafka.admin.deleteRecords(sales, { 0: 590 });
    startCli(args);
    await produceRows(sales, baskets.slice(600));
    await ask(700, ['beer']);
    await ask(990, ['gin', 'tonic']);
  });
});
