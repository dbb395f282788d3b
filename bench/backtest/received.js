// Preloaded into a run: says at its exit how many bytes its sockets received.
import { subscribe } from 'node:diagnostics_channel';

const sockets = [];
subscribe('net.client.socket', ({ socket }) => sockets.push(socket));
process.on('exit', () => console.error(`Received ${sockets.reduce((sum, { bytesRead }) => sum + bytesRead, 0)}`));
