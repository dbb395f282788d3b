import { type Aggregator, tumbling } from 'thalweg';
import { expect, test } from 'vitest';
import { input, rows, trace } from './timeline.ts';

const sum = (a: number, b: number) => a + b;
const sorted: Aggregator<number, number[], number[]> = {
  create: () => [],
  add: (state, value) => [...state, value],
  merge: (a, b) => [...a, ...b],
  result: (state) => state.sort((a, b) => a - b),
};

test('a window gives one result for each key', async () => {
  const windowed = () => input().window(tumbling(10));
  const timeline = 'a@1=5 b@2=1 a@3=2';
  expect(await rows(() => windowed().reduceByKey(sum), timeline)).toBe('a@9[0,10)=7 b@9[0,10)=1');
  expect(await rows(() => windowed().aggregate(sorted), timeline)).toBe('a@9[0,10)=[2,5] b@9[0,10)=[1]');
});

test('a running result that feeds a step gives a row for each record, in event-time order', async () => {
  const flow = () =>
    input('in', 2)
      .reduceByKey(sum)
      .filter(() => true);
  expect(await trace(flow, 'a@5=1 a@3=10 a@2=100 a@6=1000')).toEqual({ out: 'a@3=10 a@5=11 a@6=1011', late: [2] });
});

test('updates that feed a step start again in each window', async () => {
  const flow = () =>
    input()
      .window(tumbling(10), { emit: 'updates' })
      .count()
      .filter(() => true);
  expect(await rows(flow, 'a@1 a@2 a@11')).toBe('a@1[0,10)=1 a@2[0,10)=2 a@11[10,20)=1');
});

test('a step that changes a running result does not change the state behind it', async () => {
  const flow = () =>
    input()
      .aggregate(sorted)
      .flatMap((values) => [values.splice(0).length]);
  expect(await rows(flow, 'a@1 a@2 a@3')).toBe('a@1=1 a@2=2 a@3=3');
});

test('a reduce may hold null, zero and false', async () => {
  for (const value of [null, 0, false]) {
    const flow = () =>
      input()
        .map((): unknown => value)
        .window(tumbling(10))
        .reduceByKey((a, b) => [a, b]);
    expect(await rows(flow, 'a@1 a@2')).toBe(`a@9[0,10)=[${value},${value}]`);
  }
});
