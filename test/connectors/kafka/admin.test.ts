import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { freePort } from '../../../scripts/kafka/cluster.js';
import { parseBrokers } from '../../../src/connectors/kafka/first-contact.ts';
import { connectKafka } from '../../../src/connectors/kafka/index.ts';
import { hasKafka, uniqueName } from '../../support/kafka.ts';
import { newTopic, sharedClient } from './client.ts';

describe.concurrent('first contact', () => {
  it('reads addresses with and without a port or a scheme', () => {
    expect(parseBrokers(['a:1, b', 'SASL_SSL://c.example:2', '[::1]:3'])).toEqual([
      { host: 'a', port: 1 },
      { host: 'b', port: 9092 },
      { host: 'c.example', port: 2 },
      { host: '::1', port: 3 },
    ]);
  });

  it.each([
    [{}, /No Kafka brokers are named/],
    [{ brokers: 'a:99999' }, /"a:99999" is not the address of a broker/],
    [{ brokers: 'ann:hunter2@a:1' }, /^A broker's address holds a user name.\nPut the user and password in sasl.$/],
    [{ brokers: 'a', compression: 'brotli' }, /Use one of none, gzip, snappy, lz4, zstd/],
    [
      { brokers: 'a', sasl: { mechanism: 'oauthbearer', token: () => '', extensions: { 'pool-id': 'x' } } },
      /The SASL extension "pool-id" can't be sent/,
    ],
    [{ brokers: 'a', sasl: { mechanism: 'gssapi' } }, /"gssapi" is not a SASL mechanism/],
    [{ brokers: 'a', sasl: { mechanism: 'plain', username: 'ann' } }, /sasl.password is not set/],
  ])('refuses the settings %j before it connects', async (settings, message) => {
    await expect(connectKafka(settings as never)).rejects.toMatchObject({
      code: 'usage',
      message: expect.stringMatching(message),
    });
  });

  it('says that the broker is down', async () => {
    const brokers = `127.0.0.1:${await freePort()}`;
    await expect(connectKafka({ brokers })).rejects.toThrow(
      `Kafka at ${brokers} can't be reached: the connection was refused.\nCheck --brokers, and that the broker is running.`,
    );
  });

  it('says that something else listens on the port', async () => {
    const answer = (socket: Socket) =>
      socket
        .on('error', () => {})
        .resume()
        .end('HTTP/1.1 400 Bad Request\r\n\r\n');
    const server = createServer(answer).listen(await freePort(), '127.0.0.1');
    await once(server, 'listening');
    const brokers = `127.0.0.1:${(server.address() as { port: number }).port}`;
    await expect(connectKafka({ brokers }).finally(() => server.close())).rejects.toThrow(
      /Check that this is a Kafka port/,
    );
  });
});

describe.skipIf(!hasKafka)('the admin', () => {
  const shared = sharedClient();

  it('connects while one of the brokers named is down', async () => {
    const kafka = await connectKafka({ brokers: [`127.0.0.1:${await freePort()}`, shared.brokers] });
    onTestFinished(() => kafka.close());
    expect(await kafka.admin.describe(uniqueName())).toBeUndefined();
  });

  it('creates, describes, configures and deletes a topic', async () => {
    const [{ admin }, name] = [shared.kafka, uniqueName()];
    expect(await admin.createTopic(name, { partitions: 3, config: { 'cleanup.policy': 'compact' } })).toBe(true);
    expect(await admin.createTopic(name, { partitions: 5 })).toBe(false);
    expect(await admin.describe(name)).toEqual({ name, partitions: 3, id: expect.stringMatching(/^[\w-]{22}$/) });
    await admin.setConfig(name, { 'segment.ms': 5000 });
    await expect
      .poll(() => admin.config(name), { timeout: 30_000 })
      .toMatchObject({ 'cleanup.policy': 'compact', 'segment.ms': '5000' });
    await admin.deleteTopics([name, uniqueName()]);
    expect(await admin.describe(name)).toBeUndefined();
  });

  it('names a missing topic and the one that may have been meant, and does not create it', async () => {
    const { admin } = shared.kafka;
    const topic = await newTopic(shared.kafka);
    const typo = topic.replace('test-', 'tost_');
    await expect(admin.require(typo)).rejects.toThrow(`Kafka has no topic ${typo}.\nDid you mean ${topic}?`);
    expect(await admin.listTopics()).not.toContain(typo);
    await expect(admin.describe('a/b')).rejects.toThrow(`"a/b" can't be the name of a topic.`);
  });

  it("passes on the broker's reason for a refusal", async () => {
    const creating = shared.kafka.admin.createTopic(uniqueName(), { config: { 'no.such.setting': 1 } });
    await expect(creating).rejects.toThrow(/^Kafka refused to create topic .*no\.such\.setting.*\n/);
  });

  it('creates a topic without the preferred settings, if the brokers refuse those', async () => {
    const { admin } = shared.kafka;
    const [taken, refused, config] = [uniqueName(), uniqueName(), { 'cleanup.policy': 'compact' }];
    await admin.createTopic(taken, { config, preferred: { 'segment.bytes': 2 ** 26 } });
    await admin.createTopic(refused, { config, preferred: { 'segment.bytes': 1 } });
    await expect.poll(() => admin.config(taken)).toMatchObject({ ...config, 'segment.bytes': String(2 ** 26) });
    await expect.poll(() => admin.config(refused)).toMatchObject({ ...config, 'segment.bytes': String(2 ** 30) });
  });

  it('settles every open call when the client is closed', async () => {
    const kafka = await connectKafka({ brokers: shared.brokers });
    const topic = await newTopic(kafka);
    const reading = kafka.openPartition(topic, 0, { from: 0 }).read(1);
    const asking = kafka.admin.require(uniqueName());
    await kafka.close();
    await expect(asking).rejects.toThrow(/was closed/);
    expect(await reading).toBeUndefined();
  });
});
