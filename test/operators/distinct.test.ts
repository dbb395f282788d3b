import { tumbling } from 'thalweg';
import { expect, test } from 'vitest';
import { input, rows } from './timeline.ts';

test('the earliest record of each key and value stays, not the first to arrive', async () => {
  expect(await rows(() => input('in', 5).distinct(), 'a@5=1 a@2=1 a@6=2 b@7=1')).toBe('a@2=1 a@6=2 b@7=1');
});

test('without `by`, equal objects are repeats, whatever the order of their fields', async () => {
  const flow = () =>
    input()
      .map((n) => (n === 1 ? { x: 1, y: [2] } : { y: [n], x: 1 }))
      .distinct()
      .map(({ y }) => y);
  expect(await rows(flow, 'a@1=1 a@2=2 a@3=3')).toBe('a@1=[2] a@3=[3]');
});

test('`within` includes its end, and a dropped repeat does not extend it', async () => {
  expect(await rows(() => input().distinct(() => 0, { within: 5 }), 'a@0 a@5 a@6 a@11 a@12')).toBe(
    'a@0=1 a@6=1 a@12=1',
  );
});

test('each window is by itself', async () => {
  expect(await rows(() => input().window(tumbling(10)).distinct(), 'a@1 a@9 a@10')).toBe('a@1[0,10)=1 a@10[10,20)=1');
});
