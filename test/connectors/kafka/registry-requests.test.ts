// What the registry's client asks, where Apicurio 2.3 lacks a feature of Confluent's registry. The server here gives
// the answers that Confluent's REST API documents, each only to the exact request that Confluent's own client makes.
import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, it, onTestFinished, vi } from 'vitest';
import type { KafkaSettings } from '../../../src/connectors/kafka/index.ts';
import { SchemaRegistry } from '../../../src/connectors/kafka/schema-registry.ts';
import { valueDecoder } from '../../../src/formats/messages/values.ts';

const bad = (reason: RegExp) => expect.objectContaining({ reason: expect.stringMatching(reason) });
const recordOf = (name: string, field: object) => JSON.stringify({ type: 'record', name, fields: [field] });
const COUNT = recordOf('Count', { name: 'n', type: 'int' });

/** An answer of `hang` never comes, the first time. */
async function registryOf(answers: Record<string, object | 'hang'>, auth?: KafkaSettings['schemaRegistryAuth']) {
  const heard: IncomingHttpHeaders[] = [];
  const server = createServer(({ url = '', headers }, response) => {
    heard.push(headers);
    const answer = url === '/config' ? {} : answers[decodeURIComponent(url)];
    if (answer === 'hang') return;
    response.writeHead(answer ? 200 : 404).end(JSON.stringify(answer ?? { error_code: 40403 }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const registry = new SchemaRegistry(url, auth, { sleep, closing: new AbortController().signal });
  const decode = await valueDecoder({ settings: {} }, registry.subject('t-value'));
  const read = async (hex: string, header?: string) => {
    const bytes = Buffer.from(hex, 'hex');
    const schemaHeaders = header === undefined ? undefined : [Buffer.from(header, 'hex')];
    return (await decode({ bytes, starts: Int32Array.of(0), lengths: Int32Array.of(bytes.length), schemaHeaders }))[0];
  };
  return { read, heard };
}

it('finds an id in the context of its subject, and a reference there though it was soft-deleted', async () => {
  const references = [{ name: 'Count', subject: 'count', version: 2 }];
  const { read } = await registryOf({
    '/schemas/ids/1': { schema: '"string"' },
    '/schemas/ids/1?subject=t-value': {
      subject: ':.eu:t-value',
      schema: recordOf('Box', { name: 'in', type: 'Count' }),
      references,
    },
    '/subjects/:.eu:count/versions/2?deleted=true': { schema: COUNT },
    '/schemas/ids/2': { schema: '"string"', references },
  });
  expect(await read('00000000010e')).toEqual({ in: { n: 7 } });
  expect(await read('00000000020e')).toEqual(bad(/refers to version 2 of count, which the registry/));
});

it('reads past a default that does not fit its field, and past bytes after the value', async () => {
  const lax = recordOf('Count', { name: 'n', type: 'int', default: null });
  const { read } = await registryOf({ '/schemas/ids/1': { schema: lax } });
  expect([await read('00000000010e'), await read('00000000010e0a00')]).toEqual([{ n: 7 }, { n: 7 }]);
  expect(await read('0000000001')).toEqual(bad(/truncated/));
});

it("takes a schema's id or GUID from a header, before any zero that the value starts with", async () => {
  const schema = JSON.stringify({ type: 'fixed', name: 'Five', size: 5 });
  const { read } = await registryOf({
    '/schemas/guids/00112233-4455-6677-8899-aabbccddeeff': { schema },
    '/schemas/ids/3': { schemaType: 'PROTOBUF', schema: 'syntax = "proto3"; message A {} message B { int32 n = 1; }' },
  });
  expect(await read('0000000009', '0100112233445566778899aabbccddeeff')).toEqual(Buffer.from('0000000009', 'hex'));
  expect(await read('0807', '00000000030202')).toEqual({ n: 7 });
  expect(await read('0807', '0700')).toEqual(bad(/header/));
});

it('asks again for a schema that was missing a moment ago', async () => {
  const answers = {};
  const { read } = await registryOf(answers);
  expect(await read('00000000010e')).toEqual(bad(/does not have/));
  Object.assign(answers, { '/schemas/ids/1': { schema: COUNT } });
  expect(await read('00000000010e')).toEqual({ n: 7 });
});

it('sends a fresh bearer token with each request, and the headers of Confluent Cloud', async () => {
  let tokens = 0;
  const auth = { token: async () => `token-${++tokens}`, logicalCluster: 'lsrc-1', identityPoolId: 'pool-2' };
  const { read, heard } = await registryOf({ '/schemas/ids/1': { schema: COUNT } }, auth);
  await read('00000000010e');
  expect(heard.map(({ authorization }) => authorization)).toEqual([1, 2, 3].map((n) => `Bearer token-${n}`));
  expect(heard[0]).toMatchObject({ 'target-sr-cluster': 'lsrc-1', 'confluent-identity-pool-id': 'pool-2' });
});

it('gives up a request that hangs, though garbage is collected meanwhile', async () => {
  const answers: Record<string, object | 'hang'> = { '/schemas/ids/1?subject=t-value': 'hang' };
  const { read, heard } = await registryOf(answers);
  await read('00000000090e');
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const [before, reading] = [heard.length, read('00000000010e')];
  while (heard.length === before) await sleep(5);
  answers['/schemas/ids/1?subject=t-value'] = { schema: COUNT };
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
  vi.advanceTimersByTime(10_000).useRealTimers();
  expect(await reading).toEqual({ n: 7 });
});
