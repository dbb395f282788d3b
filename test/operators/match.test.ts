import { type PatternStart, pipeline, run } from 'thalweg';
import { drive } from 'thalweg/testing';
import { expect, test } from 'vitest';
import { events, input, rows } from './timeline.ts';

const [low, high] = [(n: number) => n < 5, (n: number) => n >= 5];
type Build = (pattern: PatternStart<number>) => any;
const found = (build: Build, timeline: string, within = 10) =>
  rows(
    () =>
      input()
        .match(build, { within })
        .map((match) => Object.values(match as object).join('/')),
    timeline,
  );
const burst: Build = (pattern) => pattern.begin('lows', low, { times: 3 }).followedBy('high', high);

test('the oldest attempt that is still in time wins, and its records are used up', async () => {
  expect(await found(burst, 'a@0=0 a@5=1 b@5=1 a@6=2 a@7=3 a@11=9 a@12=8')).toBe('a@11=1,2,3/9');
  expect(await found(burst, 'a@0=0 a@5=1 a@6=2 a@10=9')).toBe('a@10=0,1,2/9');
});

test('next and consecutive allow nothing between', async () => {
  expect(await found((p) => p.begin('a', (n) => n === 1).next('b', high), 'a@1=1 a@2=2 a@3=9 a@4=1 a@5=8')).toBe(
    'a@5=1/8',
  );
  const inARow: Build = (p) => p.begin('lows', low, { times: [2, 4], consecutive: true });
  expect(await found(inARow, 'a@1=1 a@2=9 a@3=2 a@4=3 a@5=4 a@6=9 a@7=1 a@8=0')).toBe('a@6=2,3,4 a@17=1,0');
});

test('what is not followed comes out when the time is up, while the input is open', async () => {
  const unanswered = () =>
    input().match((p) => p.begin('asked', low).notFollowedBy((n, { asked }) => n === asked + 5), { within: 10 });
  const driver = await drive(pipeline({ name: 'unanswered', flow: () => ({ out: unanswered() }) }));
  await driver.send('in', events('a@1=1 a@2=2 a@11=6 a@12=9'));
  expect(driver.take('out')).toEqual([]);
  await driver.advanceTo(13);
  expect(driver.take('out')).toEqual([{ asked: 2 }]);
});

test('a key has no more attempts than the limit, and the summary says so', async () => {
  const flow = () => ({ out: input().match(burst, { within: 99, limit: 4 }) });
  const running = run(pipeline({ name: 'flood', flow }), {
    inputs: { in: events('a@1=0 a@2=0 a@3=1 a@4=2 a@5=3 a@6=4 a@7=9') },
  });
  const seen: unknown[] = [];
  running.output('out').subscribe((match) => seen.push(match));
  expect((await running.done).warnings).toEqual([expect.stringContaining('gave up its oldest attempt 2 times')]);
  expect(seen).toEqual([{ lows: [1, 2, 3], high: 9 }]);
});

test('a record that a condition throws on is rejected, and changes no attempt', async () => {
  const fussy = (n: number) => (n === 4 ? JSON.parse('') : low(n));
  const flow = () => ({ out: input().match((p) => p.begin('a', fussy).next('b', (n) => n > 3), { within: 9 }) });
  const driver = await drive(pipeline({ name: 'fussy', flow }), { onError: 'reject' });
  await driver.send('in', events('a@1=1 a@2=4 a@3=9'));
  expect([driver.take('out'), driver.take('rejected').length]).toEqual([[{ a: 1, b: 9 }], 1]);
});

test.each<[Build, object, RegExp]>([
  [burst, {}, /how long a match may take/],
  [(p) => p, { within: 1 }, /returned no pattern/],
  [(p) => p.begin('a', low).next('a', low), { within: 1 }, /Two steps/],
  [(p) => p.begin('a', low, { times: [1, Infinity] }), { within: 1 }, /whole number/],
])('misuse %# is refused', (build, options, message) => {
  expect(() => input().match(build, options as never)).toThrow(message);
});
