import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import type { TestProject } from 'vitest/node';
import { type Cluster, startCluster } from '../../scripts/kafka/cluster.js';

declare module 'vitest' {
  interface ProvidedContext {
    kafkaStarterPort: number;
  }
}

/** One broker serves the whole run. It starts when the first test asks for it, by connecting to this port. */
export default async function setup(project: TestProject) {
  let cluster: Promise<Cluster> | undefined;
  const starter = createServer(async (socket) => {
    socket.on('error', () => socket.destroy());
    cluster ??= startCluster();
    const answer = await cluster.then(
      ({ brokers }) => ({ brokers }),
      (error) => ({ error: error.message }),
    );
    socket.end(JSON.stringify(answer));
  });
  await once(starter.listen(0, '127.0.0.1'), 'listening');
  project.provide('kafkaStarterPort', (starter.address() as AddressInfo).port);
  return async () => {
    starter.close();
    await (await cluster?.catch(() => undefined))?.stop();
  };
}
