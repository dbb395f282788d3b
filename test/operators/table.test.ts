import { all, from } from 'thalweg';
import { describe, expect, test } from 'vitest';
import { input, rows, trace } from './timeline.ts';

const pair = (left: unknown, right: unknown) => `${left}+${right}`;

describe('toTable', () => {
  test('null deletes, and deleting what is absent is no change', async () => {
    const flow = () =>
      input()
        .toTable()
        .changes()
        .map(({ before, after }) => `${before}>${after}`);
    expect(await rows(flow, 'a@1=null a@2=5 a@3=6 a@4=null a@5=null')).toBe('a@2=null>5 a@3=5>6 a@4=6>null');
  });

  test('a row behind the watermark takes effect at the watermark', async () => {
    expect(await rows(() => input('in', 2).toTable().toStream(), 'a@5=1 a@10=2 a@1=3')).toBe('a@5=1 a@8=3 a@10=2');
  });
});

describe('a stream with a table', () => {
  const timelines = { left: 'a@1 a@2 a@6 a@8 b@8', right: 'a@2=3 a@5=4 a@8=null' };

  test('a record meets the row of its time, and at equal times the table goes first', async () => {
    expect(await rows(() => input('left').join(input('right').toTable(), pair), timelines)).toBe('a@2=1+3 a@6=1+4');
  });

  test('a left join keeps the records without a row', async () => {
    expect(await rows(() => input('left').leftJoin(input('right').toTable(), pair), timelines)).toBe(
      'a@1=1+undefined a@2=1+3 a@6=1+4 a@8=1+undefined b@8=1+undefined',
    );
  });

  test('lookup goes by its own key, and keeps that of the record', async () => {
    const flow = () => input('left').lookup(input('right').toTable(), () => 'a', pair);
    expect(await trace(flow, { left: 'x@1 x@6 x@5', right: 'a@2=3' })).toEqual({
      out: 'x@1=1+undefined x@6=1+3',
      late: [5],
    });
  });

  test('the last rows of a table from all(), or without time, are valid at all times', async () => {
    const whole = () => input('right').window(all()).count().toTable();
    const timeless = () =>
      from<any>('right')
        .keyBy((event): string => event.key)
        .map((event) => event.value)
        .toTable();
    const given = { left: 'a@-5 a@99', right: 'a@50=7 a@60=8' };
    expect(await rows(() => input('left').join(whole(), pair), given)).toBe('a@-5=1+2 a@99=1+2');
    expect(await rows(() => input('left').join(timeless(), pair), given)).toBe('a@-5=1+8 a@99=1+8');
  });
});

describe('two tables', () => {
  const timelines = { left: 'a@2=1 a@6=null', right: 'b@0=9 a@3=2 a@4=null a@5=3' };
  const tables = () => [input('left').toTable(), input('right').toTable()];

  test('a join has a row while both sides do', async () => {
    const flow = ([left, right] = tables()) => left.join(right, pair).toStream();
    expect(await rows(flow, timelines)).toBe('a@3=1+2 a@4=null a@5=1+3 a@6=null');
  });

  test('a left join has a row while the left does', async () => {
    const flow = ([left, right] = tables()) => left.leftJoin(right, pair).toStream();
    expect(await rows(flow, timelines)).toBe('a@2=1+undefined a@3=1+2 a@4=1+undefined a@5=1+3 a@6=null');
  });
});
