// What topics and disks do to an application, and that no row is lost or doubled by it.
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { from, pipeline, run, tumbling } from 'thalweg';
import { describe, expect, it } from 'vitest';
import wordCount from '../../../pipelines/word-count.ts';
import { range, sharedClient } from '../../connectors/kafka/client.ts';
import { cliOk } from '../../support/cli.ts';
import { eventually } from '../../support/eventually.ts';
import {
  BINARY,
  createTopic,
  growTopic,
  hasKafka,
  produce,
  produceRows,
  readCommitted,
  readRows,
  uniqueName,
} from '../../support/kafka.ts';
import { scratch } from '../../support/scratch.ts';
import { instanceOf, wordAppOn } from './word-app.ts';

describe.skipIf(!hasKafka)('an application', () => {
  const shared = sharedClient();

  it('loses no record of a partition that is added while the others move the watermark', async () => {
    const [app, topic] = [uniqueName(), await createTopic(2)];
    const counting = pipeline({
      name: 'counting',
      flow: () => ({ counts: from<any>('events', { time: 'ts' }).window(tumbling(10)).count() }),
    });
    const bindings = { inputs: { events: `kafka:${topic}` }, outputs: { counts: `kafka:${app}-out` } };
    const instance = instanceOf(counting, { brokers: shared.brokers, app, ...bindings, idle: 'forever' });
    const send = (ts: number, partitions: number[]) =>
      produceRows(
        topic,
        partitions.map(() => ({ ts })),
        (_, at) => ({ partition: partitions[at] }),
      );
    await send(1, [0, 1]);
    await send(11, [0, 1]);
    await eventually(async () => expect(await readRows(`${app}-out`)).toEqual([2]));
    await growTopic(topic, 3);
    await send(12, [2]);
    await send(21, [0, 1, 2]);
    await eventually(async () => expect(await readRows(`${app}-out`)).toEqual([2, 3]));
    expect(await instance.stop()).toMatchObject({ late: 0 });
  });

  it('commits no row of an input topic that was created again', async () => {
    const { topic, options, say, counts } = await wordAppOn(shared.brokers, 1);
    const instance = instanceOf(wordCount, options);
    await say('old');
    await eventually(async () => expect(await counts()).toEqual({ old: 1 }));
    await shared.kafka.admin.deleteTopics([topic]);
    await shared.kafka.admin.createTopic(topic, { partitions: 1 });
    await say('new', [0, 0, 0]);
    await expect(instance.done).rejects.toThrow(/created again|has no topic/);
    expect(await counts()).toEqual({ old: 1 });
  });

  it('stops at a gap in retention, and with onGap goes past it once, leaving a note in rejected', async () => {
    const { app, topic, options, say, counts } = await wordAppOn(shared.brokers, 1);
    const runWith = (more = {}) => run(wordCount, { ...options, untilEnd: true, ...more }).done;
    await say('read');
    await runWith();
    await say('unread', [0, 0, 0, 0]);
    await shared.kafka.admin.deleteRecords(topic, { 0: 4 });
    await expect(runWith()).rejects.toThrow(/partition 0.* 3 records.*--on-gap skip/s);
    expect((await runWith({ onGap: 'skip' })).warnings.join()).toContain('the offsets 1 to 3 were deleted');
    await runWith();
    expect(await counts()).toEqual({ read: 1, unread: 1 });
    expect(await readRows(`${app}-rejected`)).toMatchObject([{ step: 'lines', gap: { partition: 0, from: 1, to: 4 } }]);
  });

  it('commits nothing on a restore that missed the end of its changelog', async () => {
    const { app, options, say, counts } = await wordAppOn(shared.brokers, 1);
    await say('a');
    await run(wordCount, { ...options, untilEnd: true }).done;
    const changelog = await readCommitted(`${app}-changelog`, BINARY);
    const instance = instanceOf(wordCount, options);
    await eventually(() => expect(instance.lanes()).toEqual([0]));
    // To the instance this looks as it does after a restore from a deposed leader.
    await produce(`${app}-changelog`, changelog.slice(-1), BINARY);
    await say('a');
    await eventually(async () => expect(await counts()).toEqual({ a: 2 }));
    expect(instance.said.join()).toMatch(/changelog of lane 0 goes on past offset \d+, where its restore ended/);
    expect(await readRows(`${app}-out`)).toHaveLength(2);
  });

  it('rebuilds a local store in which bytes have changed', async () => {
    const { options, say, counts } = await wordAppOn(shared.brokers, 1);
    const [state, words] = [
      scratch(),
      range(300).map((index) => `w${'abcdefghijklmnopqrstuvwxyz'.slice(index % 13, 14 + (index % 11))}`),
    ];
    for (const round of [1, 2, 3]) {
      await say([...new Set(words)].join(' '));
      await run(wordCount, { ...options, state, untilEnd: true }).done;
      expect(new Set(Object.values(await counts()))).toEqual(new Set([round]));
      const files = readdirSync(state, { recursive: true, encoding: 'utf8' }).map((name) => join(state, name));
      const [largest] = files
        .filter((file) => statSync(file).isFile())
        .sort((a, b) => statSync(b).size - statSync(a).size);
      const bytes = readFileSync(largest);
      for (let at = bytes.length >> 2; at < bytes.length >> 1; at += 7) bytes[at] ^= 1;
      writeFileSync(largest, bytes);
    }
  });

  it('writes each row of a file once with --workers 2, though an unused input could be a topic', async () => {
    const [cwd, app] = [scratch(), uniqueName()];
    const source = `import { from, pipeline, all } from 'thalweg';
      const mean = { format: 'mean/1', fit: () => ({}), predict: () => ({ score: 1 }), unscored: { score: 0 } };
      const flow = () => ({ out: from('points').apply(from('history').window(all()).fit(mean)) });
      export default pipeline({ name: 'scoring', flow });`;
    writeFileSync(join(cwd, 'scoring.ts'), source);
    writeFileSync(join(cwd, 'points.ndjson'), '{"level":1}\n{"level":2}\n');
    await cliOk(['train', 'scoring.ts', '--in', 'history=points.ndjson', '--models', 'models'], { cwd });
    const where = [
      '--in',
      'points=points.ndjson',
      '--out',
      `kafka:${app}-out`,
      '--brokers',
      shared.brokers,
      '--app',
      app,
    ];
    await cliOk(['run', 'scoring.ts', '--models', 'models', '--workers', '2', ...where], { cwd });
    expect(await readRows(`${app}-out`)).toHaveLength(2);
  });
});
