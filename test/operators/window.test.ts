import { all, hopping, session, tumbling } from 'thalweg';
import { describe, expect, test } from 'vitest';
import { input, rows, trace } from './timeline.ts';

describe('tumbling', () => {
  test('a window holds its start but not its end, and its result has the time before its end', async () => {
    const flow = () => input().window(tumbling(10)).count();
    expect(await rows(flow, 'a@-1 a@0 a@9 b@9 a@10 a@35')).toBe(
      'a@-1[-10,0)=1 a@9[0,10)=2 a@19[10,20)=1 a@39[30,40)=1 b@9[0,10)=1',
    );
  });

  test('an offset moves the boundaries', async () => {
    const flow = () =>
      input()
        .window(tumbling(10, { offset: 3 }))
        .count();
    expect(await rows(flow, 'a@2 a@3')).toBe('a@2[-7,3)=1 a@12[3,13)=1');
  });

  test('a record is late once the watermark has reached the end of its window, whatever key moved it', async () => {
    const flow = () => input('in', 3).window(tumbling(10)).count();
    expect(await trace(flow, 'b@12 a@1 b@13 a@9')).toEqual({ out: 'a@9[0,10)=1 b@19[10,20)=2', late: [9] });
  });

  test('a late record is reported once, however many steps follow the window', async () => {
    const flow = () => {
      const windowed = input().window(tumbling(10));
      return windowed.count().merge(windowed.reduceByKey((a, b) => a + b));
    };
    expect((await trace(flow, 'a@10 a@9')).late).toEqual([9]);
  });
});

describe('a time zone', () => {
  async function spans(size: '1d' | '1h', options: Parameters<typeof tumbling>[1], ...instants: string[]) {
    const iso = (time: number) => new Date(time).toISOString().slice(5, 16);
    const flow = () =>
      input()
        .window(tumbling(size, options))
        .count()
        .map((count, { window }) => `${iso(window.start)}/${iso(window.end)}x${count}`);
    const out = await rows(flow, instants.map((instant) => `a@${Date.parse(`${instant}Z`)}`).join(' '));
    return out.split(' ').map((row) => row.split('=')[1]);
  }

  test('a day has 23 hours when daylight saving begins, and 25 when it ends', async () => {
    const instants = ['2025-03-09T05:00', '2025-03-10T03:59', '2025-11-02T04:00', '2025-11-03T04:59'];
    expect(await spans('1d', { timeZone: 'America/New_York' }, ...instants)).toEqual([
      '03-09T05:00/03-10T04:00x2',
      '11-02T04:00/11-03T05:00x2',
    ]);
  });

  test('a day whose midnight is skipped starts when the clocks jump', async () => {
    expect(await spans('1d', { timeZone: 'America/Sao_Paulo' }, '2018-11-04T02:59', '2018-11-04T03:00')).toEqual([
      '11-03T03:00/11-04T03:00x1',
      '11-04T03:00/11-05T02:00x1',
    ]);
  });

  test('hours follow a zone that is half an hour off', async () => {
    expect(await spans('1h', { timeZone: 'Asia/Kolkata' }, '2025-01-01T00:10')).toEqual(['12-31T23:30/01-01T00:30x1']);
  });

  test('an offset is on the wall clock', async () => {
    expect(await spans('1d', { timeZone: 'Europe/Paris', offset: '6h' }, '2025-03-30T02:00')).toEqual([
      '03-29T05:00/03-30T04:00x1',
    ]);
  });

  test.each([
    ['Europe/Paris', '2025-10-25T20:00'],
    ['Europe/Paris', '2025-03-29T20:00'],
    ['Australia/Lord_Howe', '2025-04-05T10:00'],
    ['America/Havana', '2025-11-02T00:00'],
  ])('windows in %s from %s hold their records, and neither overlap nor leave gaps', async (timeZone, first) => {
    const times = Array.from({ length: 120 }, (_, index) => Date.parse(`${first}Z`) + index * 300_000);
    for (const size of ['20m', '1h', '2h', '1d'] as const) {
      const flow = () => input().window(tumbling(size, { timeZone }));
      const out = await rows(flow, times.map((time) => `a@${time}`).join(' '));
      let last: number[] | undefined;
      for (const row of out.split(' ')) {
        const [time, start, end] = (row.match(/\d+/g) as string[]).map(Number);
        expect(start <= time && time < end, `${size}: ${row}`).toBe(true);
        if (last && last[1] !== end) expect(start, `${size}: ${row}`).toBe(last[1]);
        else if (last) expect(start, `${size}: ${row}`).toBe(last[0]);
        last = [start, end];
      }
    }
  });
});

describe('hopping', () => {
  test('a record counts in every window that holds it, even where the advance does not divide the size', async () => {
    const flow = () => input().window(hopping(5, 2)).count();
    expect(await rows(flow, 'a@4 a@5')).toBe('a@4[0,5)=1 a@6[2,7)=2 a@8[4,9)=2');
  });

  test('a record that is late for its first window counts in none', async () => {
    const flow = () => input().window(hopping(10, 5)).count();
    expect(await trace(flow, 'a@10 a@9')).toEqual({ out: 'a@14[5,15)=1 a@19[10,20)=1', late: [9] });
  });

  test('a stateless step sees a copy for each window', async () => {
    const flow = () =>
      input()
        .window(hopping(10, 5))
        .map((_, { window }) => window.start);
    expect(await rows(flow, 'a@7')).toBe('a@7[0,10)=0 a@7[5,15)=5');
  });
});

describe('session', () => {
  test('a session ends a gap after its last record, and a record at that end starts another', async () => {
    const flow = () => input().window(session(5)).count();
    expect(await rows(flow, 'a@1 b@2 a@5 a@10')).toBe('a@9[1,10)=2 a@14[10,15)=1 b@6[2,7)=1');
  });

  test('a record that is out of order within the grace bridges two', async () => {
    const flow = () => input('in', 4).window(session(5)).count();
    expect(await rows(flow, 'a@1 a@8 a@4')).toBe('a@12[1,13)=3');
  });

  test('`max` cuts a session that never pauses', async () => {
    const flow = () =>
      input()
        .window(session(5, { max: 8 }))
        .count();
    expect(await rows(flow, 'a@0 a@4 a@7 a@8')).toBe('a@7[0,8)=3 a@12[8,13)=1');
  });

  test('records keep their times and get the final span; one behind the watermark is late', async () => {
    const flow = () => input().window(session(5));
    expect(await trace(flow, 'a@1 a@3 a@2')).toEqual({ out: 'a@1[1,8)=1 a@3[1,8)=1', late: [2] });
  });
});

test('all() finds nothing late', async () => {
  const flow = () => input().window(all()).count().unwindow();
  expect(await rows(flow, 'a@900 a@1')).toMatch(/^a@\d+=2$/);
});

test('results can be put in coarser windows, and are not late there', async () => {
  const flow = () =>
    input()
      .window(tumbling(5))
      .count()
      .window(tumbling(10))
      .reduceByKey((a, b) => Math.max(a, b));
  expect(await rows(flow, 'a@1 a@6 a@7 a@99')).toBe('a@9[0,10)=2 a@99[90,100)=1');
});
