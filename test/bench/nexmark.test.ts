import { drive, results } from 'thalweg/testing';
import { expect, test } from 'vitest';
import { nexmark } from '../../bench/nexmark/events.ts';
import { LOOPS, SIDE } from '../../bench/nexmark/loops.ts';
import queries, { type Query } from '../../bench/nexmark/pipeline.ts';
import { planOf } from '../../src/dsl/pipeline.ts';

// Several windows, with a change of day and of hour among them. Bids are thinned out, which keeps the test quick.
const all = nexmark(40_000, Date.UTC(2024, 0, 1, 23, 59, 40));
const [person, auction, bid] = [[...all.person()], [...all.auction()], [...all.bid()].filter((_, at) => at % 12 === 0)];
const events = { person: () => person.values(), auction: () => auction.values(), bid: () => bid.values() };
const lastOfEach = (rows: any[]) => Object.fromEntries(rows.map((row) => [row.id, row]));

const byEventTime = (Object.keys(LOOPS) as Query[]).filter((query) => query !== 'q12');

test.each(byEventTime)('Nexmark %s ends with the rows of a plain loop', async (query) => {
  const expected = LOOPS[query](events as never);
  const given = { person, auction, bid, side: SIDE };
  const inputs = Object.fromEntries([...planOf(queries, { query }).inputs.keys()].map((name) => [name, given[name]]));
  const got = await results(queries, { params: { query }, inputs, batchSize: 1000 });
  expect(expected.length).toBeGreaterThan(3);
  expect(got.late).toEqual([]);
  expect(lastOfEach(got.results)).toEqual(lastOfEach(expected));
});

test('Nexmark q12 goes by the time of arrival', async () => {
  const some = bid.filter((_, at) => at % 10 === 0);
  const driver = await drive(queries, { params: { query: 'q12' } });
  for (const each of some) await driver.send('bid', [each], { timestamp: each.dateTime + 5000 });
  await driver.end();
  expect(lastOfEach(driver.take('results'))).toEqual(lastOfEach(LOOPS.q12({ bid: () => some.values() } as never)));
});
