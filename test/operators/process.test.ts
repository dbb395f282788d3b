import { tumbling } from 'thalweg';
import { expect, test } from 'vitest';
import { input, rows } from './timeline.ts';

test('it sees the window in event-time order, and ties in the order of the log', async () => {
  const flow = () =>
    input()
      .window(tumbling(10))
      .process((values) => [values]);
  expect(await rows(flow, 'a@8=1 a@2=2 a@8=3 a@2=4')).toBe('a@9[0,10)=[2,4,1,3]');
});

test('it may give any number of results', async () => {
  const flow = () =>
    input()
      .window(tumbling(10))
      .process((values) => values.filter((value) => value > 1));
  expect(await rows(flow, 'a@1=2 a@2=3 b@3=1')).toBe('a@9[0,10)=2 a@9[0,10)=3');
});

test('each key sees all of a side input in the same window, and a side input alone calls nothing', async () => {
  const flow = () =>
    input('main')
      .window(tumbling(10))
      .process((_, { side }) => [side], { with: { side: input('side').window(tumbling(10)) } });
  expect(await rows(flow, { main: 'a@1 b@2 a@11', side: 'y@9=7 x@3=8 x@25=9' })).toBe(
    'a@9[0,10)=[8,7] a@19[10,20)=[] b@9[0,10)=[8,7]',
  );
});

test('a side input may be a result of the same window', async () => {
  const flow = () => {
    const windowed = input().window(tumbling(10));
    return windowed
      .count()
      .process(([own], { total }) => [own / total[0]], { with: { total: windowed.global().count() } });
  };
  expect(await rows(flow, 'a@1 a@2 a@3 b@4')).toBe('a@9[0,10)=0.75 b@9[0,10)=0.25');
});
