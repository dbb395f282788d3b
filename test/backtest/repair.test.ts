import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { from, pipeline, run, tumbling } from 'thalweg';
import { describe, expect, it } from 'vitest';
import { markIn } from '../../src/backtest/repair/header.ts';
import { sharedClient } from '../connectors/kafka/client.ts';
import { cli } from '../support/cli.ts';
import { createTopic, hasKafka, produceRows, readCommitted, uniqueName } from '../support/kafka.ts';
import { ROOT } from '../support/root.ts';
import { findingsOf, folderOf, pipelineOf } from './in-process.ts';

const [START, MINUTE] = [Date.UTC(2024, 0, 1), 60_000];
const KEEP = { 'retention.ms': -1 };
/** The bug counts the payments of "test", leaves out those of "b", and doubles amounts of 5. */
const PAYMENTS = [0, 1, 2, 3, 4].flatMap((minute) =>
  ['a', 'b', 'test'].map((key) => ({ key, ts: START + minute * MINUTE, amount: minute === 2 || minute === 0 ? 5 : 1 })),
);
const buggy = (windowed: boolean) =>
  pipeline({
    name: 'own',
    flow: () => {
      const amounts = from<any>('in', { time: 'ts' })
        .filter(({ key }) => key !== 'b')
        .keyBy(({ key }) => key)
        .map(({ amount }) => (amount === 5 ? 10 : amount));
      const sums = ((windowed ? amounts.window(tumbling(MINUTE)) : amounts) as typeof amounts).reduceByKey(
        (a, b) => a + b,
      );
      return { scores: sums.map((sum, { key, window }: any) => ({ key, start: window?.start, sum })) };
    },
  });
const fixed = (middle: string) =>
  pipelineOf(`from('in', { time: 'ts' }).filter(({ key }) => key !== 'test').keyBy(({ key }) => key).map(({ amount }) => amount)
    ${middle}.reduceByKey((a, b) => a + b).map((sum, { key, window }) => ({ key, start: window?.start, sum }))`);

it("reads a repair's header of the first format, in its own topic only", () => {
  const headers = JSON.parse(readFileSync(join(ROOT, 'test/fixtures/repair-header-v1.json'), 'utf8'));
  expect(markIn(headers, 'totals')).toMatchObject({
    kind: 'changed',
    time: 1704067379999,
    replaces: { partition: 1, offset: 2 },
  });
  expect(markIn(headers, 'downstream')).toBeUndefined();
});

describe.skipIf(!hasKafka)('--repair', () => {
  const shared = sharedClient();

  async function afterTheBug(windowed: boolean, config = {}) {
    const [app, input, output] = [
      uniqueName(),
      await createTopic(),
      await createTopic(2, { config: { ...KEEP, ...config } }),
    ];
    await produceRows(input, PAYMENTS);
    const { brokers } = shared;
    await run(buggy(windowed), {
      brokers,
      app,
      inputs: { in: `kafka:${input}` },
      outputs: { scores: `kafka:${output}` },
      untilEnd: true,
    }).done;
    const at = folderOf({
      'own.ts': fixed(windowed ? `.window(tumbling(${MINUTE}))` : ''),
      'remembering.ts': fixed(`.lastN(1).map(([amount]) => amount).window(tumbling(${MINUTE}))`),
    });
    const flags = { brokers, app, in: [`kafka:${input}`], compare: [`kafka:${output}`] };
    const replay = (more: object, file = 'own.ts') => findingsOf(at(file), { ...flags, ...more });
    const repairs = async () => (await readCommitted(output)).filter(({ headers }) => headers['thalweg-repair']);
    return { ...flags, file: at('own.ts'), output, replay, repairs };
  }
  const RANGE = { from: '2024-01-01T00:01Z', to: '2024-01-01T00:03Z' };
  const YES = { repair: true, yes: true };

  it('asks, writes only the corrections of its range, and nothing the second time', async () => {
    const { file, brokers, app, in: inputs, compare, output, replay, repairs } = await afterTheBug(true);
    const args = [
      '--brokers',
      brokers,
      '--app',
      app,
      '--in',
      ...inputs,
      '--compare',
      ...compare,
      '--from',
      RANGE.from,
      '--to',
      RANGE.to,
    ];
    expect(await cli(['replay', file, ...args, '--repair'])).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(
        /1 corrected row, 2 that were missing, and 2 tombstones\.\n.*not confirmed.\n.*--yes/,
      ),
    });

    expect((await replay({ ...RANGE, ...YES })).said).toContain('Repaired 5 rows');
    expect((await replay({ ...RANGE, ...YES })).said).toContain('There is nothing to repair');
    const messages = await readCommitted(output);
    const written = messages
      .filter(({ headers }) => headers['thalweg-repair'])
      .map(({ key, value, timestamp, headers }) => {
        const { kind, row, replaces } = JSON.parse(headers['thalweg-repair'] as string);
        const old = messages.find(
          ({ partition, offset }) => partition === replaces?.partition && offset === replaces.offset,
        );
        expect([row.key, row.start + MINUTE - 1]).toEqual([key, timestamp]);
        const sumIn = (text?: string | null) => (text ? JSON.parse(text).sum : text);
        return `${kind} ${key} at ${(row.start - START) / MINUTE}: ${sumIn(old?.value)} to ${sumIn(value)}`;
      });
    expect(written.sort()).toEqual([
      'added b at 1: undefined to 1',
      'added b at 2: undefined to 5',
      'changed a at 2: 10 to 5',
      'removed test at 1: 1 to null',
      'removed test at 2: 10 to null',
    ]);

    // The rest of history, but for the window that is still open.
    expect((await replay(YES)).differences).toMatchObject({ same: 5, changed: 1, added: 2, removed: 2, open: 2 });
    expect((await replay({})).differences).toMatchObject({ same: 8, changed: 0, added: 0, removed: 0 });
    expect(await repairs()).toHaveLength(10);
  });

  it('mends the last row of each key of a running result, on a compacted topic too', async () => {
    const { replay, repairs } = await afterTheBug(false, { 'cleanup.policy': 'compact' });
    await expect(replay({ ...RANGE, ...YES })).rejects.toThrow(/running result depends on all of history/);
    await replay(YES);
    expect((await replay(YES)).said).toContain('There is nothing to repair');
    expect(
      Object.fromEntries((await repairs()).map(({ key, value }) => [key, JSON.parse(value as string)?.sum])),
    ).toEqual({
      a: 13,
      b: 13,
      test: undefined,
    });
  });

  it('refuses where it could destroy a sound row', async () => {
    const { replay, repairs } = await afterTheBug(true, { 'cleanup.policy': 'compact' });
    await expect(replay({ ...RANGE, ...YES })).rejects.toThrow(/is compacted, so a correction of the key/);
    await expect(replay({ ...RANGE, ...YES }, 'remembering.ts')).rejects.toThrow(
      /replay may be what is wrong.*starts empty/,
    );
    await expect(replay({ ...YES, compare: ['old.csv'] })).rejects.toThrow(/no topic is named/);
    expect(await repairs()).toEqual([]);
  });
});
