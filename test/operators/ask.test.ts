import { from, type Stream, type Structure } from 'thalweg';
import { expect, test } from 'vitest';
import { input, rows, trace } from './timeline.ts';

const total: Structure<number, unknown, number, number> = {
  create: () => 0,
  add: (state, value) => state + value,
  remove: (state, value) => state - value,
  answer: (state) => state,
};

const asking =
  (keep?: number, queries = (): Stream<unknown> => input('queries')) =>
  () =>
    input('data')
      .index(total, { keep })
      .ask(queries())
      .map(({ answers }) => answers.map(({ key, answer }) => key + answer).join() || 'none');

test('every key answers, in order, with the values up to the time of the query', async () => {
  expect(await rows(asking(), { data: 'b@2=1 a@3=2 b@4=4', queries: 'q@1 q@3 q@4' })).toBe(
    'q@1=none q@3=a2,b1 q@4=a2,b5',
  );
});

test('a value leaves at exactly its time plus `keep`, and an empty key does not answer', async () => {
  expect(await rows(asking(5), { data: 'a@0=1 a@2=2', queries: 'q@4 q@5 q@7' })).toBe('q@4=a3 q@5=a2 q@7=none');
});

test('a value can be late, but a query is answered as of its watermark', async () => {
  expect(await trace(asking(), { data: 'a@5=1 a@4=2', queries: 'q@6 r@1' })).toEqual({
    out: 'q@6=a1 r@1=a1',
    late: [4],
  });
});

test('a query without time sees the whole input', async () => {
  expect(
    await rows(
      asking(undefined, () => from('queries')),
      { data: 'a@5=1 a@900=2', queries: 'q@0' },
    ),
  ).toBe('@0=a3');
});
