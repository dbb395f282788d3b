// Topics that other programs wrote, and that other programs read: Kafka's Java clients stand on both sides.
import { from, headerBytes, headerText, pipeline, replay, run, type Stream, serdes, z } from 'thalweg';
import { describe, expect, it } from 'vitest';
import {
  BINARY,
  createTopic,
  hasKafka,
  type Message,
  produce,
  readCommitted,
  uniqueName,
} from '../../support/kafka.ts';
import { scratch } from '../../support/scratch.ts';
import { sharedClient } from './client.ts';

const javaKeys = (type: string) => ({
  settings: Object.fromEntries(
    ['Serializer', 'Deserializer'].map((kind) => [
      `key.${kind.toLowerCase()}`,
      `org.apache.kafka.common.serialization.${type}${kind}`,
    ]),
  ),
});
const contents = ({ partition, key, value, headers }: Message) => ({ partition, key, value, headers });

describe.skipIf(!hasKafka)('a topic as a team has it', () => {
  const shared = sharedClient();

  /** Runs from `topic` to a new one of as many partitions. */
  async function through(topic: string, out: () => unknown, start: typeof run = replay as never) {
    const [name, warnings] = [uniqueName(), [] as string[]];
    const output = await createTopic((await shared.kafka.admin.require(topic)).partitions);
    await start(pipeline({ name, flow: () => ({ out: out() as Stream<unknown> }) }), {
      brokers: shared.brokers,
      inputs: { in: `kafka:${topic}` },
      outputs: { out: `kafka:${output}`, rejected: `kafka:${name}.rejected` },
      ...(start === run && { untilEnd: true, state: scratch() }),
      log: ({ level, message }) => level === 'warn' && warnings.push(message),
    }).done;
    return { output, warnings, rejected: await readCommitted(`${name}.rejected`) };
  }

  it.each([
    ['Long', serdes.long(), ['-9223372036854775808', '0', '9007199254740993'], [-(2n ** 63n), 0n, 2n ** 53n + 1n]],
    ['Long', serdes.long('number'), ['-1', '17'], [-1, 17]],
    ['Integer', serdes.integer(), ['-2147483648', '0', '17'], [-(2 ** 31), 0, 17]],
    ['Double', serdes.double(), ['-0.5', '1.0E300'], [-0.5, 1e300]],
    ['UUID', serdes.uuid(), ['123e4567-e89b-12d3-a456-426614174000'], ['123e4567-e89b-12d3-a456-426614174000']],
    ['String', serdes.bytes(), ['é', ''], ['c3a9', '']],
  ])(
    "reads the keys of Java's %s, and writes them to the partitions that Java chose",
    async (type, keyFormat, texts, keys) => {
      const [topic, seen] = [await createTopic(3), new Set()];
      await produce(
        topic,
        texts.map((key) => ({ key, value: '1' })),
        javaKeys(type),
      );
      const note = (value: unknown, { key }: { key: unknown }) => seen.add(key) && value;
      const { output } = await through(topic, () =>
        from('in', { keyFormat: keyFormat as never })
          .map(note)
          .to({ keyFormat }),
      );
      expect(seen).toEqual(new Set(keys as unknown[]));
      const [before, after] = [await readCommitted(topic, javaKeys(type)), await readCommitted(output, javaKeys(type))];
      expect(after.map(contents)).toEqual(before.map(contents));
    },
  );

  it('keeps state by BigInt keys that a number would confuse, across a shuffle, and rejects a key of another length', async () => {
    const topic = await createTopic(2);
    const keys = ['9007199254740992', '9007199254740993', '9007199254740993'];
    await produce(
      topic,
      keys.map((key, index) => ({ key, value: '1', partition: index % 2 })),
      javaKeys('Long'),
    );
    await produce(topic, [{ key: '7', value: '1' }], javaKeys('Integer'));
    const keyFormat = serdes.long();
    const { output, rejected } = await through(topic, () => from('in', { keyFormat }).count().to({ keyFormat }), run);
    const counts = Object.fromEntries(
      (await readCommitted(output, javaKeys('Long'))).map(({ key, value }) => [key, value]),
    );
    expect(counts).toEqual({ [keys[0]]: '1', [keys[1]]: '2' });
    expect(rejected.map(({ value }) => value)).toEqual([expect.stringContaining('has 8 bytes, not 4')]);
  });

  it('carries binary headers through state and out as they came in, but not the id of a schema', async () => {
    const topic = await createTopic();
    const headers = { trace: '\x00\xff\x80\xfe', text: Buffer.from('é\u{10480}').toString('latin1') };
    await produce(topic, [{ key: 'k', value: '1', headers: { ...headers, __value_schema_id: '\x01\xff' } }], BINARY);
    const lengths = (_: unknown, { headers }: { headers: Record<string, string> }) => [
      headerBytes(headers.trace).length,
      headers.text,
    ];
    const { output } = await through(topic, () => from('in', { key: z.string() }).distinct().map(lengths), run);
    const [message] = await readCommitted(output, BINARY);
    expect([message.headers, Buffer.from(message.value as string, 'latin1').toString()]).toEqual([
      headers,
      '[4,"é\u{10480}"]',
    ]);
  });

  it('writes messages unchanged: key, value, headers, timestamp and partition', async () => {
    const topic = await createTopic(3);
    const messages: Partial<Message>[] = [
      {
        key: '\x00\xff',
        value: '{ "id": 9007199254740993, "ts": "2024-03-01T12:00:00Z" }',
        headers: { a: '\x80', b: null },
      },
      { key: 'dropped', value: '{"ts":1709294400000,"drop":true}' },
      { partition: 2, value: '{"ts":1709294400000,"price":1.50}' },
      { key: 'tombstone', value: null },
    ];
    await produce(topic, messages, BINARY);
    const schema = z.object({ ts: z.number(), drop: z.boolean().optional() }).nullable();
    const kept = () =>
      from('in', { schema, time: 'ts' })
        .filter((row) => !row?.drop)
        .to({ unchanged: true });
    const { output, warnings } = await through(topic, kept, run);
    const whole = async (name: string) => (await readCommitted(name, BINARY)).map(({ offset, ...rest }) => rest);
    expect(await whole(output)).toEqual((await whole(topic)).filter(({ key }) => key !== 'dropped'));
    expect(warnings).toEqual([]);
  });

  it('says once that it drops keys, unless the pipeline chose that', async () => {
    const topic = await createTopic(2);
    await produce(
      topic,
      [0, 1].map((partition) => ({ partition, key: 'k', value: '1' })),
    );
    expect((await through(topic, () => from('in').map(String), run)).warnings).toEqual([
      expect.stringMatching(`Topic ${topic} has keys, but the input "in" does not read them`),
    ]);
    expect((await through(topic, () => from('in').to({ key: () => null }))).warnings).toEqual([]);
  });
});

it('refuses to call records unchanged that a step has made or stored', () => {
  const planOf = (out: () => unknown) =>
    run(pipeline({ name: 'p', flow: () => ({ out: out() as never }) }), { inputs: { in: [] } }).done;
  return Promise.all([
    expect((async () => planOf(() => from('in').map(String).to({ unchanged: true })))()).rejects.toThrow(
      /come out of map\(\)/,
    ),
    expect((async () => planOf(() => from('in').to({ unchanged: true, key: String })))()).rejects.toThrow(
      /but also has/,
    ),
  ]);
});

it('spells any bytes as the text of a header, and back', () => {
  for (const hex of ['', '61', 'c3a9', 'efbbbf61', 'f0909280', 'c3', 'eda080', '00ff80fe', 'c3a9ff']) {
    const text = JSON.parse(JSON.stringify(headerText(Buffer.from(hex, 'hex'))));
    expect(Buffer.from(headerBytes(text)).toString('hex')).toBe(hex);
  }
  expect(headerText(Buffer.from('é'))).toBe('é');
});
