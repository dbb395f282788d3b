// What Protobuf and JSON Schema refuse to write. test/connectors/kafka/schema-registry.test.ts checks their bytes.
import { type Format, jsonSchema, protobuf, z } from 'thalweg';
import { expect, it } from 'vitest';
import { choiceOf } from '../../../src/dsl/format.ts';
import type { Subject } from '../../../src/formats/messages/message-format.ts';
import { valueDecoder, valueEncoder } from '../../../src/formats/messages/values.ts';

const encoderOf = (format: Format<unknown>, subject?: Partial<Subject>) =>
  valueEncoder({ ...choiceOf(format), settings: {} }, subject as Subject);

const PROTO = protobuf(`syntax = "proto3";
  import "confluent/type/decimal.proto";
  import "google/protobuf/timestamp.proto";
  message Order {
    enum State { NEW = 0; }
    uint32 count = 1; int64 id = 2; State state = 3; repeated string tags = 4; map<bool, float> flags = 5;
    oneof payment { string card = 6; string iban = 7; }
    confluent.type.Decimal price = 8; google.protobuf.Timestamp at = 9;
  }`);

it.each([
  [{ count: -1 }, /"count" should be the Protobuf type uint32, but is -1/],
  [{ count: '1' }, /"count" should be/],
  [{ id: 2 ** 60 }, /"id" should be/],
  [{ state: 'OLD' }, /"state" should be/],
  [{ tags: ['a', 1] }, /"tags.1" should be/],
  [{ Count: 1 }, /"Count" is no field of the Protobuf message Order/],
  [{ card: 'a', iban: 'b' }, /card and iban are set/],
  [{ flags: { maybe: 1 } }, /"flags.maybe" should be the Protobuf type bool/],
  [{ at: 'soon' }, /"at" should be the Protobuf type Timestamp/],
  ['text', /it should be the Protobuf type Order/],
])('refuses %j as Protobuf, where the library would write a zero', async (value, message) => {
  const encode = await encoderOf(PROTO);
  expect(() => encode(value)).toThrow(message);
});

it('reads back bare Protobuf, with its decimals and times before 1970', async () => {
  const value = { id: -1, flags: { false: 0.5, true: 1 }, price: '-12.50', at: '1969-12-31T23:59:59.500000000Z' };
  const bytes = Buffer.from((await encoderOf(PROTO))(value));
  const decode = await valueDecoder({ ...choiceOf(PROTO), settings: {} });
  const [whole, cut] = await decode({ bytes, starts: Int32Array.of(0, 0), lengths: Int32Array.of(bytes.length, 4) });
  expect(whole).toMatchObject(value);
  expect(cut).toMatchObject({ reason: expect.stringContaining('it is not Protobuf of the given schema') });
});

async function roundTrip(format: Format<unknown>, value: unknown) {
  const bytes = Buffer.from((await encoderOf(format))(value));
  const decode = await valueDecoder({ ...choiceOf(format), settings: {} });
  const [read] = await decode({ bytes, starts: Int32Array.of(0), lengths: Int32Array.of(bytes.length) });
  return { hex: bytes.toString('hex'), read };
}

it('writes the messages and enums within an imported message, by the names of its file', async () => {
  const format = protobuf(`syntax = "proto3"; import "google/protobuf/struct.proto";
    message A { google.protobuf.Struct s = 1; }`);
  const value = { s: { fields: { x: { list_value: { values: [{ null_value: 'NULL_VALUE' }] } } } } };
  expect(await roundTrip(format, value)).toMatchObject({ hex: '0a0d0a0b0a0178120632040a020800', read: value });
});

it("knows the files of google/type/ that Confluent's serializers leave out of the references", async () => {
  const imports = ['date', 'timeofday', 'money', 'latlng'].map((name) => `import "google/type/${name}.proto";`);
  const format = protobuf(`syntax = "proto3"; package google.type; ${imports.join('')}
    message A { Date d = 1; TimeOfDay t = 2; Money m = 3; LatLng l = 4; }`);
  const value = { d: { day: 1 }, t: { hours: 2 }, m: { units: 3 }, l: { latitude: 0 } };
  expect(await roundTrip(format, value)).toMatchObject({ hex: '0a021801120208021a0210032200', read: value });
});

it('takes repeated map entries for a map', async () => {
  const format = protobuf(`syntax = "proto3";
    message A { repeated MEntry m = 1; message MEntry { option map_entry = true; int32 key = 1; string value = 2; } }`);
  const value = { m: { 7: 'x' } };
  expect(await roundTrip(format, value)).toEqual({ hex: '0a050807120178', read: value });
});

it('refuses to make up a required field', async () => {
  const format = protobuf('syntax = "proto2"; message A { required int32 n = 1; }');
  await expect(roundTrip(format, {})).rejects.toThrow(/"n" should be the Protobuf type required int32/);
});

it('stops at a schema that is invalid, or lacks the message', async () => {
  await expect(encoderOf(protobuf('message A { Missing b = 1; }'))).rejects.toThrow(/given to protobuf\(\) is invalid/);
  await expect(encoderOf(protobuf('message A {}', { message: 'B' }))).rejects.toThrow(/no message B, only A/);
});

it("follows a registered schema's references, in Protobuf and in JSON Schema", async () => {
  const latest = (text: string, name: string, used: string) => ({
    latest: async () => ({ id: 1, type: 'JSON' as const, text, references: [{ name, text: used }] }),
  });
  const proto = latest(
    'syntax = "proto3"; package p; import "n.proto"; message A { N n = 1; }',
    'n.proto',
    'syntax = "proto3"; package p; message N { int32 n = 1; }',
  );
  expect(Buffer.from((await encoderOf(protobuf(), proto))({ n: { n: 7 } })).toString('hex')).toBe(
    '0000000001000a020807',
  );
  const json = await encoderOf(
    jsonSchema(),
    latest('{"properties":{"n":{"$ref":"n.json"}}}', 'n.json', '{"type":"integer"}'),
  );
  expect(String(json({ n: 7 })).slice(5)).toBe('{"n":7}');
  expect(() => json({ n: 0.5 })).toThrow(/"n" does not fit the JSON Schema/);
});

it("checks values against zod's JSON Schema", async () => {
  const encode = await encoderOf(jsonSchema(z.toJSONSchema(z.object({ at: z.iso.datetime() }))));
  expect(encode({ at: new Date(0) })).toBe('{"at":"1970-01-01T00:00:00.000Z"}');
  expect(() => encode({ at: new Date(0), more: 1 })).toThrow(/"more"/);
});

it('refuses a zod schema as a JSON Schema', async () => {
  await expect(encoderOf(jsonSchema(z.object({ n: z.number() })))).rejects.toThrow(/z\.toJSONSchema/);
});
