import { run } from 'thalweg';
import { describe, expect, it, onTestFinished } from 'vitest';
import apriori from '../../../pipelines/apriori.ts';
import fpGrowth from '../../../pipelines/fp-growth.ts';
import parallelFpGrowth from '../../../pipelines/parallel-fp-growth.ts';
import son from '../../../pipelines/son.ts';
import { groceryBaskets } from '../../../src/generators/market-baskets.ts';
import { publicBaskets, references } from '../../algorithms/patterns/baskets.ts';
import { newTopic, sharedClient } from '../../connectors/kafka/client.ts';
import { frequentItemsets, inOrder, summaryOf } from '../../oracles/itemsets.ts';
import { eventually } from '../../support/eventually.ts';
import { hasKafka, produceRows, readRows, uniqueName } from '../../support/kafka.ts';
import { LONG } from '../../support/long.ts';
import { hasSharedData } from '../../support/shared-data.ts';

const EXACT: [name: string, pipeline: any, parts: object][] = [
  ['apriori', apriori, {}],
  ['fp-growth', fpGrowth, {}],
  ['son', son, { chunks: 3 }],
  ['parallel-fp-growth', parallelFpGrowth, { groups: 5 }],
];

const inTurn = (_: unknown, index: number) => ({ partition: index % 2 });

describe.skipIf(!hasKafka).each(EXACT)('%s on two instances', (_, pipeline, parts) => {
  const shared = sharedClient();

  function twoInstances(topic: string, params: object) {
    const app = uniqueName();
    const outputs = { itemsets: `kafka:${app}-itemsets`, summary: `kafka:${app}-summary` };
    const options = { brokers: shared.brokers, app, inputs: { baskets: `kafka:${topic}` }, outputs };
    const logs = ['', ''];
    for (const instance of logs.keys()) {
      const log = ({ message }: { message: string }) => {
        logs[instance] += `${message}\n`;
      };
      const running = run(pipeline, { ...options, params: { ...params, ...parts }, log });
      onTestFinished(async () => void (await running.stop()));
    }
    const rows = (output: string, count: number) =>
      eventually(async () => {
        const found = await readRows(`${app}-${output}`);
        expect(found.length).toBeGreaterThanOrEqual(count);
        return found;
      });
    const sharing = () => eventually(() => expect(logs.filter((log) => /instance has \d\./.test(log))).toHaveLength(2));
    return { rows, sharing };
  }

  /** Sends the baskets once both instances have a lane, so that neither can finish alone. Each list is one window. */
  async function mineLive(windows: string[][][], minSupport: number) {
    const topic = await newTopic(shared.kafka, 2);
    const { rows, sharing } = twoInstances(topic, { minSupport, time: 'ts', size: '1s', grace: 0 });
    await sharing();
    const closing = [['end'], ['end']];
    const records = [...windows, closing].flatMap((baskets, at) => baskets.map((items) => ({ ts: at * 1000, items })));
    await produceRows(topic, records, inTurn);
    return rows;
  }

  const groceries = [...groceryBaskets(1, 1000)];

  it('mines each window of a live topic as brute force does', async () => {
    const windows = [groceries.slice(0, 600), groceries.slice(600)];
    const expected = windows.flatMap((baskets, at) =>
      frequentItemsets(baskets, { minPercent: 3 }).map((row) => ({ ...row, start: at * 1000, end: at * 1000 + 1000 })),
    );
    const rows = await mineLive(windows, 0.03);
    expect(inOrder(await rows('itemsets', expected.length))).toEqual(inOrder(expected));
  });

  it('mines a whole topic as brute force does', async () => {
    const topic = await newTopic(shared.kafka, 2);
    await produceRows(topic, groceries, inTurn);
    const { rows } = twoInstances(topic, { minSupport: 0.03 });
    const expected = frequentItemsets(groceries, { minPercent: 3 });
    expect(inOrder(await rows('itemsets', expected.length))).toEqual(expected);
    expect(await rows('summary', 1)).toEqual([summaryOf(expected, 1000)]);
  });

  // Of each public set, the lowest support that has under 20,000 itemsets.
  const listable = (LONG && hasSharedData ? references() : []).filter(({ summary }) => summary.itemsets < 20_000);
  const lowest = new Map(listable.sort((a, b) => b.support - a.support).map((each) => [each.file, each]));

  for (const { file, support, summary } of lowest.values()) {
    it(`agrees with PyFIM on ${file} at ${support}`, async () => {
      const rows = await mineLive([publicBaskets(file)], support);
      expect(await rows('summary', 1)).toEqual([{ ...summary, start: 0, end: 1000 }]);
      expect(summaryOf(await rows('itemsets', summary.itemsets), summary.baskets)).toEqual(summary);
    });
  }
});
