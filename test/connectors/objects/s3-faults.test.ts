// What a real server can't be made to do on demand, played by a small HTTP server on loopback.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { afterEach, expect, it, onTestFinished, vi } from 'vitest';
import { S3Store } from '../../../src/connectors/objects/s3.ts';
import type { S3Settings } from '../../../src/connectors/settings.ts';
import { scratch } from '../../support/scratch.ts';

const credentials = { accessKeyId: 'A', secretAccessKey: 's' };

async function served(answer: (request: IncomingMessage, response: ServerResponse) => void, given: S3Settings = {}) {
  const requests: IncomingMessage[] = [];
  const server = createServer((request, response) => {
    requests.push(request);
    request.resume().on('end', () => answer(request, response));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const endpoint = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const signers = () => requests.map(({ headers }) => /Credential=(\w+)/.exec(headers.authorization ?? '')?.[1]);
  return { store: new S3Store('s3://bucket', { endpoint, credentials, ...given }), requests, signers };
}

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

/** The SDK's pauses between attempts are a random share of their limit. */
const withoutPauses = () => vi.spyOn(Math, 'random').mockReturnValue(0);

it.each([
  ['an error', '<Error><Code>InternalError</Code><Message>lost</Message></Error>'],
  ['an error and a line end', '<Error><Code>InternalError</Code><Message>lost</Message></Error>\n'],
  ['nothing', ''],
  ['only the blanks that kept it alive', '   '],
])('fails and aborts a multipart upload whose 200 holds %s', async (_, body) => {
  withoutPauses();
  const { store, requests } = await served(({ method, url }, response) => {
    if (url?.includes('?uploads')) response.end('<Result><UploadId>1</UploadId></Result>');
    else response.setHeader('etag', '"e"').end(method === 'POST' ? body : '');
  });
  const file = join(scratch(), 'file');
  writeFileSync(file, 'abcdef');
  await expect(store.upload('key', file, 4)).rejects.toMatchObject({ code: 'output' });
  expect(requests.at(-1)?.method).toBe('DELETE');
});

it('repeats a download that breaks off, a busy server and a conflict', async () => {
  withoutPauses();
  const { store, requests } = await served((_, response) => {
    if (requests.length === 1) response.writeHead(200, { 'content-length': 5 }).write('wh', () => response.destroy());
    else if (requests.length === 2)
      response.writeHead(409).end('<Error><Code>ConditionalRequestConflict</Code></Error>');
    else if (requests.length < 7) response.writeHead(503).end('<Error><Code>SlowDown</Code></Error>');
    else response.end('whole');
  });
  expect(Buffer.from((await store.get('key')) ?? []).toString()).toBe('whole');
});

it('gives up soon on a server that never answers', async () => {
  const { store, requests } = await served((_, response) => response.destroy());
  await expect(store.get('key')).rejects.toThrow(/s3:\/\/bucket\/key can't be reached.*\nCheck that the server is up/);
  expect(requests).toHaveLength(3);
});

it('does not take a web page for an empty bucket', async () => {
  const { store } = await served((_, response) => response.end('<html><body>Hello</body></html>'));
  await expect(store.list()).rejects.toThrow(/no list of objects/);
});

it('asks a function for credentials before each request, and signs nothing for anonymous', async () => {
  let id = 'A';
  const renewed = await served((_, response) => response.end(), {
    credentials: () => ({ ...credentials, accessKeyId: id }),
  });
  await renewed.store.get('key');
  id = 'B';
  await renewed.store.get('key');
  expect(renewed.signers()).toEqual(['A', 'B']);
  const anonymous = await served((_, response) => response.end(), { credentials: 'anonymous' });
  await anonymous.store.get('key');
  expect(anonymous.signers()).toEqual([undefined]);
});

it("takes a profile's keys", async () => {
  const file = join(scratch(), 'credentials');
  writeFileSync(file, '[work]\naws_access_key_id = B\naws_secret_access_key=s\n');
  for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) vi.stubEnv(name, undefined);
  vi.stubEnv('AWS_EC2_METADATA_DISABLED', 'true');
  vi.stubEnv('AWS_SHARED_CREDENTIALS_FILE', file);
  vi.stubEnv('AWS_CONFIG_FILE', join(scratch(), 'none'));
  vi.stubEnv('AWS_PROFILE', 'work');
  const { store, signers } = await served((_, response) => response.end(), { credentials: undefined });
  await store.get('key');
  expect(signers()).toEqual(['B']);
});
