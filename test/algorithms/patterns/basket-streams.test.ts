import { writeFile } from 'node:fs/promises';
import { pipeline, run } from 'thalweg';
import { basketParams, layoutParams, readBaskets } from 'thalweg/algorithms';
import { expect, test } from 'vitest';
import { scratch } from '../../support/scratch.ts';

async function basketsOf(params: any, text: string, set: object = {}) {
  const reading = pipeline({ name: 'reading', params, flow: (given: any) => ({ baskets: readBaskets('in', given) }) });
  const file = `${scratch()}/baskets.csv`;
  await writeFile(file, text);
  const all: unknown[] = [];
  for await (const basket of run(reading, { inputs: { in: file }, params: set }).output('baskets')) all.push(basket);
  return all;
}

test('the default of `items` leaves a file of lines as lines', async () => {
  expect(basketParams.items.parse(undefined)).toBe('items');
  expect(await basketsOf(basketParams, 'tea,milk\ntea\n')).toEqual([['tea', 'milk'], ['tea']]);
});

test('with `layoutParams`, a column of any name is read without `time`', async () => {
  const baskets = await basketsOf({ ...basketParams, ...layoutParams }, 'id,items\n1,tea milk\n', { items: 'items' });
  expect(baskets).toEqual([['tea', 'milk']]);
});
