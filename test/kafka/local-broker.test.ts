import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { createTopic, freePort, hasKafka, produceRows, readRows } from '../support/kafka.ts';

describe.skipIf(!hasKafka)('the local broker', () => {
  it('gives back what was written to it', async () => {
    const topic = await createTopic(2);
    await produceRows(topic, ['ä', 'b', 'c'], (_, index) => ({ partition: index % 2 }));
    expect(await readRows(topic)).toEqual(['ä', 'c', 'b']);
  });

  it('says so when its port is taken', async () => {
    const port = await freePort();
    const server = createServer().listen(port, '127.0.0.1');
    onTestFinished(() => void server.close());
    await once(server, 'listening');
    const env = { ...process.env, KAFKA_PORT: String(port) };
    const { status, stderr } = spawnSync(process.execPath, ['scripts/kafka.js'], { env, encoding: 'utf8' });
    expect(stderr).toBe(`Port ${port} is in use.\nFree it, or choose another with KAFKA_PORT.\n`);
    expect(status).toBe(1);
  });
});
