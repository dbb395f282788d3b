// The contract with kafkajs's internals. Run it before moving to another version.
import { createHook } from 'node:async_hooks';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { parseBrokers } from '../../../src/connectors/kafka/first-contact.ts';
import { brokerError } from '../../../src/connectors/kafka/kafkajs.ts';
import { Link } from '../../../src/connectors/kafka/link.ts';
import { metadata } from '../../../src/connectors/kafka/protocol/cluster-requests.ts';
import { hasKafka, uniqueName } from '../../support/kafka.ts';
import { newTopic, sharedClient } from './client.ts';

const versionIn = (path: string) => JSON.parse(readFileSync(new URL(`../../../${path}`, import.meta.url), 'utf8'));

it('is pinned to the version that is installed', () => {
  expect(versionIn('package.json').dependencies.kafkajs).toBe(versionIn('node_modules/kafkajs/package.json').version);
});

it('names error codes, and we name those that are newer', () => {
  expect(brokerError(27, 'x')).toMatchObject({ type: 'REBALANCE_IN_PROGRESS', retriable: false });
  expect(brokerError(16, 'x')).toMatchObject({ type: 'NOT_COORDINATOR', retriable: true });
  expect(brokerError(120, 'x').type).toBe('error 120');
});

describe.skipIf(!hasKafka)("kafkajs's connection", () => {
  const shared = sharedClient();

  it('carries our requests, in the old encoding and in the compact one', async () => {
    const topic = await newTopic(shared.kafka, 2);
    const link = await new Link(parseBrokers(shared.brokers)[0], {}, 'test').ready;
    const [old, compact] = await Promise.all([8, 10].map((version) => link.send(metadata([topic], version))));
    link.close(new Error('done'));
    const partition = { leader: expect.any(Number), epoch: 0, replicas: expect.any(Array) };
    expect(old.topics).toEqual([{ error: 0, name: topic, id: '', partitions: [partition, partition] }]);
    expect(compact.topics).toEqual([{ ...old.topics[0], id: expect.stringMatching(/^.{22}$/) }]);
    expect(compact.brokers).toEqual(old.brokers);
    await expect(link.send(metadata([], 8))).rejects.toThrow('done');
  });

  it('sets no timers while it is idle', async () => {
    await shared.kafka.admin.listTopics();
    let timers = 0;
    const hook = createHook({
      init(_id, type) {
        if (type === 'Timeout' && new Error().stack?.includes('node_modules/kafkajs')) timers++;
      },
    }).enable();
    await sleep(100);
    hook.disable();
    expect(timers).toBe(0);
  });

  it('carries a group through joining, a rebalance and leaving', async () => {
    const [{ kafka }, groupId] = [shared, uniqueName()];
    const [first, second] = [kafka.groupChannel(groupId), kafka.groupChannel(groupId)];
    const join = (channel: typeof first, memberId: string, name: string) => {
      const protocols = [{ name: 'lanes', metadata: Buffer.from(name) }];
      return channel.join({
        memberId,
        sessionTimeout: 30_000,
        rebalanceTimeout: 30_000,
        protocolType: 'test',
        protocols,
      });
    };
    await kafka.admin.groupMembers(groupId);
    const alone = await join(first, '', 'first');
    const assignments = [{ memberId: alone.memberId, memberAssignment: Buffer.from('all') }];
    expect(String(await first.sync({ ...alone, assignments }))).toBe('all');
    await first.heartbeat(alone);
    expect(await kafka.admin.groupMembers(groupId)).toMatchObject([{ memberId: alone.memberId, clientId: 'thalweg' }]);

    const joining = join(second, '', 'second');
    const beat = () => first.heartbeat(alone).catch((error) => error.type);
    await expect.poll(beat, { timeout: 20_000 }).toBe('REBALANCE_IN_PROGRESS');
    const both = await join(first, alone.memberId, 'first');
    expect(both.members.map(({ memberMetadata }) => String(memberMetadata)).sort()).toEqual(['first', 'second']);

    await Promise.all([first.leave(alone.memberId), second.leave((await joining).memberId)]);
    expect(await beat()).toBe('UNKNOWN_MEMBER_ID');
    await kafka.admin.deleteGroup(groupId);
    await kafka.admin.deleteGroup(groupId);
    expect(await kafka.admin.groupMembers(groupId)).toEqual([]);
  });
});
