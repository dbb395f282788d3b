import { expect, test } from 'vitest';
import { checkTimeZone, parseTime } from '../../src/formats/time/time.ts';
import { Undecodable } from '../../src/formats/undecodable.ts';

const AT = Date.UTC(2014, 3, 25, 13, 5, 9);
const reason = (value: unknown, settings = {}) => (parseTime(value, settings) as Undecodable).reason;

test.each([
  AT,
  AT / 1000,
  AT * 1000,
  AT * 1e6,
  BigInt(AT) * 1_000_000n + 999_999n,
  new Date(AT),
  `${AT}`,
  ` ${AT / 1000}.0 `,
  `${AT}999999`,
  '2014-04-25T13:05:09Z',
  '2014-04-25t13:05:09z',
  '2014-04-25 13:05:09',
  '2014-04-25 13:05:09.000400',
  '2014-04-25 13:05:09,000',
  '2014-04-25T15:05:09+02:00',
  '2014-04-25 08:35:09-0430',
  '2014-04-25 15:05:09+02',
  '2014-04-25 13:05:09 UTC',
  '2014-04-25 13:05:09 +0000 UTC',
  '2014-04-25T15:05:09+02:00[Europe/Paris]',
  '20140425T130509Z',
  '2014/4/25 13:05:09',
  '25/04/2014 13:05:09',
  '25.04.2014, 13:05:09',
  '4/25/2014 1:05:09 PM',
  '4/25/14 1:05:09\u202fp.m.',
  '25-Apr-2014 13:05:09',
  '25/Apr/2014:15:05:09 +0200',
  'April 25th, 2014 at 1:05:09 pm',
  'Fri, 25 Apr 2014 13:05:09 GMT',
  'Fri Apr 25 2014 15:05:09 GMT+0200 (Central European Summer Time)',
])('reads %s', (value) => {
  expect(parseTime(value, {})).toBe(AT);
});

test('takes only the numbers from 1e9 to 1e10 for seconds, and floors', () => {
  const times = [0, -1.5, 999_999_999, 1e9, 1_700_000_000.123, 1e10, 1.7e12 + 0.9].map((value) => parseTime(value, {}));
  expect(times).toEqual([0, -2, 999_999_999, 1e12, 1_700_000_000_123, 1e10, 1.7e12]);
});

test.each([null, undefined, ''])('calls %j missing', (value) => {
  expect(reason(value)).toBe('it is missing');
});

test.each(['soon', true, {}, Number.NaN, 9e15, '2023-02-29', '2024-13-01', '2024-01-01 25:00', '12:30'])(
  'refuses %j',
  (value) => {
    expect(reason(value)).toMatch(/is not a time/);
  },
);

test('asks for the order of an ambiguous date, and then holds to it', () => {
  expect(reason('03/04/2024')).toMatch(/"03\/04\/2024" is ambiguous.*--date-order/);
  expect(parseTime('03/04/2024', { dateOrder: 'dmy' })).toBe(Date.UTC(2024, 3, 3));
  expect(parseTime('03/04/2024', { dateOrder: 'mdy' })).toBe(Date.UTC(2024, 2, 4));
  expect(parseTime('25/04/2024', { dateOrder: 'mdy' })).toBeInstanceOf(Undecodable);
  expect(parseTime('04/04/2024', {})).toBe(Date.UTC(2024, 3, 4));
  expect(parseTime('03.04.2024', {})).toBe(Date.UTC(2024, 3, 3));
  expect(reason('2024-01-01 10:00 CST')).toMatch(/abbreviations.*--time-zone/);
});

test('reads a time without a zone in the given one, across changes of the clock', () => {
  const iso = (text: string, timeZone: string) => new Date(parseTime(text, { timeZone }) as number).toISOString();
  expect(iso('2024-07-01 12:00', 'America/New_York')).toBe('2024-07-01T16:00:00.000Z');
  expect(iso('2024-03-10 02:30', 'America/New_York')).toBe('2024-03-10T07:30:00.000Z');
  expect(iso('2024-03-10 03:30', 'America/New_York')).toBe('2024-03-10T07:30:00.000Z');
  expect(iso('2024-11-03 01:30', 'America/New_York')).toBe('2024-11-03T05:30:00.000Z');
  expect(iso('2024-11-03 02:30', 'America/New_York')).toBe('2024-11-03T07:30:00.000Z');
  expect(iso('2024-01-01', '+05:30')).toBe('2023-12-31T18:30:00.000Z');
  expect(iso('2024-01-01', 'UTC')).toBe('2024-01-01T00:00:00.000Z');
  expect(iso('2024-01-01T00:00Z', 'Asia/Tokyo')).toBe('2024-01-01T00:00:00.000Z');
  expect(() => checkTimeZone('Mars/Olympus')).toThrow(/no time zone "Mars\/Olympus"/);
});
