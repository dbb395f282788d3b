import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { connectKafka, type Kafka } from '../../../src/connectors/kafka/index.ts';
import type { Changelog } from '../../../src/engine/kafka/application/topics.ts';
import { Replicas } from '../../../src/engine/kafka/changelog/replicas.ts';
import { folderOf, openStateFolder } from '../../../src/engine/kafka/changelog/state-folder.ts';
import type { Change } from '../../../src/state/backend.ts';
import { hasKafka, kafkaBrokers, uniqueName } from '../../support/kafka.ts';
import { scratch } from '../../support/scratch.ts';

describe.skipIf(!hasKafka)("a lane's store", () => {
  let kafka: Kafka;
  beforeAll(async () => {
    kafka = await connectKafka({ brokers: await kafkaBrokers() });
  });
  afterAll(() => kafka.close());

  async function newChangelog(): Promise<Changelog> {
    const topic = uniqueName();
    await kafka.admin.createTopic(topic, { partitions: 1, config: { 'max.message.bytes': 2000 } });
    return { topic, id: (await kafka.admin.require(topic)).id, tombstoneRetention: 86_400_000 };
  }

  /** Takes lane 0, commits each list of changes, and returns what the store then holds. */
  async function visit(changelog: Changelog, state: string, ...commits: Record<string, string | undefined>[]) {
    const folder = await openStateFolder(state, 'app');
    const writer = await kafka.transactionalWriter(changelog.topic);
    const [end] = await kafka.admin.offsets(changelog.topic, 'high');
    let rebuilt: string | undefined;
    const log = ({ message }) => (rebuilt ??= /rebuilt from the changelog: (.*)\.$/.exec(message)?.[1]);
    const replicas = new Replicas(kafka, changelog, folder, log);
    const replica = await replicas.restore(0, end);
    for (const commit of commits) {
      const changes = Object.entries(commit).map(([key, text]): Change => [key, text ? Buffer.from(text) : undefined]);
      const outbox = kafka.outbox();
      replica.log(await outbox.topic(changelog.topic), changes);
      const { ends } = await writer.commit(outbox);
      await replica.apply(changes, ends.get(changelog.topic)?.get(0) as number, Date.now());
    }
    const entries: Record<string, string> = {};
    for await (const [key, bytes] of replica.backend.range('a', '{')) entries[key] = String(bytes);
    await replicas.closeAll();
    await folder.close();
    return { entries, rebuilt };
  }

  const large = (length: number) => Array.from({ length }, (_, index) => index).join();

  test('catches up from where it was, and is restored whole elsewhere, large values included', async () => {
    const [changelog, here, there] = [await newChangelog(), scratch(), scratch()];
    await visit(changelog, here, { a: '1', b: '2', model: large(3000) });
    await visit(changelog, there, { a: undefined, c: '3' }, { model: large(1000) });
    const expected = { entries: { b: '2', c: '3', model: large(1000) }, rebuilt: undefined };
    expect(await visit(changelog, here)).toEqual(expected);
    expect(await visit(changelog, scratch())).toEqual(expected);
  });

  test('leaves no part behind for compaction to keep, when another instance deletes a large value', async () => {
    const changelog = await newChangelog();
    await visit(changelog, scratch(), { model: large(3000) });
    await visit(changelog, scratch(), { model: large(1000) });
    await visit(changelog, scratch(), { model: undefined });
    const [until] = await kafka.admin.offsets(changelog.topic, 'high');
    const cursor = kafka.openPartition(changelog.topic, 0, { from: 0, until });
    const latest = new Map<string | undefined, Buffer | null>();
    for (let messages = await cursor.read(99); messages; messages = await cursor.read(99)) {
      for (let i = 0; i < messages.count; i++) latest.set(messages.key(i)?.toString('hex'), messages.value(i));
    }
    expect(latest.size).toBeGreaterThan(5);
    expect([...latest.values()].filter(Boolean)).toEqual([]);
  });

  test('is rebuilt if it comes from another incarnation of the topic', async () => {
    const [state, other] = [scratch(), await newChangelog()];
    await visit(await newChangelog(), state, { old: '1' });
    await visit(other, scratch(), { a: '1' }, { b: '2' });
    expect(await visit(other, state)).toEqual({
      entries: { a: '1', b: '2' },
      rebuilt: expect.stringMatching(/earlier/),
    });
  });

  test('is rebuilt if it may have missed a tombstone, but not for its age alone', async () => {
    const [changelog, state] = [{ ...(await newChangelog()), tombstoneRetention: -1 }, scratch()];
    await visit(changelog, state, { a: '1' });
    expect((await visit(changelog, state)).rebuilt).toBeUndefined();
    await visit(changelog, scratch(), { a: undefined });
    expect(await visit(changelog, state)).toEqual({ entries: {}, rebuilt: expect.stringMatching(/delete.retention/) });
  });

  test('is rebuilt if its files are damaged', async () => {
    const [changelog, state] = [await newChangelog(), scratch()];
    await visit(changelog, state, { a: '1' });
    const lane = join(folderOf(state, 'app'), 'lane-0');
    for (const name of readdirSync(lane)) writeFileSync(join(lane, name), 'not a database');
    expect(await visit(changelog, state)).toEqual({ entries: { a: '1' }, rebuilt: 'it is damaged' });
  });

  test('is rebuilt if LevelDB skipped a write and kept a later one', async () => {
    const [changelog, state] = [await newChangelog(), scratch()];
    await visit(changelog, state, { a: '1' });
    const folder = await openStateFolder(state, 'app');
    const [end] = await kafka.admin.offsets(changelog.topic, 'high');
    const replica = await new Replicas(kafka, changelog, folder, () => {}).restore(0, end);
    const { write } = replica.backend;
    replica.backend.write = async () => {};
    await replica.apply([], end, Date.now());
    replica.backend.write = write;
    await replica.apply([], end, Date.now());
    await Promise.all([replica.backend.close(), folder.close()]);
    expect((await visit(changelog, state)).rebuilt).toBe('a write to it was lost');
  });

  test('is in a folder that only one instance can use', async () => {
    const state = scratch();
    const folder = await openStateFolder(state, 'app');
    onTestFinished(() => folder.close());
    await expect(openStateFolder(state, 'app')).rejects.toThrow(/locked by another process/);
  });
});
