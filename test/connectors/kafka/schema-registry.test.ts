import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { inspect } from 'node:util';
import { avro, type Format, jsonSchema, protobuf } from 'thalweg';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { z } from 'zod';
import { connectKafka, type Kafka, topicDestination } from '../../../src/connectors/kafka/index.ts';
import { choiceOf } from '../../../src/dsl/format.ts';
import { confluent, fastavro, hasAvroPeers, startRegistry } from '../../support/avro-peers.ts';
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

const SHOP = `syntax = "proto3";
package shop;
import "google/protobuf/timestamp.proto";
import "google/protobuf/wrappers.proto";
message Ping { int32 n = 1; }
message Order {
  enum State { NEW = 0; PAID = 1; }
  message Line { string sku = 1; sint32 count = 2; }
  int64 id = 1;
  State state = 2;
  repeated Line lines = 3;
  map<int64, uint64> stock = 4;
  google.protobuf.Timestamp at = 5;
  google.protobuf.StringValue note = 6;
  optional int32 discount = 7;
  oneof payment { bytes card = 8; string iban = 9; }
  double rate = 10;
}`;
const ORDER = {
  id: 2n ** 62n + 1n,
  state: 'PAID',
  lines: [{ sku: 'é', count: -3 }],
  stock: { 7: 2n ** 64n - 1n },
  at: '2024-03-01T12:00:00.123456789Z',
  note: '',
  discount: 0,
  card: Buffer.of(0, 255),
  iban: null,
  rate: 0.5,
};

const frame = (id: number, hex: string) =>
  Buffer.from(id.toString(16).padStart(10, '0') + hex, 'hex').toString('latin1');
const bad = (reason: RegExp) => expect.objectContaining({ reason: expect.stringMatching(reason) });

describe.skipIf(!hasKafka || !hasAvroPeers)('a schema registry', () => {
  let registry: Awaited<ReturnType<typeof startRegistry>>;
  let kafka: Kafka;
  beforeAll(async () => {
    registry = await startRegistry();
    kafka = await connectKafka({ brokers: await kafkaBrokers(), schemaRegistry: `${registry.url}/` });
  });
  afterAll(() => Promise.all([kafka?.close(), registry?.stop()]));

  const write = (topic: string, schema: object | undefined, value: unknown) => writeAs(topic, avro(schema), value);
  const bytesIn = async (topic: string) =>
    (await readCommitted(topic, BINARY)).map(({ value }) => Buffer.from(value as string, 'latin1').toString('hex'));

  async function writeAs(topic: string, format: Format<unknown>, value: unknown) {
    const destination = topicDestination(kafka, topic, { ...choiceOf(format), settings: {} });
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

  it("reads and writes Protobuf as Confluent's serializers do, whichever message of the file it is", async () => {
    const [topic, ours] = [await newTopic(kafka), uniqueName()];
    const id = await registry.register(`${topic}-value`, SHOP, { schemaType: 'PROTOBUF' });
    await writeAs(ours, protobuf(SHOP, { message: 'Order' }), ORDER);
    await writeAs(ours, protobuf(undefined, { message: 'Order.Line' }), { sku: 'a' });
    await writeAs(ours, protobuf(), { n: 1 });
    const json = {
      ...{
        id: '4611686018427387905',
        state: 'PAID',
        lines: [{ sku: 'é', count: -3 }],
        stock: { 7: '18446744073709551615' },
      },
      ...{ at: '2024-03-01T12:00:00.123456789Z', note: '', discount: 0, card: 'AP8=', rate: 0.5 },
    };
    const { written, read } = await confluent<{ written: string[]; read: unknown[] }>(
      `
shop = compiled(given["proto"])
kinds = [shop.Order, shop.Order.Line, shop.Ping]
messages = [ParseDict(given["order"], shop.Order()), shop.Order.Line(sku="a"), shop.Ping(n=1), shop.Order()]
result = {
    "written": [ProtobufSerializer(type(each), registry)(each, context).hex() for each in messages],
    "read": [MessageToDict(ProtobufDeserializer(kind)(bytes.fromhex(each), context)) for kind, each in zip(kinds, given["ours"])],
}`,
      { proto: SHOP, order: json, ours: await bytesIn(ours) },
    );
    expect(read).toEqual([json, { sku: 'a' }, { n: 1 }]);
    const afterId = (hex: string) => hex.slice(10);
    expect((await bytesIn(ours)).slice(1).map(afterId)).toEqual(written.slice(1, 3).map(afterId));

    await produce(
      topic,
      written.map((hex) => ({ value: frame(id, afterId(hex)) })),
      BINARY,
    );
    const empty = {
      id: 0,
      state: 'NEW',
      lines: [],
      stock: {},
      at: null,
      note: null,
      discount: null,
      card: null,
      iban: null,
      rate: 0,
    };
    expect((await readValues(kafka, topic)).values).toStrictEqual([ORDER, { sku: 'a', count: 0 }, { n: 1 }, empty]);
    const onlyOrders = await readValues(kafka, topic, choiceOf(protobuf(SHOP, { message: 'Order' })));
    expect(onlyOrders.values).toEqual([ORDER, bad(/is Line, not Order/), bad(/is Ping, not Order/), empty]);
    expect((await readValues(kafka, topic, choiceOf(avro()))).values[0]).toEqual(bad(/is Protobuf, and not Avro/));
  });

  it("reads and writes JSON Schema, and Avro's bare bytes, as Confluent's serializers do", async () => {
    const [json, bytes] = [uniqueName(), uniqueName()];
    const schema = { title: 'Order', type: 'object', properties: { id: { type: 'integer' } }, required: ['id'] };
    await writeAs(json, jsonSchema(schema), { id: 1 });
    await writeAs(json, jsonSchema(), { id: 2 });
    await expect(writeAs(json, jsonSchema(), { id: 'x' })).rejects.toThrow(/"id" does not fit the JSON Schema/);
    await write(bytes, { type: 'bytes' }, Buffer.from('raw'));
    const [ourJson, [ourBytes]] = [await bytesIn(json), await bytesIn(bytes)];
    const { written, read } = await confluent<{ written: string[]; read: unknown[] }>(
      `
schema = json.dumps(given["schema"])
result = {
    "written": [JSONSerializer(schema, registry)({"id": 3}, context).hex(), AvroSerializer(registry, '"bytes"')(b"raw", context).hex()],
    "read": [JSONDeserializer(schema)(bytes.fromhex(each), context) for each in given["ours"]],
}`,
      { schema, ours: ourJson },
    );
    expect([read, ourBytes.slice(10)]).toEqual([[{ id: 1 }, { id: 2 }], written[1].slice(10)]);
    await produce(json, [{ value: frame(Number.parseInt(ourJson[0].slice(0, 10), 16), written[0].slice(10)) }], BINARY);
    expect((await readValues(kafka, json)).values).toEqual([{ id: 1 }, { id: 2 }, { id: 3 }]);
    expect((await readValues(kafka, bytes)).values).toEqual([Buffer.from('raw')]);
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
    await expect(client.registry?.subject('topic-value').find(1)).rejects.toThrow(
      /does not answer as a schema registry does/,
    );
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
    expect(await client.registry?.subject('topic-value').find(id)).toMatchObject({
      id,
      text: expect.stringContaining('Order'),
    });
    const refusal = await (await clientOf(`http://ann:hunter2@${host}`)).registry
      ?.subject('topic-value')
      .find(id)
      .catch((error) => error);
    expect(refusal.message).toContain(`The schema registry at http://${host} refused access`);
    const malformed = await clientOf(`http://ann:1/hunter2@${host}`).catch((error) => error);
    expect(malformed.message).toContain('not a valid URL');
    expect(inspect([client, refusal, malformed], { depth: 9 })).not.toContain('hunter');
  });
});
