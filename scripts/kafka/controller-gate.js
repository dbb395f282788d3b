// A TCP proxy on loopback through which brokers reach their controller, and which can cut single brokers off.
import { once } from 'node:events';
import net from 'node:net';

/** Where a request's client id starts. That of a broker ends in its node's id. */
const CLIENT_ID = 14;

export async function startControllerGate(port, controllerPort) {
  const links = new Map();
  const barred = new Set();
  const server = net.createServer({ noDelay: true }, (near) => {
    links.set(near, undefined);
    near.on('error', () => {}).on('close', () => links.delete(near));
    near.once('data', (request) => {
      const clientId = request.toString('utf8', CLIENT_ID, CLIENT_ID + request.readInt16BE(CLIENT_ID - 2));
      const node = Number(/\d+$/.exec(clientId));
      if (barred.has(node)) return near.destroy();
      links.set(near, node);
      const far = net.connect({ port: controllerPort, host: '127.0.0.1', noDelay: true }).on('error', () => {});
      far.write(request);
      near.pipe(far).pipe(near);
      near.on('close', () => far.destroy());
      far.on('close', () => near.destroy());
    });
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return {
    cutOff(node) {
      barred.add(node);
      for (const [socket, owner] of links) if (owner === node) socket.destroy();
      return () => void barred.delete(node);
    },
    close() {
      server.close();
      for (const socket of links.keys()) socket.destroy();
    },
  };
}
