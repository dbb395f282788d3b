import { pipeline } from 'thalweg';
import { results } from 'thalweg/testing';
import { expect, test } from 'vitest';
import { events, input, rows, trace } from './timeline.ts';

const pair = (left: unknown, right: unknown) => `${left ?? '_'}+${right ?? '_'}`;

test('`within` includes both ends, and a pair has the later of its times', async () => {
  const flow = () => input('left').join(input('right'), pair, { within: 2 });
  expect(await rows(flow, { left: 'a@5=0', right: 'a@2=2 a@3=3 b@5=5 a@7=7 a@8=8' })).toBe('a@5=0+3 a@7=0+7');
});

test('`before` and `after` are seen from the left record', async () => {
  const flow = () => input('left').join(input('right'), pair, { within: { before: 1, after: 3 } });
  expect(await rows(flow, { left: 'a@5=0', right: 'a@3=3 a@4=4 a@8=8 a@9=9' })).toBe('a@5=0+4 a@8=0+8');
});

test('a record without a partner keeps its own time, on the sides that the join keeps', async () => {
  const timelines = { left: 'a@1=1 b@2=2', right: 'a@3=3 c@4=4' };
  expect(await rows(() => input('left').leftJoin(input('right'), pair, { within: 2 }), timelines)).toBe(
    'a@3=1+3 b@2=2+_',
  );
  expect(await rows(() => input('left').outerJoin(input('right'), pair, { within: 2 }), timelines)).toBe(
    'a@3=1+3 b@2=2+_ c@4=_+4',
  );
});

test('a late record is no partner', async () => {
  const flow = () => input('left').leftJoin(input('right'), pair, { within: 5 });
  expect(await trace(flow, { left: 'a@1=1', right: 'b@3 a@2=2' })).toEqual({ out: 'a@1=1+_', late: [2] });
});

test('a stream joined to itself gives every ordered pair once', async () => {
  const flow = (stream = input()) => stream.join(stream, pair, { within: 1 });
  expect(await rows(flow, 'a@1=1 a@2=2')).toBe('a@1=1+1 a@2=2+1 a@2=1+2 a@2=2+2');
});

test('an ordered step after a left join sees an unmatched row before later matched ones', async () => {
  const flow = () => input('left').leftJoin(input('right'), pair, { within: 5 }).global().lastN(2).map(String);
  expect(await rows(flow, { left: 'a@1=1 b@2=2 c@50=3', right: 'b@3=4' })).toBe('@3=1+_,2+4 @50=2+4,3+_');
});

test('a record that is rejected has matched none of its partners', async () => {
  const picky = (left: number, right: number | undefined) => {
    if (left === 2 && right === 9) throw new Error('no');
    return pair(left, right);
  };
  const joining = pipeline({
    name: 'picky',
    flow: () => ({ out: input('left').leftJoin(input('right'), picky, { within: 5 }) }),
  });
  const inputs = { left: events('a@1=1 a@2=2'), right: events('a@3=9') };
  const { out, rejected } = await results(joining, { inputs, onError: 'reject' });
  expect([out, rejected.length]).toEqual([['1+_', '2+_'], 1]);
});
