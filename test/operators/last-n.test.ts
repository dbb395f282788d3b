import { tumbling } from 'thalweg';
import { expect, test } from 'vitest';
import { input, rows, trace } from './timeline.ts';

test('it starts once a key has enough values, and takes them in event-time order', async () => {
  expect(await trace(() => input('in', 2).lastN(2), 'a@4=1 b@4=9 a@2=2 a@1=3 a@5=4')).toEqual({
    out: 'a@4=[2,1] a@5=[1,4]',
    late: [1],
  });
});

test('a key is forgotten exactly `ttl` after its last record', async () => {
  expect(await rows(() => input().lastN(2, { ttl: 5 }), 'a@0=1 a@4=2 a@9=3 a@10=4')).toBe('a@4=[1,2] a@10=[3,4]');
});

test('it reaches across windows', async () => {
  const flow = () => input().window(tumbling(10)).count().lastN(2);
  expect(await rows(flow, 'a@1 a@11 a@12')).toBe('a@19[10,20)=[1,2]');
});
