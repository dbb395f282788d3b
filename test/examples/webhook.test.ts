import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { run } from 'thalweg';
import { expect, it, onTestFinished, vi } from 'vitest';
import webhook from '../../examples/webhook/pipeline.ts';

it('posts each change of an incident, and again under the same key if the receiver fails', async () => {
  const posts: { key: unknown; text: string }[] = [];
  const server = createServer(async (request, response) => {
    posts.push({ key: request.headers['idempotency-key'], text: JSON.parse(await text(request)).text });
    response.writeHead(posts.length === 1 ? 503 : 200).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  vi.stubEnv('WEBHOOK_URL', `http://127.0.0.1:${(server.address() as AddressInfo).port}/`);

  const metrics = Array.from({ length: 400 }, (_, i) => ({ ts: i * 60_000, host: 'wéb-1', cpu: i === 200 ? 95 : 20 }));
  await run(webhook, { inputs: { metrics } }).done;
  expect(posts.map(({ text }) => text).filter((each) => !each.includes('update'))).toEqual([
    'wéb-1: a spike (open)',
    'wéb-1: a spike (open)',
    'wéb-1: a spike (resolved)',
  ]);
  expect(new Set(posts.map(({ key }) => key)).size).toBe(posts.length - 1);
  expect(posts[1].key).toBe(posts[0].key);
});
