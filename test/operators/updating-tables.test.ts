import { from, pipeline, run, z } from 'thalweg';
import * as algorithms from 'thalweg/algorithms';
import { drive, results } from 'thalweg/testing';
import { describe, expect, test } from 'vitest';
import { aggregated } from '../algorithms/aggregator-conformance.ts';
import { diceOf } from '../engine/random/dice.ts';
import { events, input, rows } from './timeline.ts';

const pair = (left: unknown, right: unknown) => `${left}+${right}`;
const table = (name = 'in') => input(name).toTable();
const parity = (n: number) => (n % 2 ? 'odd' : 'even');
const driven = (flow: () => any, options = {}) =>
  drive(pipeline({ name: 'tables', flow: () => ({ out: flow() }) }), options);

test('a row that no longer passes a filter is deleted, and map leaves deletes alone', async () => {
  const flow = () =>
    table()
      .filter((n) => n > 1)
      .map((n, { key }) => key + n)
      .toStream();
  expect(await rows(flow, 'a@1=1 a@2=2 a@3=0 a@4=0 a@5=3 a@6=null')).toBe('a@2=a2 a@3=null a@5=a3 a@6=null');
});

describe('groupBy', () => {
  test('a row is taken out of its old group, and an empty group is deleted', async () => {
    const flow = () => table().groupBy(parity).count().toStream();
    expect(await rows(flow, 'a@1=1 b@2=3 a@3=5 a@4=2 b@5=null')).toBe('even@4=1 odd@1=1 odd@2=2 odd@4=1 odd@5=null');
  });

  test('the greatest goes down, and a row comes back into the top', async () => {
    const all = () => table().groupBy(() => 'all');
    const timeline = 'a@1=9 b@2=5 c@3=1 a@4=2 b@5=null';
    expect(await rows(() => all().aggregate(algorithms.max()).toStream(), timeline)).toBe('all@1=9 all@4=5 all@5=2');
    expect(
      await rows(
        () =>
          all()
            .top(2, (n) => n)
            .toStream(),
        timeline,
      ),
    ).toBe('all@1=[9] all@2=[9,5] all@4=[5,2] all@5=[2,1]');
  });

  test('a running result can be aggregated again, with no warning', async () => {
    const flow = () => ({
      out: input()
        .count()
        .toTable()
        .groupBy((n) => n)
        .count()
        .toStream(),
    });
    const running = run(pipeline({ name: 'again', flow }), { inputs: { in: events('a@1 b@2 a@3') } });
    const seen: unknown[] = [];
    running.output('out').subscribe((value) => seen.push(value));
    expect((await running.done).warnings).toEqual([]);
    expect(seen).toEqual([1, 2, 1, 1]);
  });

  const { combine, count, distinctCount, histogram, max, mean, min, mostFrequent, quantiles, sum, topK, variance } =
    algorithms;
  const x = (n: number) => n;
  const subtracting = {
    n: count(),
    sum: sum(x),
    mean: mean(x),
    variance: variance(x),
    common: mostFrequent(3, x),
    bins: histogram({ of: x, bins: 4, min: 0, max: 50 }),
  };
  const merging = {
    min: min(x),
    max: max(x),
    top: topK(3, x),
    kinds: distinctCount(x, { precision: 7 }),
    q: quantiles(x, { low: 0, median: 0.5 }),
    n: count(),
  };

  test.each([subtracting, merging])(
    'every shipped aggregator follows a large group as it grows and empties',
    async (parts) => {
      const aggregator = combine<number, any>(parts);
      const driver = await driven(() =>
        table()
          .groupBy(() => 'all')
          .aggregate(aggregator, { name: 'all' })
          .toStream(),
      );
      const [dice, present] = [diceOf(3), new Map<string, number>()];
      for (const deletes of [0, 0, 0.5, 0.9, 1]) {
        const changes = Array.from({ length: 250 }, (_, key) => ({
          key: `k${key}`,
          ts: 0,
          value: dice.chance(deletes) ? null : dice.between(0, 500) / 10,
        }));
        for (const { key, value } of changes) value === null ? present.delete(key) : present.set(key, value);
        await driver.send('in', changes);
        expect(driver.take('out').at(-1)).toEqual(
          present.size > 0 ? aggregated(aggregator, [...present.values()]) : null,
        );
      }
      expect(await driver.store('all')).toEqual([]);
    },
  );
});

describe('a join by a foreign key', () => {
  const timelines = { left: 'a@1=1 b@3=1 a@5=2 b@7=0 a@8=null', right: '1@2=10 1@4=11 2@4=20 1@6=null' };
  const on = (n: number) => (n === 0 ? null : String(n));

  test('follows both sides, and a row that moves is never deleted on the way', async () => {
    expect(await rows(() => table('left').join(table('right'), pair, { on }).toStream(), timelines)).toBe(
      'a@2=1+10 a@4=1+11 a@5=2+20 a@8=null b@3=1+10 b@4=1+11 b@6=null',
    );
  });

  test('as a left join it keeps the rows that refer to nothing', async () => {
    expect(await rows(() => table('left').leftJoin(table('right'), pair, { on }).toStream(), timelines)).toBe(
      'a@1=1+undefined a@2=1+10 a@4=1+11 a@5=2+20 a@8=null b@3=1+10 b@4=1+11 b@6=1+undefined b@7=0+undefined',
    );
  });

  test('a change that more rows refer to than one batch holds reaches each, before the next change', async () => {
    const left = Array.from({ length: 5000 }, (_, key) => ({ key: `k${key}`, ts: 1, value: 1 }));
    const joined = () => table('left').join(table('right'), (_, right) => right, { on });
    const flow = () => ({ out: joined().toStream() });
    const { out } = await results(pipeline({ name: 'many', flow }), { inputs: { left, right: events('1@2=7 1@2=8') } });
    expect(out).toEqual([...Array(5000).fill(7), ...Array(5000).fill(8)]);
  });
});

test('tables end up right when partitions wake up behind them', async () => {
  const dice = diceOf(5);
  const flow = () => {
    const joined = table('left').join(table('right'), (_, right) => right, { on: String });
    return joined
      .groupBy(parity)
      .aggregate(algorithms.sum())
      .groupBy(() => 'all')
      .top(2, Number, { name: 'best' })
      .toStream();
  };
  const driver = await driven(flow, { lanes: 3, partitions: { left: 3, right: 3 } });
  const sides = { left: new Map<string, number>(), right: new Map<string, number>() };
  for (let round = 0; round < 40; round++) {
    for (const name of ['left', 'right'] as const) {
      const [key, value] = [dice.between(0, 5), dice.between(0, 5)];
      sides[name].set(String(key), value);
      await driver.send(name, [{ key: String(key), ts: dice.between(0, 50 * (key % 3)), value }], {
        partition: key % 3,
      });
    }
    const joined = [...sides.left.values()].flatMap((key) => sides.right.get(String(key)) ?? []);
    const groups = ['odd', 'even']
      .map((group) => joined.filter((n) => parity(n) === group))
      .filter((each) => each.length);
    const sums = groups.map((each) => each.reduce((a, b) => a + b)).sort((a, b) => b - a);
    expect((await driver.store('best'))[0]?.value ?? []).toEqual(sums);
    expect(driver.take('late')).toEqual([]);
  }
});

describe('ttl', () => {
  test('deletes a row that long after its last change', async () => {
    expect(await rows(() => input().toTable({ ttl: 5 }).toStream(), 'a@1=1 a@6=2 a@20=3 a@21=null')).toBe(
      'a@1=1 a@6=2 a@11=null a@20=3 a@21=null',
    );
  });

  test('a record misses an expired row even while the table is silent', async () => {
    const driver = await driven(() => input('left').leftJoin(input('right').toTable({ ttl: 5 }), pair));
    await driver.send('right', events('a@1=7'));
    await driver.send('left', events('a@5 a@6 a@99'));
    expect(driver.take('out')).toEqual(['1+7', '1+undefined', '1+undefined']);
  });
});

describe("asOf: 'always'", () => {
  const flow = () => input('left').join(input('right').toTable({ asOf: 'always' }), pair);

  test('joins rows that were written after the records', async () => {
    expect(await rows(flow, { left: 'a@1 a@60', right: 'a@50=7 a@90=8' })).toBe('a@1=1+8 a@60=1+8');
  });

  test('on a live topic, changes apply as they come and are not late', async () => {
    const driver = await driven(flow);
    for (const [right, left] of [
      ['a@50=7', 'a@1'],
      ['a@51=8', 'a@2'],
    ]) {
      await driver.send('right', events(right));
      await driver.send('left', events(left));
    }
    expect([driver.take('out'), driver.take('late')]).toEqual([['1+7', '1+8'], []]);
  });

  test('is refused with a ttl', async () => {
    const both = () => from('in', { key: z.string() }).toTable({ asOf: 'always', ttl: 5 }).toStream();
    await expect(driven(both)).rejects.toThrow(/valid at all times, but has a ttl/);
  });
});

test("two streams join with within: 'forever'", async () => {
  const flow = () => input('left').join(input('right'), pair, { within: 'forever' });
  expect(await rows(flow, { left: 'a@1=1 a@9000000000000=2', right: 'a@500=3' })).toBe('a@500=1+3 a@9000000000000=2+3');
});
