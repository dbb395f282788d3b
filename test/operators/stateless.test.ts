import { from, pipeline } from 'thalweg';
import { results } from 'thalweg/testing';
import { describe, expect, test } from 'vitest';
import { input, rows } from './timeline.ts';

const upTo = (length: number) => Array.from({ length }, (_, index) => index);

test('map, flatMap and filter keep the key and the time, and find nothing late', async () => {
  const flow = () =>
    input()
      .flatMap((value) => upTo(value))
      .filter((value) => value !== 1)
      .map((value) => value * 10);
  expect(await rows(flow, 'a@9=3 b@5=0 a@1=1')).toBe('a@9=0 a@9=20 a@1=0');
});

test('peek sees each record with its context, and cannot change it', async () => {
  const seen = new Set<string>();
  const flow = () =>
    input()
      .map((value) => [value])
      .peek((list, { key, time }) => seen.add(`${key}@${time}=${list.pop()}`));
  expect(await rows(flow, 'a@1=2 b@2=3')).toBe('a@1=[2] b@2=[3]');
  expect([...seen]).toEqual(['a@1=2', 'b@2=3']);
});

test('keyBy sees the old key, and global forgets it', async () => {
  expect(await rows(() => input().keyBy((value, { key }) => [key, value]), 'a@1=2')).toBe('a,2@1=2');
  expect(await rows(() => input().global(), 'a@1=2 b@2=3')).toBe('@1=2 @2=3');
});

test('branch gives a record to the first test that accepts it, or else to the rest', async () => {
  const branches = () => input().branch({ big: (value) => value > 5, even: (value) => value % 2 === 0 });
  const timeline = 'a@1=8 a@2=2 a@3=3';
  expect(await rows(() => branches().big, timeline)).toBe('a@1=8');
  expect(await rows(() => branches().even, timeline)).toBe('a@2=2');
  expect(await rows(() => branches().rest, timeline)).toBe('a@3=3');
});

test('after merge, an ordered step breaks ties by the name of the input, not by the order of the arguments', async () => {
  const flow = () => input('y').merge(input('x')).lastN(3);
  expect(await rows(flow, { x: 'a@2=1', y: 'a@1=2 a@2=3' })).toBe('a@2=[2,1,3]');
});

test('a branch that changes a value does not change it for another', async () => {
  const flow = () => {
    const lists = input().map((value) => ({ list: [value] }));
    const lengths = () => lists.map(({ list }) => list.push(0));
    return lengths().merge(lengths());
  };
  expect(await rows(flow, 'a@1')).toBe('a@1=2 a@1=2');
});

describe('chance', () => {
  const chances = pipeline({
    name: 'chances',
    flow: () => {
      const numbers = from<number>('numbers');
      const [most, others] = numbers.randomSplit(0.7);
      return {
        most,
        others,
        quarter: numbers.sample(0.5, { seed: 3 }).sample(0.5, { seed: 3 }),
        parts: numbers.spread(4).map((_, { key }) => key),
      };
    },
  });
  const run = (batchSize?: number) => results(chances, { inputs: { numbers: upTo(4000) }, batchSize });

  test('randomSplit puts each record on exactly one side', async () => {
    const { most, others } = await run();
    expect([...most, ...others].sort((a, b) => a - b)).toEqual(upTo(4000));
    expect(most.length / 4000).toBeCloseTo(0.7, 1);
  });

  test('two samples with one seed are independent', async () => {
    expect((await run()).quarter.length / 4000).toBeCloseTo(0.25, 1);
  });

  test('spread deals about evenly', async () => {
    const { parts } = await run();
    for (const part of upTo(4)) expect(parts.filter((key) => key === part).length / 4000).toBeCloseTo(0.25, 1);
  });

  test('the size of the batches changes no draw', async () => {
    expect(await run(33)).toEqual(await run());
  });
});

test('the results of flatMap share nothing with each other', async () => {
  const flow = () =>
    input()
      .flatMap((start, _, order = { seen: start }) => [{ order }, { order }])
      .map(({ order }) => ++order.seen);
  expect(await rows(flow, 'a@1=5')).toBe('a@1=6 a@1=6');
});
