import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import type { TestProject } from 'vitest/node';
import { startCluster } from '../../scripts/kafka/cluster.js';
import { startS3 } from './s3-server.ts';

declare module 'vitest' {
  interface ProvidedContext {
    starterPorts: Record<'kafka' | 's3', number>;
  }
}

async function startKafka() {
  const cluster = await startCluster();
  return { brokers: cluster.brokers, stop: () => cluster.stop() };
}

/** Starts a server at the first connection to a port, and tells each caller how to reach it. */
async function starterOf(start: () => Promise<{ stop(): Promise<unknown> }>) {
  let started: ReturnType<typeof start> | undefined;
  const starter = createServer(async (socket) => {
    socket.on('error', () => socket.destroy());
    started ??= start();
    socket.end(JSON.stringify(await started.catch((error) => ({ error: error.message }))));
  });
  await once(starter.listen(0, '127.0.0.1'), 'listening');
  const stop = async () => {
    starter.close();
    await (await started?.catch(() => undefined))?.stop();
  };
  return { port: (starter.address() as AddressInfo).port, stop };
}

export default async function setup(project: TestProject) {
  const [kafka, s3] = [await starterOf(startKafka), await starterOf(startS3)];
  project.provide('starterPorts', { kafka: kafka.port, s3: s3.port });
  return () => Promise.all([kafka.stop(), s3.stop()]);
}
