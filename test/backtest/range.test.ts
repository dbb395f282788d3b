import { from, pipeline, replay } from 'thalweg';
import { describe, expect, it } from 'vitest';
import totals from '../../pipelines/windowed-totals.ts';
import wordCount from '../../pipelines/word-count.ts';
import { isRunningResult } from '../../src/backtest/compare/side.ts';
import { memoryLog } from '../../src/connectors/memory-log.ts';
import { planOf } from '../../src/dsl/pipeline.ts';
import { parseEdge } from '../../src/engine/history/stretch.ts';
import { topologyOf } from '../../src/engine/plan/topology.ts';
import { events } from '../../src/generators/events.ts';
import { range, sharedClient } from '../connectors/kafka/client.ts';
import { randomCase } from '../engine/random/cases.ts';
import { pipelineOf } from '../engine/random/local.ts';
import { cli, cliOk } from '../support/cli.ts';
import { createTopic, hasKafka, produceRows, uniqueName } from '../support/kafka.ts';
import { LONG } from '../support/long.ts';
import { sorted, timedRows } from './rows.ts';

const START = Date.UTC(2024, 0, 1);
const MINUTE = 60_000;
const copying = pipeline({ name: 'copying', flow: () => ({ out: from('in') }) });

describe('a range of time', () => {
  it('gives the rows that the whole replay has in it, for random pipelines', { timeout: 600_000 }, async () => {
    let compared = 0;
    for (let seed = 0; seed < (LONG ? 3000 : 300); seed++) {
      const given = randomCase(seed);
      const plan = planOf(pipelineOf(given));
      if (given.inputs.some(({ timed }) => !timed) || [...topologyOf(plan).inputs.values()].every(({ first }) => first))
        continue;
      const times = given.inputs
        .flatMap(({ partitions }) => partitions.flat().map(({ value }) => value.t))
        .sort((a, b) => a - b);
      const [first, end] = [times[times.length >> 1], times[(3 * times.length) >> 2] + 1];
      // The range ends where the watermark passes it, so each partition's records after that point are none of its business.
      const upToEnd = (messages: any[], grace: number) =>
        messages.filter(
          (each, index) => each.value.t >= end || messages.slice(0, index).every(({ value }) => value.t - grace < end),
        );
      const inputs = Object.fromEntries(
        given.inputs.map(({ name, partitions, grace }) => [
          name,
          memoryLog(
            name,
            partitions.map((own) => (upToEnd(own, grace).length === own.length ? own : [])),
          ),
        ]),
      );
      if (times.length === 0) continue;

      const stretch = { from: new Date(first), to: new Date(end) };
      let part = await timedRows(plan, { inputs }, stretch);
      if (part.warnings.some((warning) => warning.includes('--warmup')))
        part = await timedRows(plan, { inputs }, { ...stretch, warmup: 'forever' });
      const isExact = ({ output }: any) => !isRunningResult(plan.outputs.get(output) as any);
      const expected = (await timedRows(plan, { inputs })).rows.filter(
        ({ time }) => (time >= first && time < end) || time >= 8.64e15 - 1,
      );
      // Across empty windows a model stays in use for any time, which only a warm-up reaches.
      if (given.moves.some(({ operator }) => operator === 'apply'))
        part = await timedRows(plan, { inputs }, { ...stretch, warmup: 'forever' });
      expect(sorted(part.rows.filter(isExact)), `seed ${seed}`).toEqual(sorted(expected.filter(isExact)));
      compared += expected.length;
    }
    expect(compared).toBeGreaterThan(500);
  });

  it('has a record from before its start that takes effect within it', async () => {
    const arriving = pipeline({ name: 'arriving', flow: () => ({ out: from('in', { time: 't', order: 'arrival' }) }) });
    const inputs = { in: [{ t: START + 5 }, { t: START - MINUTE }] };
    const { rows } = await timedRows(planOf(arriving), { inputs }, { from: new Date(START) });
    expect(rows.map(({ time }) => time)).toEqual([START + 5, START + 5]);
  });

  it('counts only its own records in a running result, unless a warm-up reads more', async () => {
    const counting = pipeline({
      name: 'counting',
      flow: () => ({ n: from('in', { time: 'ts', grace: '5m' }).count() }),
    });
    const inputs = { in: range(60).map((minute) => ({ ts: START + minute * MINUTE })) };
    const stretch = { from: '2024-01-01T00:30Z', to: '2024-01-01T00:40Z' };
    const cold = await timedRows(planOf(counting), { inputs }, stretch);
    expect([cold.rows.at(-1)?.value, cold.warnings]).toEqual([10, [expect.stringMatching(/count-1.* starts empty/)]]);
    expect((await timedRows(planOf(counting), { inputs }, { ...stretch, warmup: '5m' })).rows.at(-1)?.value).toBe(15);
  });

  it('may be said in several ways', () => {
    const edge = (text: string | number) => parseEdge('--from', text, { timeZone: 'Europe/Paris' }, START);
    expect([edge('-7d'), edge('2024-01-01 01:00'), edge(START / 1000)]).toEqual([
      { time: START - 7 * 1440 * MINUTE },
      { time: START },
      { time: START },
    ]);
    expect([edge('offset:5'), edge('0:5,2:7')]).toEqual([
      { offsets: 5 },
      {
        offsets: new Map([
          [0, 5],
          [2, 7],
        ]),
      },
    ]);
    expect(() => edge('last week')).toThrow(/names no place in history.*\n.*-7d/);
  });

  it.each([
    [{ from: '2024-01-01' }, /"in" have no time/],
    [{ from: 'offset:5', to: 'offset:5' }, /range is empty/],
    [{ from: '3:5' }, /names partition 3/],
    [{ warmup: '1h' }, /there is no --from/],
  ])('refuses %j', (stretch, message) =>
    expect(
      replay(copying, { inputs: { in: [1] }, outputs: { out: '-' }, ...(stretch as object) }).done,
    ).rejects.toThrow(message),
  );
});

describe('a range of offsets', () => {
  it('is exactly those records', async () => {
    const { rows } = await timedRows(
      planOf(copying),
      { inputs: { in: range(5000) } },
      { from: 'offset:1500', to: '0:1503' },
    );
    expect(rows.map(({ value }) => value)).toEqual([1500, 1501, 1502]);
  });

  it('stands for the times of its records where there are windows, which stay whole', async () => {
    const inputs = { events: range(300).map((second) => ({ key: 'a', ts: START + second * 1000, value: 1 })) };
    const { rows } = await timedRows(planOf(totals), { inputs }, { from: 'offset:90', to: 'offset:200' });
    expect(rows.map(({ value }) => [(value.start - START) / MINUTE, value.count])).toEqual([
      [1, 60],
      [2, 60],
    ]);
  });
});

it('plays records no sooner than their times say', async () => {
  const timed = pipeline({
    name: 'timed',
    flow: () => ({ at: from('in', { time: 'ts' }).map(() => performance.now()) }),
  });
  const began = performance.now();
  const { rows } = await timedRows(
    planOf(timed),
    { inputs: { in: [0, 1, 3].map((minute) => ({ ts: START + minute * MINUTE })) } },
    { speed: 600 },
  );
  expect(rows.map(({ value }, index) => value - began >= [0, 100, 300][index])).toEqual([true, true, true]);
});

describe.skipIf(!hasKafka)('on a topic', () => {
  const shared = sharedClient();

  it('finds an hour of a backfill by its event times, reads little else, and says when retention has cut into it', async () => {
    const [topic, rows] = [await createTopic(3), [...events(2, 30_000, { keys: 4, step: 6000, disorder: 4000 })]];
    await produceRows(topic, rows, (_, index) => ({ partition: index % 3 }));
    const [first, end] = [START + 1830.5 * MINUTE, START + 1890.5 * MINUTE];
    const hour = () =>
      timedRows(
        planOf(totals),
        { brokers: shared.brokers, inputs: { events: `kafka:${topic}` } },
        { from: first, to: end },
      );
    const whole = await timedRows(planOf(totals), { inputs: { events: rows } });
    const part = await hour();
    expect(sorted(part.rows)).toEqual(sorted(whole.rows.filter(({ time }) => time >= first && time < end)));
    expect(part.summary.written.totals).toBe(part.rows.length);
    expect([part.rows.length > 200, part.summary.read.events < 700, part.warnings]).toEqual([true, true, []]);

    await shared.kafka.admin.deleteRecords(topic, { 0: 1000 });
    expect((await hour()).warnings).toEqual([]);
    await shared.kafka.admin.deleteRecords(topic, { 1: 6200 });
    expect((await hour()).warnings).toEqual([
      expect.stringMatching(
        /Retention has cut .* partition 1 starts at offset 6200\. It is whole from 2024-01-02T07:00/,
      ),
    ]);
  });

  const times = (start: number, end: number) => range(end - start).map((index) => START + start + index);
  it.each([
    ['a backfill', times(4000, 5300), () => Date.now()],
    ['a live topic', [...times(0, 100), ...times(5000, 5300)], (watermark: number) => watermark],
  ])('finds the records before a long run of late ones, in %s', async (_, before, stampOf) => {
    const [topic, outbox] = [await createTopic(1), shared.kafka.outbox()];
    const box = await outbox.topic(topic);
    let watermark = 0;
    for (const t of [...before, ...times(200, 3900), ...times(5300, 5600)]) {
      watermark = Math.max(watermark, t);
      box.add(0, null, `{"t":${t}}`, stampOf(watermark));
    }
    await (await shared.kafka.idempotentWriter()).send(outbox);
    const timed = pipeline({ name: 'timed', flow: () => ({ out: from('in', { time: 't' }) }) });
    const options = { brokers: shared.brokers, inputs: { in: `kafka:${topic}` } };
    const { rows } = await timedRows(planOf(timed), options, { from: new Date(START + 5000) });
    expect(rows.map(({ time }) => time)).toEqual(times(5000, 5600));
  });

  it("refuses the live application's topics, and writes one of its own", async () => {
    const [app, topic] = [uniqueName(), await createTopic()];
    await produceRows(topic, ['river']);
    const args = [wordCount.name, '--brokers', shared.brokers, '--app', app, '--in', `kafka:${topic}`];
    await cliOk(['run', ...args, '--out', `kafka:${app}-out`, '--until-end']);
    for (const own of [`${app}-out`, `${app}-changelog`, topic]) {
      expect(await cli(['replay', ...args, '--out', `kafka:${own}`])).toMatchObject({
        code: 2,
        stderr: expect.stringContaining('a topic of its own'),
      });
    }
    expect((await cliOk(['replay', ...args, '--out', `kafka:${app}-trial`])).stderr).toContain('Wrote 1 record');
  });
});
