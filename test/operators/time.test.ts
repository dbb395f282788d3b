import { calendar, from, pipeline, session, type Windows } from 'thalweg';
import { drive, results } from 'thalweg/testing';
import { expect, test } from 'vitest';
import { events, input, rows, trace } from './timeline.ts';

test.each<[Windows, string, string, string]>([
  [calendar('month', { timeZone: 'Europe/Paris' }), '2025-02-28T23:00Z', '2025-02-28T23:00Z', '2025-03-31T22:00Z'],
  [calendar('month'), '2024-02-29T23:59:59.999Z', '2024-02-01T00:00Z', '2024-03-01T00:00Z'],
  [calendar('month'), '1900-02-10T00:00Z', '1900-02-01T00:00Z', '1900-03-01T00:00Z'],
  [calendar('quarter', { timeZone: 'Asia/Kolkata' }), '2025-06-30T18:29Z', '2025-03-31T18:30Z', '2025-06-30T18:30Z'],
  [calendar('year', { timeZone: 'America/New_York' }), '2025-01-01T04:00Z', '2024-01-01T05:00Z', '2025-01-01T05:00Z'],
  [calendar('week', { timeZone: 'Europe/Paris' }), '2025-03-30T12:00Z', '2025-03-23T23:00Z', '2025-03-30T22:00Z'],
  [calendar('week', { weekStart: 'sunday' }), '2025-03-30T12:00Z', '2025-03-30T00:00Z', '2025-04-06T00:00Z'],
])('calendar window %#', async (windows, at, start, end) => {
  const flow = () => ({
    out: from('in', { time: 'at' })
      .window(windows)
      .count()
      .map((_, { window }) => window),
  });
  const { out } = await results(pipeline({ name: 'calendar', flow }), { inputs: { in: [{ at }] } });
  expect(out).toEqual([{ start: Date.parse(start), end: Date.parse(end) }]);
});

test('a session that grows withdraws its shorter self, and a record that bridges two leaves one', async () => {
  const flow = () => input('in', 10).window(session(3), { emit: 'updates' }).count();
  expect(await trace(flow, 'a@1 a@5 a@3 a@5 a@8 a@30 a@2')).toEqual({
    out: 'a@1[1,4)=1 a@3[1,4)=null a@3[1,6)=2 a@5[1,6)=null a@5[1,8)=3 a@5[1,8)=4 a@8[8,11)=1 a@30[30,33)=1',
    late: [2],
  });
});

test('one timer can be cancelled, and set again', async () => {
  const flow = () =>
    input().stateful({
      initial: () => 0,
      onRecord: (value, { setTimer, cancelTimer }) => (value > 0 ? setTimer(value) : cancelTimer(-value)),
      onTimer: () => ['fired'],
    });
  expect(await rows(flow, 'a@1=10 a@2=20 a@3=30 a@4=-10 a@5=-30 a@6=30 a@7=-99')).toBe('a@20=fired a@30=fired');
});

test("with order: 'arrival', each record comes out at once, through two shuffles and from any partition", async () => {
  const flow = () => ({
    out: from<ReturnType<typeof events>[number]>('in', { time: 'ts', order: 'arrival' })
      .keyBy((event) => event.key)
      .lastN(1)
      .keyBy(() => 'all')
      .lastN(1)
      .map(([[event]], { time }) => `${event.ts} at ${time}`),
  });
  const driver = await drive(pipeline({ name: 'now', flow }), { lanes: 3, partitions: { in: 6 } });
  const sends = [
    [2, 'a@50 a@40', ['50 at 50', '40 at 50']],
    [5, 'b@7 b@3', ['7 at 50', '3 at 50']],
    [0, 'c@50', ['50 at 50']],
    [4, 'a@60', ['60 at 60']],
  ] as const;
  for (const [partition, timeline, expected] of sends) {
    await driver.send('in', events(timeline), { partition });
    expect(driver.take('out')).toEqual(expected);
  }
  expect(driver.take('late')).toEqual([]);
});
