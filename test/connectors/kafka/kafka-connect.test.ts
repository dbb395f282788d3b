// fixtures/debezium-postgres.tsv holds the keys and values that Debezium 3.7.1 wrote, with the JSON converter, for a
// PostgreSQL table: a snapshot of ROW, an insert of id 2, an update of id 1, a delete of id 2 and a truncate.
import { readFileSync } from 'node:fs';
import { connectJson, debezium, from, pipeline, replay, z } from 'thalweg';
import { describe, expect, it } from 'vitest';
import { askJava } from '../../../scripts/kafka/peer.js';
import { choiceOf } from '../../../src/dsl/format.ts';
import { connectDecoder, rowOf } from '../../../src/formats/messages/connect/debezium.ts';
import { valueEncoder } from '../../../src/formats/messages/values.ts';
import { createTopic, hasKafka, produce, readCommitted, readRows, uniqueName } from '../../support/kafka.ts';
import { readValues, sharedClient } from './client.ts';

const CHANGES = readFileSync(new URL('../../fixtures/debezium-postgres.tsv', import.meta.url), 'utf8')
  .split('\n')
  .filter(Boolean)
  .map((line) => line.split('\t'))
  .map(([key, value]) => ({ key: key || null, value: value || null }));

/** As it was inserted. */
const ROW = {
  id: 1,
  big: 9007199254740993n,
  price: '-12.50',
  ratio: '0.000123',
  day: new Date('2024-03-01'),
  at: '2024-03-01T12:00:00.123456Z',
  at_ms: new Date('1969-12-31T23:59:59.500Z'),
  zoned: '2024-03-01T11:00:00.500000Z',
  blob: Buffer.of(0, 255),
  tags: ['a', 'b'],
  note: 'é',
};
const bad = (reason: RegExp) => expect.objectContaining({ reason: expect.stringMatching(reason) });

describe.skipIf(!hasKafka)("Kafka Connect's topics", () => {
  const shared = sharedClient();

  async function topicOf(messages: typeof CHANGES) {
    const topic = await createTopic();
    await produce(topic, messages);
    return topic;
  }

  it("reads Debezium's changes as rows with their dates and decimals, or whole", async () => {
    const topic = await topicOf(CHANGES);
    const { values, keys } = await readValues(shared.kafka, topic, { ...choiceOf(debezium()), key: z.number() });
    const blank = { ...Object.fromEntries(Object.keys(ROW).map((name) => [name, null])), id: 2 };
    expect(values).toEqual([ROW, blank, { ...ROW, price: '99999999.99' }, null, null, bad(/truncated/)]);
    expect(keys).toEqual([1, 2, 1, 2, 2, null]);
    const changes = (await readValues(shared.kafka, topic, choiceOf(debezium({ envelope: true })))).values;
    expect(changes.map((change: any) => change?.op)).toEqual(['r', 'c', 'u', 'd', undefined, 't']);
    expect(changes[2]).toMatchObject({ before: ROW, source: { table: 'orders' } });
  });

  it('keeps a table from a change topic, and lets deletes past a schema that does not mention null', async () => {
    const [topic, name] = [await topicOf(CHANGES.slice(0, -1)), uniqueName()];
    const schema = z.object({ id: z.number(), price: z.number().nullable() });
    const flow = () => ({
      out: from('in', { format: debezium<z.infer<typeof schema>>(), key: z.number(), schema }).toTable().toStream(),
    });
    const bindings = {
      inputs: { in: `kafka:${topic}` },
      outputs: { out: `kafka:${name}`, rejected: `kafka:${name}.bad` },
    };
    await replay(pipeline({ name, flow }), { brokers: shared.brokers, ...bindings }).done;
    const latest = Object.fromEntries((await readCommitted(name)).map(({ key, value }) => [key, value]));
    expect([latest[1], latest[2] ?? null]).toEqual(['{"id":1,"price":99999999.99}', null]);
    expect(await readRows(`${name}.bad`)).toEqual([]);
  });

  it("writes an envelope that Connect's JsonConverter reads, and reads what that writes", async () => {
    const logical = (field: string, type: string, name: string) => ({
      field,
      type,
      name: `org.apache.kafka.connect.data.${name}`,
    });
    const format = connectJson({
      type: 'struct',
      fields: [
        { field: 'big', type: 'int64' },
        { ...logical('price', 'bytes', 'Decimal'), parameters: { scale: '2' } },
        logical('day', 'int32', 'Date'),
        logical('at', 'int64', 'Timestamp'),
        { field: 'stock', type: 'map', keys: { type: 'int32' }, values: { type: 'array', items: { type: 'double' } } },
        { field: 'note', type: 'string', optional: true },
      ],
    });
    const value = { big: ROW.big, price: ROW.price, day: ROW.day, at: ROW.at_ms, stock: { 7: [0.5] }, note: null };
    const encode = await valueEncoder({ ...choiceOf(format), settings: {} });
    const theirs = await askJava<{ value: string; json: string }>({ action: 'connect', json: encode(value) });
    expect(theirs.value).toMatch(/^Struct\{big=9007199254740993,price=-12.50,day=.*2024,at=.*,stock=\{7=\[0.5\]\}\}$/);
    const topic = await topicOf([theirs.json, '{"plain":1}'].map((json) => ({ key: null, value: json })));
    expect((await readValues(shared.kafka, topic, choiceOf(connectJson()))).values).toEqual([value, { plain: 1 }]);
    expect(() => encode({ ...value, price: '0.125' })).toThrow(/"price" should be the Kafka Connect type .*Decimal/);
  });
});

it("gives Debezium's times and decimals the same values in Avro, where only connect.name tells them", async () => {
  const bytes = [
    { name: 'scale', type: 'int' },
    { name: 'value', type: 'bytes' },
  ];
  const fields = [
    { name: 'day', type: { type: 'int', 'connect.name': 'io.debezium.time.Date' } },
    { name: 'at', type: ['null', { type: 'long', 'connect.name': 'io.debezium.time.MicroTimestamp' }] },
    { name: 'ratio', type: { type: 'record', name: 'VariableScaleDecimal', fields: bytes } },
  ];
  const envelope = [
    { name: 'op', type: 'string' },
    { name: 'after', type: { type: 'record', name: 'Value', fields } },
  ];
  const text = JSON.stringify({ type: 'record', name: 'Envelope', fields: envelope });
  const decode = connectDecoder({ find: async () => ({ id: 1, type: 'AVRO', text, references: [] }) } as never, rowOf);
  // The frame, "c", day 1, the union's second branch with 2 µs, and 123 at scale 6.
  const message = Buffer.from('0000000001 0263 02 0204 0c027b'.replaceAll(' ', ''), 'hex');
  expect(await decode({ bytes: message, starts: Int32Array.of(0), lengths: Int32Array.of(message.length) })).toEqual([
    { day: new Date('1970-01-02'), at: '1970-01-01T00:00:00.000002Z', ratio: ROW.ratio },
  ]);
});
