import { expect, test } from 'vitest';
import { z } from 'zod';
import totals from '../../pipelines/windowed-totals.ts';
import { timeColumn } from '../../src/formats/time/time-column.ts';
import { from, pipeline } from '../../src/index.ts';
import { results } from '../../src/testing/index.ts';
import { decode } from '../support/files.ts';

const MARCH = Date.UTC(2024, 2, 1);

/** Each value's time or the reason for its refusal, read in turn as a partition would. */
function times(values: unknown[], name: string | undefined, settings = {}, grace = 0) {
  const read = timeColumn(name, settings, grace);
  let greatest = -Infinity;
  return values.map((value) => {
    const time = read(value, greatest);
    if (typeof time !== 'number') return time.reason;
    greatest = Math.max(greatest, time);
    return time;
  });
}

test.each([
  [20_240_301, 'ts', 'yyyyMMdd'],
  ['20240301', 'ts', 'yyyyMMdd'],
  [20_240_301_000_000, 'ts', 'yyyyMMddHHmmss'],
  [202_403, 'month', 'yyyyMM'],
  [19_783, 'order_date', 'days'],
  [45_352, 'Date', 'spreadsheet'],
  [19_783, 'created_on', 'days'],
  ['01032024', 'ts', 'ddMMyyyy'],
  [MARCH / 1000, undefined, 's'],
  [MARCH * 1000, undefined, 'us'],
])('%j in %s is refused until it is declared as %s', (value, name, timeFormat) => {
  expect(times([value], name)[0]).toMatch(new RegExp(`looks like .*--time-format .*\\b${timeFormat}\\b`));
  expect(times([value], name, { timeFormat })).toEqual([MARCH]);
});

test('a year, or a spreadsheet’s noon in a column of any name, does not land in 1970', () => {
  expect(times([2024], 'fiscal_year')[0]).toMatch(/--time-format yyyy,/);
  expect(times([2024], 'fiscal_year', { timeFormat: 'yyyy' })).toEqual([Date.UTC(2024, 0, 1)]);
  expect(times([45_352.5], 'ts')[0]).toMatch(/spreadsheet/);
});

test.each([
  ['%d.%m.%Y %H:%M', '01.03.2024 13:05', MARCH + 785 * 60_000],
  ['yyyymmdd', '20240301', MARCH],
  ["YYYY-MM-DD'T'HH:mm:ss.SSSZ", '2024-03-01T01:00:00.250+01:00', MARCH + 250],
  ['MMM d yy h:mm a', 'Mar 1 24 1:00 PM', MARCH + 13 * 3_600_000],
  ['ns', `${MARCH}999999`, MARCH],
  ['spreadsheet', 45_352.416_666_67, MARCH + 10 * 3_600_000],
  ['ms', 1_500_000_000, 1_500_000_000],
])('the format %s reads %j', (timeFormat, value, time) => {
  expect(times([value], 'ts', { timeFormat })).toEqual([time]);
});

test('what does not fit a pattern is refused, and so is a format that is none', () => {
  expect(times(['20241301', '2024-03-01'], 'ts', { timeFormat: '%Y%m%d' })).toEqual([
    expect.stringMatching(/is not a time/),
    expect.stringMatching(/is not of the format %Y%m%d/),
  ]);
  expect(() => timeColumn('ts', { timeFormat: 'fortnights' })).toThrow(/no time format "fortnights"/);
});

test('milliseconds since a start may pass any number, but no column changes its unit', () => {
  expect(times([0, 45_352, 20_240_301], 'date')).toEqual([0, 45_352, 20_240_301]);
  expect(times([0, 999_999_999, 1e9], 'ts')[2]).toMatch(/epoch seconds/);
  expect(times([1e9, 999_999_999], 'ts')[1]).toMatch(/epoch seconds/);
  expect(times([874_965_758], 'ts')[0]).toMatch(/epoch seconds/);
});

test('the hour that repeats is refused, or read as it is declared', () => {
  const night = ['00:40', '01:10', '01:40', '01:10', '01:40', '02:10'].map((clock) => `2024-11-03 ${clock}`);
  const utc = (repeatedHour?: string, values = night) =>
    times(values, 'ts', { timeZone: 'America/New_York', repeatedHour }).map((time) =>
      typeof time === 'number' ? new Date(time).toISOString().slice(11, 16) : /--repeated-hour/.test(time),
    );
  expect(utc()).toEqual(['04:40', '05:10', '05:40', true, true, '07:10']);
  expect(utc('in-order')).toEqual(['04:40', '05:10', '05:40', '06:10', '06:40', '07:10']);
  expect(utc('first')).toEqual(['04:40', '05:10', '05:40', '05:10', '05:40', '07:10']);
  expect(utc(undefined, [night[5], night[0], `${night[1]}-04:00`])).toEqual(['07:10', '04:40', '05:10']);
});

test('`time` may be a path, and an input may declare its format', async () => {
  const schema = z.object({ meta: z.object({ at: z.number() }) });
  const flow = () => ({
    out: from('in', { schema, time: 'meta.at', timeFormat: 'days' }).map((row, { time }) => [row, time]),
  });
  const { out } = await results(pipeline({ name: 'path', flow }), { inputs: { in: [{ meta: { at: 19_783 } }] } });
  expect(out).toEqual([[{ meta: { at: MARCH } }, MARCH]]);
});

test.each(['at', 'meta.at'])('the time column %s may be declared as a Date', async (time) => {
  const schema = z.object({ at: z.date().optional(), meta: z.object({ at: z.date() }).optional() });
  const flow = () => ({ out: from('in', { schema, time }).map((row, { time }) => [row.at ?? row.meta?.at, time]) });
  const record = time === 'at' ? { at: '2024-03-01' } : { meta: { at: '2024-03-01' } };
  const { out } = await results(pipeline({ name: 'dated', flow }), { inputs: { in: [record] } });
  expect(out).toEqual([[new Date(MARCH), MARCH]]);
});

test('a 64-bit id is a key, and is text where the schema asks for text', async () => {
  const id = 2n ** 53n + 1n;
  const events = [id, id + 2n, id].map((key) => ({ ts: MARCH, key, value: 1 }));
  expect((await results(totals, { inputs: { events } })).totals).toMatchObject([
    { key: id, sum: 2 },
    { key: id + 2n, sum: 1 },
  ]);
  const schema = z.object({ user: z.object({ id: z.string() }), post: z.bigint() });
  const texts = pipeline({ name: 'texts', flow: () => ({ out: from('in', { schema }) }) });
  const { out } = await results(texts, { inputs: { in: [{ user: { id }, post: id }] } });
  expect(out).toEqual([{ user: { id: String(id) }, post: id }]);
});

test("a schema's catch does not replace a 64-bit id that it takes as text", async () => {
  const id = 2n ** 53n + 1n;
  const schema = z.object({
    id: z.string().catch('none'),
    user: z.object({ ids: z.array(z.string()) }).catch({ ids: [] }),
    post: z.bigint().catch(0n),
    likes: z.number().catch(0),
    get quoted() {
      return schema.optional();
    },
  });
  const texts = pipeline({ name: 'texts', flow: () => ({ out: from('in', { schema }) }) });
  const { out } = await results(texts, {
    inputs: { in: [{ id, user: { ids: [id] }, post: id, likes: id }, { id: 7 }] },
  });
  expect(out).toEqual([
    { id: String(id), user: { ids: [String(id)] }, post: id, likes: 0 },
    { id: 'none', user: { ids: [] }, post: 0n, likes: 0 },
  ]);
});

test.each([
  [2021, 'date'],
  [2024.03, 'month'],
  [2_024_061, 'date'],
  [9000, 'birthday'],
  [-631_152_000, 'ts'],
  [9e14, 'ts'],
])('%j in %s is not taken for milliseconds', (value, name) => {
  expect(times([value], name)[0]).toMatch(/looks like .*--time-format/);
  expect(times([value], name, { timeFormat: 'ms' })).toEqual([Math.floor(value)]);
});

test('a field of dates does not land in 1970 either', async () => {
  const schema = z.object({ due: z.date() });
  const rows = await decode('a.csv', `due\n20240301\n45352\n${MARCH / 1000}\n0\n`, { schema });
  expect(rows.map((row) => row.reason ?? row.due)).toEqual([
    expect.stringMatching(/"due", 20240301 looks like a date/),
    expect.stringMatching(/45352 looks like a count of days/),
    new Date(MARCH),
    new Date(0),
  ]);
  expect(await decode('a.ndjson', '{"due":20240301}', { schema })).toEqual([{ due: 20_240_301 }]);
});

test('parts that touch have their full width, and a pattern leaves no part out', () => {
  expect(times(['20240301 0130', '20240301 130'], 'ts', { timeFormat: 'yyyyMMdd HHmm' })).toEqual([
    MARCH + 90 * 60_000,
    expect.stringMatching(/is not of the format/),
  ]);
  expect(times(['1MAR2024'], 'ts', { timeFormat: 'dMMMyyyy' })).toEqual([MARCH]);
  for (const timeFormat of ['yyyy-MM-dd HH:mm:SS', 'yyyy-DD']) {
    expect(() => timeColumn('ts', { timeFormat })).toThrow(/no time format/);
  }
});

test('the two equal hours of hourly records do not merge', () => {
  const night = ['01:00', '02:00', '02:00', '03:00'].map((clock) => `2024-10-27 ${clock}`);
  const read = (repeatedHour: string, values = night) =>
    times(values, 'ts', { timeZone: 'Europe/Berlin', repeatedHour });
  const hours = [-1, 0, 1, 2].map((hour) => Date.UTC(2024, 9, 27, hour));
  expect(read('unique')).toEqual(hours);
  expect(read('in-order')[3]).toMatch(/--repeated-hour unique/);
  expect(read('in-order', [`${night[1]}+02:00`, `${night[3]}+01:00`])).toEqual([hours[1], hours[3]]);
});
