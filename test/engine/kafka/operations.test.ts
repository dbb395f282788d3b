// What an operator does to an application, and what its topics do to it.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { all, from, pipeline, run, text, z } from 'thalweg';
import { describe, expect, it } from 'vitest';
import totalsPipeline from '../../../pipelines/windowed-totals.ts';
import wordCount from '../../../pipelines/word-count.ts';
import { sharedClient } from '../../connectors/kafka/client.ts';
import { cli, cliOk, startCli } from '../../support/cli.ts';
import { eventually } from '../../support/eventually.ts';
import { createTopic, hasKafka, produce, produceRows, readRows, transact, uniqueName } from '../../support/kafka.ts';
import { LONG } from '../../support/long.ts';
import { scratch } from '../../support/scratch.ts';
import { wordAppOn } from './word-app.ts';

describe.skipIf(!hasKafka)('an application', () => {
  const shared = sharedClient();

  const wordApp = (partitions?: number) => wordAppOn(shared.brokers, partitions);

  it('shares its lanes with a second instance, which takes them all when the first is told to stop', async () => {
    const { args, say, counts } = await wordApp();
    const first = startCli(args);
    await first.until(/has all/);
    await say('river bank');
    const second = startCli(args);
    await second.until(/this instance has \d\./);
    await say('river bed');
    await eventually(async () => expect(await counts()).toEqual({ river: 4, bank: 2, bed: 2 }));

    expect(await first.kill('SIGTERM')).toMatchObject({ code: 0, stderr: expect.stringContaining('Stopped after') });
    await second.until(/has all/);
    await say('river');
    await eventually(async () => expect(await counts()).toEqual({ river: 6, bank: 2, bed: 2 }));
  });

  it('runs as two processes with --workers 2, and gives one summary', async () => {
    const { args, say, counts } = await wordApp(4);
    await say('a b c a');
    const { stderr } = await cliOk([...args, '--workers', '2', '--until-end']);
    expect(stderr).toMatch(/Worker 2: .*\n(.*\n)*Read 4 records from lines/);
    expect(await counts()).toEqual({ a: 8, b: 4, c: 4 });
  });

  it('ends with --until-end on a topic whose last transaction was aborted', async () => {
    const { topic, options, counts } = await wordApp(1);
    await transact(topic, uniqueName(), [{ value: 'kept' }], 'commit');
    await transact(topic, uniqueName(), [{ value: 'dropped', key: '\0\0\0\0' }], 'abort');
    expect(await run(wordCount, { ...options, untilEnd: true }).done).toMatchObject({ finished: true });
    expect(await counts()).toEqual({ kept: 1 });
  });

  it('shows its stores, and after a reset reads its input again', async () => {
    const { app, kafka, args, say, counts } = await wordApp();
    const cwd = scratch();
    await say('river bank river');
    await cliOk([...args, '--until-end', '--state', 'state'], { cwd });
    expect((await cliOk(['state', 'word-count', ...kafka])).stdout).toMatch(/count-1 +count +2\n/);
    expect((await cliOk(['state', 'word-count', ...kafka, '--key', 'river'])).rows()).toEqual([
      { key: 'river', value: 4 },
    ]);

    const reset = ['reset', ...kafka, '--state', 'state'];
    expect(await cli(reset, { cwd })).toMatchObject({ code: 2, stdout: expect.stringContaining(`${app}-changelog`) });
    await cliOk([...reset, '--yes'], { cwd });
    expect(existsSync(join(cwd, 'state', `kafka-${app}`))).toBe(false);
    expect((await cliOk([...args, '--until-end'])).stderr).toContain('Read 2 records');
    expect(await counts()).toEqual({ river: 4, bank: 2 });
  });

  it('refuses an edit that would misread its state, and takes one that keeps it', async () => {
    const [app, topic] = [uniqueName(), await createTopic()];
    const bindings = { inputs: { events: `kafka:${topic}` }, outputs: { totals: `kafka:${app}-out` } };
    const runWith = (params: object) =>
      run(totalsPipeline, { brokers: shared.brokers, app, ...bindings, params, untilEnd: true }).done;
    const ts = Date.UTC(2024, 0, 1);
    await produceRows(topic, [{ key: 'a', ts, value: 1 }]);
    await runWith({});
    await expect(runWith({ size: '5m' })).rejects.toThrow(/tumbling\(1m\).*tumbling\(5m\).*\n.*thalweg reset/);
    await produceRows(
      topic,
      [0, 90_000].map((later) => ({ key: 'a', ts: ts + later, cents: 20 })),
    );
    await runWith({ value: 'cents' });
    expect(await readRows(`${app}-out`)).toMatchObject([{ count: 2, sum: 21 }]);
  });

  /** Fits a model of `bytes` bytes, which goes to every lane and into their stores. */
  const fitting = (bytes: number, work = () => {}) =>
    pipeline({
      name: 'fitting',
      flow: () => {
        const model = from('history', { format: text() })
          .window(all())
          .fit({
            format: 'bytes/1',
            fit: () => {
              work();
              return new Uint8Array(bytes).fill(7);
            },
            predict: (held) => ({ sum: held.reduce((sum, each) => sum + each, 0) }),
            unscored: { sum: 0 },
          });
        return {
          sums: from('points', { schema: z.number() })
            .apply(model)
            .map(({ sum }) => sum),
        };
      },
    });

  async function fittingApp() {
    const [app, history, points] = [uniqueName(), await createTopic(), await createTopic(2)];
    await produce(history, [{ value: 'once' }]);
    const bindings = {
      inputs: { history: `kafka:${history}`, points: `kafka:${points}` },
      outputs: { sums: `kafka:${app}-out` },
    };
    return {
      options: { brokers: shared.brokers, app, ...bindings, untilEnd: true },
      ask: () => produceRows(points, [0, 1], (partition) => ({ partition })),
      sums: () => readRows(`${app}-out`),
    };
  }

  it("splits a value above the broker's limit in its own topics, and refuses one in an output", async () => {
    const { options, ask, sums } = await fittingApp();
    for (const _ of ['fits', 'restores']) {
      await ask();
      await run(fitting(3e6), options).done;
    }
    expect(await sums()).toEqual(Array(4).fill(21e6));

    const { options: words, say } = await wordApp(1);
    await say('x');
    const long = pipeline({
      name: 'long',
      flow: () => ({ counts: from('lines', { format: text() }).map((line) => line.repeat(2e6)) }),
    });
    await expect(run(long, { ...words, untilEnd: true }).done).rejects.toThrow(/max\.message\.bytes/);
  });

  it.runIf(LONG)('keeps its place in the group, and its transaction, through a fit that blocks for 15 s', async () => {
    const { options, ask, sums } = await fittingApp();
    const warnings: string[] = [];
    await ask();
    const block = () => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 15_000);
    await run(fitting(1, block), {
      ...options,
      log: ({ level, message }) => level === 'warn' && warnings.push(message),
    }).done;
    expect([await sums(), warnings]).toEqual([[7, 7], []]);
  });
});
