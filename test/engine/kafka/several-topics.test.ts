import { from, pipeline, replay, run } from 'thalweg';
import { describe, expect, it, onTestFinished } from 'vitest';
import { promote } from '../../../src/engine/kafka/generations/commands.ts';
import { redrive } from '../../../src/engine/redrive/redrive.ts';
import { sharedClient } from '../../connectors/kafka/client.ts';
import { eventually } from '../../support/eventually.ts';
import { createTopic, growTopic, hasKafka, produce, readRows, uniqueName } from '../../support/kafka.ts';
import { scratch } from '../../support/scratch.ts';
import { instanceOf } from './word-app.ts';

/** Each message is its own topic's suffix and partition, so a wrong offset or number shows as a wrong row. */
const copy = pipeline({ name: 'copy', flow: () => ({ out: from<string>('in').map(String) }) });

describe.skipIf(!hasKafka)('an input of several topics', () => {
  const shared = sharedClient();

  function setUp() {
    const [app, stem, warnings] = [uniqueName(), uniqueName(), [] as string[]];
    const options = (binding: string, out = `${app}.out`) => ({
      brokers: shared.brokers,
      app,
      inputs: { in: `kafka:${binding.replaceAll('@', stem)}` },
      outputs: { out: `kafka:${out.replaceAll('@', stem)}` },
      log: ({ level, message }: { level: string; message: string }) => level === 'warn' && warnings.push(message),
    });
    return {
      app,
      stem,
      warnings,
      options,
      create: (suffix: string, partitions: number) => createTopic(partitions, { name: `${stem}.${suffix}` }),
      send: (suffix: string, ...partitions: number[]) =>
        produce(
          `${stem}.${suffix}`,
          partitions.map((partition) => ({ partition, value: `"${suffix}${partition}"` })),
        ),
      toEnd: (binding: string, out?: string) =>
        run(copy, { ...options(binding, out), state: scratch(), untilEnd: true }).done,
      rows: async (topic = `${app}.out`) => (await readRows(topic)).sort().join(' '),
    };
  }

  it('picks up new topics and partitions in two instances, and reads each message once, as a replay does', async () => {
    const { app, stem, options, create, send, toEnd, rows } = setUp();
    await Promise.all([create('m', 2), create('x', 1)]);
    await Promise.all([send('m', 0, 1), send('x', 0, 0)]);
    const instances = [0, 1].map(() => run(copy, { ...options('@.*'), state: scratch() }));
    onTestFinished(async () => void (await Promise.all(instances.map((each) => each.stop()))));
    await eventually(async () => expect(await rows()).toBe('m0 m1 x0 x0'));

    // Both would come before x by name, and take its number.
    await Promise.all([create('a', 2), growTopic(`${stem}.m`, 3)]);
    await Promise.all([send('a', 0, 1), send('m', 2), send('x', 0)]);
    await eventually(async () => expect(await rows()).toBe('a0 a1 m0 m1 m2 x0 x0 x0'));
    await Promise.all(instances.map((each) => each.stop()));

    await send('a', 1);
    await toEnd('@.*');
    await replay(copy, options('@.*', `${app}.again`)).done;
    expect([await rows(), await rows(`${app}.again`)]).toEqual(Array(2).fill('a0 a1 a1 m0 m1 m2 x0 x0 x0'));
    const offsets = await shared.kafka.admin.groupOffsets(app);
    expect(offsets).toContainEqual({ topic: `${stem}.x`, partition: 0, offset: 3 });
  });

  it('lets a binding gain topics and lose deleted ones, but not one that exists', async () => {
    const { stem, warnings, create, send, toEnd, rows } = setUp();
    await Promise.all([create('b', 2), create('a', 1)]);
    await Promise.all([send('b', 0, 1), send('a', 0)]);
    await toEnd('@.b');
    await toEnd('@.a,@.b');
    expect(await rows()).toBe('a0 b0 b1');
    await expect(toEnd('@.a')).rejects.toThrow(/reads "in" from the topic/);
    await expect(toEnd('@.*', '@.out')).rejects.toThrow(/a topic that the application writes/);

    await shared.kafka.admin.deleteTopics([`${stem}.b`]);
    await send('a', 0);
    await toEnd('@.*');
    expect(await rows()).toBe('a0 a0 b0 b1');
    expect(warnings).toEqual([expect.stringContaining(`${stem}.b of the input "in" has been deleted`)]);
  });

  it('is upgraded with the numbers that it has, and starts that again for a new topic', async () => {
    const { app, options, create, send, toEnd, rows } = setUp();
    await Promise.all([create('x', 1), create('z', 1)]);
    await Promise.all([send('x', 0, 0), send('z', 0)]);
    await toEnd('@.x');
    const loud = pipeline({ name: 'copy', flow: () => ({ out: from<string>('in').map((it) => it.toUpperCase()) }) });
    await expect(run(loud, { ...options('@.*'), upgrade: true }).done).rejects.toThrow(/both take in/);

    const live = instanceOf(copy, options('@.*'));
    await eventually(async () => expect(await rows()).toBe('x0 x0 z0'));
    const next = instanceOf(loud, { ...options('@.*'), upgrade: 'hold' });
    const held = (number: number) =>
      Promise.race([
        next.done,
        eventually(() => expect(next.view()?.cluster?.().generation).toMatchObject({ number })),
      ]);
    await held(2);
    await create('a', 1);
    await send('a', 0);
    await eventually(async () => expect(await rows()).toBe('a0 x0 x0 z0'));
    await held(3);
    await promote(shared.kafka, app);
    await live.done;
    await Promise.all([send('a', 0), send('z', 0)]);
    await eventually(async () => expect(await rows()).toBe('A0 Z0 a0 x0 x0 z0'));
  });

  it('starts at the ends, and redrives a message to its own topic', async () => {
    const { app, stem, options, create, send, rows } = setUp();
    await Promise.all([create('a', 2), create('b', 2)]);
    await Promise.all([send('a', 0, 1), send('b', 0)]);
    const picky = pipeline({
      name: 'picky',
      flow: () => ({ out: from<string>('in').map((it) => (it === 'b1' ? JSON.parse(it) : it)) }),
    });
    const given = { ...options('@.*'), from: 'latest', onError: 'reject', untilEnd: true } as const;
    await expect(run(picky, { ...given, history: { in: scratch() } }).done).rejects.toThrow(/reads several topics/);
    await run(picky, given).done;
    await Promise.all([send('a', 1), send('b', 0, 1)]);
    await run(picky, given).done;
    expect(await rows()).toBe('a1 b0');
    const { sent } = await redrive(shared.kafka, { app, places: [`kafka:${app}-rejected`], settings: {} as any });
    expect(sent).toEqual(new Map([[`${stem}.b`, 1]]));
    await expect.poll(() => shared.kafka.admin.offsets(`${stem}.b`, 'stable'), { timeout: 30_000 }).toEqual([2, 3]);
  });

  it('says that nothing matches a pattern', async () => {
    await expect(setUp().toEnd('@.*')).rejects.toThrow(/no topic that matches/);
  });
});
