import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import fpGrowth from '../../pipelines/fp-growth.ts';
import { replay } from '../../src/index.ts';
import { scratch } from '../support/scratch.ts';

async function mined(text: string, params: object) {
  const baskets = join(scratch(), 'orders.txt');
  writeFileSync(baskets, text);
  const found: Record<string, number> = {};
  const run = replay(fpGrowth, { params: { minSupport: 0.6, ...params }, inputs: { baskets } });
  for await (const { items, count } of run.output('itemsets') as any) found[items.toSorted().join()] = count;
  return found;
}

test.each([
  ['id,items\n1,"bread,tea"\n2,"[""bread"",""tea""]"\n3,bread jam\n', { layout: 'records' }],
  ['order,item\n1,bread\n2,bread\n3,jam\n1,tea\n2,tea\n3,bread\n3,\n1,tea\n', { basket: 'order' }],
  [
    'ts;order;sku\n1;1.1;bread\n1;1.1;tea\n2;1.10;bread\n2;1.10;tea\n3;2;bread\n',
    { basket: 'order', items: 'sku', time: 'ts' },
  ],
  ['bread,tea,jam\n1,1,0\nTrue,yes,\n1.0,0,t\n', { layout: 'one-hot' }],
  ['id,bread,tea\n1,1,1\n2,1,1\n3,1,0\n', { layout: 'one-hot', basket: 'id' }],
])('%j is mined with %j', async (text, params) => {
  expect(await mined(text, params)).toEqual({ bread: 3, tea: 2, 'bread,tea': 2 });
});

test("a one-hot table's column of ids is no item", async () => {
  await expect(mined('id,bread\n1,1\n2,1\n', { layout: 'one-hot' })).rejects.toThrow(/--set basket=COLUMN/);
});
