import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { inspect } from 'node:util';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { z } from 'zod';
import { connectKafka, type Kafka, topicDestination } from '../../../src/connectors/kafka/index.ts';
import { fastavro, hasAvroPeers, startRegistry } from '../../support/avro-peers.ts';
import { BINARY, hasKafka, kafkaBrokers, produce, readCommitted, uniqueName } from '../../support/kafka.ts';
import { newTopic, readValues, record } from './client.ts';

const order = (...more: object[]) => ({
  type: 'record',
  name: 'Order',
  fields: [
    { name: 'id', type: 'long' },
    { name: 'at', type: { type: 'long', logicalType: 'timestamp-millis' } },
    ...more,
  ],
});
const [first, second] = [order(), order({ name: 'note', type: ['null', 'string'], default: null })];

const frame = (id: number, hex: string) =>
  Buffer.from(id.toString(16).padStart(10, '0') + hex, 'hex').toString('latin1');
const bad = (reason: RegExp) => expect.objectContaining({ reason: expect.stringMatching(reason) });

describe.skipIf(!hasKafka || !hasAvroPeers)('Avro with a schema registry', () => {
  let registry: Awaited<ReturnType<typeof startRegistry>>;
  let kafka: Kafka;
  beforeAll(async () => {
    registry = await startRegistry();
    kafka = await connectKafka({ brokers: await kafkaBrokers(), schemaRegistry: `${registry.url}/` });
  });
  afterAll(() => Promise.all([kafka?.close(), registry?.stop()]));

  async function write(topic: string, schema: object | undefined, value: unknown) {
    const destination = topicDestination(kafka, topic, { format: { kind: 'avro', schema }, settings: {} });
    const writer = await destination.open({ mark: undefined, durable: false });
    await writer.write([record(value)]);
    await writer.prepare(true);
  }

  async function clientOf(schemaRegistry: string) {
    const client = await connectKafka({ brokers: await kafkaBrokers(), schemaRegistry });
    onTestFinished(() => client.close());
    return client;
  }

  it("reads fastavro's messages of two versions, each by its own schema or both by a given one", async () => {
    const topic = await newTopic(kafka);
    const ids = [await registry.register(`${topic}-value`, first), await registry.register(`${topic}-value`, second)];
    const keyId = await registry.register(`${topic}-key`, { type: 'string' });
    const [key, old, recent] = fastavro<string[]>(
      '[write("string", "ann"), write(given[0], {"id": 2**62 + 1, "at": 5}), write(given[1], {"id": 2, "at": 6, "note": "é"})]',
      [first, second],
    );
    const values = [
      frame(ids[0], old),
      frame(ids[1], recent),
      null,
      '{"id":3}',
      frame(999_999, old),
      frame(ids[1], old),
    ];
    await produce(
      topic,
      values.map((value, index) => ({ key: index ? 'bob' : frame(keyId, key), value })),
      BINARY,
    );

    const rows = [
      { id: 2n ** 62n + 1n, at: new Date(5) },
      { id: 2, at: new Date(6), note: 'é' },
    ];
    const broken = [bad(/names schema 999999, which the registry .* does not have/), bad(/is not Avro of schema/)];
    const byWriter = await readValues(kafka, topic, { key: z.string() });
    expect(byWriter.values).toStrictEqual([...rows, null, { id: 3 }, ...broken]);
    expect(byWriter.keys.slice(0, 2)).toEqual(['ann', 'bob']);

    const read = async (schema: object) =>
      (await readValues(kafka, topic, { format: { kind: 'avro', schema } })).values;
    expect(await read(second)).toEqual([
      { ...rows[0], note: null },
      rows[1],
      null,
      bad(/does not start with the id/),
      ...broken,
    ]);
    expect((await read(first))[1]).toEqual({ id: 2, at: new Date(6) });
    expect((await read(order({ name: 'needed', type: 'int' })))[0]).toEqual(bad(/can't be read with the given schema/));
  });

  it('registers what it writes, and fastavro reads that by the id in the message', async () => {
    const topic = uniqueName();
    await write(topic, second, { id: 2n ** 53n + 1n, at: new Date(0), note: 'é' });
    await write(topic, second, { id: 1, at: 0 });
    await write(topic, undefined, { id: 2, at: '1970-01-01T00:00:00Z', note: null });
    expect(await registry.call('GET', `/subjects/${topic}-value/versions`)).toEqual([1]);

    const messages = (await readCommitted(topic, BINARY)).map(({ value }) => Buffer.from(value as string, 'latin1'));
    const { schema } = await registry.call('GET', `/schemas/ids/${messages[0].readUInt32BE(1)}`);
    const given = [JSON.parse(schema), messages.map((message) => message.toString('hex', 5))];
    expect(fastavro('[" ".join(map(str, read(given[0], each).values())) for each in given[1]]', given)).toEqual([
      '9007199254740993 1970-01-01 00:00:00+00:00 é',
      '1 1970-01-01 00:00:00+00:00 None',
      '2 1970-01-01 00:00:00+00:00 None',
    ]);
  });

  it('follows the references of a schema', async () => {
    const [topic, subject] = [await newTopic(kafka), uniqueName()];
    await registry.register(subject, first);
    const parcel = { type: 'record', name: 'Parcel', fields: [{ name: 'order', type: 'Order' }] };
    await registry.register(`${topic}-value`, parcel, { references: [{ name: 'Order', subject, version: 1 }] });
    await write(topic, undefined, { order: { id: 1, at: 2 } });
    expect((await readValues(kafka, topic)).values).toEqual([{ order: { id: 1, at: new Date(2) } }]);
  });

  it('says why it will not write: no schema, an incompatible one, or a value that does not fit', async () => {
    const topic = uniqueName();
    await expect(write(topic, undefined, {})).rejects.toThrow(`has no Avro schema for ${topic}-value`);
    await expect(write(topic, first, { id: 'x', at: 0 })).rejects.toThrow(
      /can't be written to topic .*"id" should be the Avro type "long"/,
    );
    await registry.call('PUT', `/config/${topic}-value`, { compatibility: 'BACKWARD' });
    await expect(write(topic, order({ name: 'needed', type: 'int' }), {})).rejects.toThrow(
      /refused .*\nKeep the schema compatible/,
    );
  });

  it('stops, rather than reject every record, at an address that is no registry', async () => {
    const client = await clientOf(registry.url.replace('/apis/ccompat/v6', '/elsewhere'));
    await expect(client.registry?.byId(1)).rejects.toThrow(/does not answer as a schema registry does/);
  });

  it("signs in with the URL's password, outlasts a failure, and shows the password nowhere", async () => {
    const id = await registry.register(uniqueName(), first);
    let requests = 0;
    const gate = createServer(async (request, response) => {
      if (++requests === 1) return response.writeHead(503).end();
      if (request.headers.authorization !== `Basic ${Buffer.from('ann:hunter@/é').toString('base64')}`) {
        return response.writeHead(401).end();
      }
      response.end(JSON.stringify(await registry.call('GET', request.url as string)));
    });
    await once(gate.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void gate.close());
    const host = `127.0.0.1:${(gate.address() as AddressInfo).port}`;

    const client = await clientOf(`http://ann:${encodeURIComponent('hunter@/é')}@${host}`);
    expect(await client.registry?.byId(id)).toMatchObject({ id, schema: first });
    const refusal = await (await clientOf(`http://ann:hunter2@${host}`)).registry?.byId(id).catch((error) => error);
    expect(refusal.message).toContain(`The schema registry at http://${host} refused access`);
    const malformed = await clientOf(`http://ann:1/hunter2@${host}`).catch((error) => error);
    expect(malformed.message).toContain('not a valid URL');
    expect(inspect([client, refusal, malformed], { depth: 9 })).not.toContain('hunter');
  });
});
