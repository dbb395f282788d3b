// A TCP proxy on loopback in front of a test's own broker, to cut its connections in the ways that networks do.
import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

export type BrokerProxy = Awaited<ReturnType<typeof startProxy>>;

interface Link {
  client: Socket;
  broker: Socket;
  /** Requests that are held back. The broker's side then outlives the client's. */
  held?: Buffer[];
  deaf?: boolean;
}

export async function startProxy(port: number, brokerPort: number) {
  const links = new Set<Link>();
  let shut = false;
  const drop = (link: Link) => {
    link.client.destroy();
    if (!link.held) link.broker.destroy();
    links.delete(link);
  };
  const server = createServer({ noDelay: true }, (client) => {
    if (shut) return void client.destroy();
    const link: Link = { client, broker: connect({ port: brokerPort, host: '127.0.0.1', noDelay: true }) };
    links.add(link);
    client.on('data', (bytes) => (link.held ? link.held.push(bytes) : link.broker.write(bytes)));
    link.broker.on('data', (bytes) => link.deaf || client.write(bytes));
    for (const socket of [client, link.broker]) socket.on('error', () => {}).on('close', () => drop(link));
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');

  return {
    address: `127.0.0.1:${port}`,
    cut: () => links.forEach(drop),
    /** Lets nobody through while the work lasts. */
    async shutDuring(work: () => Promise<unknown>) {
      shut = true;
      links.forEach(drop);
      await work().finally(() => (shut = false));
    },
    /** Requests arrive, but their answers never do. */
    async loseAnswers(millis: number) {
      const affected = [...links];
      for (const link of affected) link.deaf = true;
      await sleep(millis);
      affected.forEach(drop);
    },
    /** Clients see a cut, and their last requests reach the broker `delay` later, when they have moved on. */
    async deliverLate(millis: number, delay: number) {
      const affected = [...links];
      for (const link of affected) link.held ??= [];
      await sleep(millis);
      affected.forEach(drop);
      await sleep(delay);
      for (const { broker, held } of affected) broker.end(Buffer.concat(held ?? []));
    },
    close() {
      server.close();
      links.forEach(drop);
    },
  };
}
