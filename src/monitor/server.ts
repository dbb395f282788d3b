// A read-only HTTP server whose memory is bounded: it pushes nothing, so a client that stalls holds one answer.
import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { hostname } from 'node:os';
import { messageOf, ThalwegError } from '../base/errors.ts';
import { toJson } from '../formats/json-text.ts';
import { guardFor } from './guard.ts';
import { Refusal, refusalOf } from './refusal.ts';

export interface Listening {
  readonly host?: string;
  readonly port: number;
  /** Whether a free port will do, if that one is taken. */
  readonly orAnyPort?: boolean;
  readonly token?: string;
}

export interface Reply {
  readonly status?: number;
  readonly type: string;
  readonly body: string | Buffer;
}

export interface Route {
  /** It holds nothing of the run, so it needs no token. */
  readonly open?: boolean;
  /** The size of its largest answer, if that is not the usual 2 MiB. */
  readonly mostBytes?: number;
  /** `signal` fires when the client has gone, or has waited too long. */
  answer(parameters: URLSearchParams, signal: AbortSignal): Reply | Promise<Reply>;
}

const MOST_CONNECTIONS = 64;
const MOST_REQUEST_BYTES = 16 * 2 ** 10;
const MOST_ANSWER_BYTES = 2 * 2 ** 20;
/** How long a query waits for a commit, and how long a connection may be silent. */
const PATIENCE = { query: 10_000, connection: 15_000 };

const HEADERS = {
  'cache-control': 'no-store',
  'content-security-policy':
    "default-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
};

export const json = (value: unknown): Reply => ({ type: 'application/json', body: `${toJson(value)}\n` });

function send(response: ServerResponse, { status = 200, type, body }: Reply, most = MOST_ANSWER_BYTES): void {
  const length = Buffer.byteLength(body);
  if (length > most) throw new Refusal(422, `The answer would be over ${most / 2 ** 20} MiB. Ask for less.`);
  response.writeHead(status, {
    ...HEADERS,
    'content-type': `${type}; charset=utf-8`,
    'content-length': length,
    ...(status === 401 && { 'www-authenticate': 'Bearer' }),
    ...(status === 405 && { allow: 'GET, HEAD', connection: 'close' }),
  });
  response.end(body);
}

async function bind(server: Server, host: string, { port, orAnyPort }: Listening): Promise<void> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (cause) {
    const taken = (cause as NodeJS.ErrnoException).code === 'EADDRINUSE';
    if (taken && orAnyPort) return bind(server, host, { port: 0 });
    const problem = `The dashboard can't listen on port ${port} of ${host}: ${taken ? 'it is taken' : messageOf(cause)}.`;
    throw new ThalwegError('usage', problem, 'Give another port or address. With --ui 0 it takes a free port.', {
      cause,
    });
  }
}

export async function listen(listening: Listening, routes: ReadonlyMap<string, Route>) {
  const { host = '127.0.0.1', token } = listening;
  const guard = guardFor(host, token);
  const unanswered = new WeakMap<Socket, number>();

  const replyTo = async ({ url = '', method, headers }: IncomingMessage, signal: AbortSignal) => {
    const [path] = url.split('?', 1);
    const route = routes.get(path);
    guard(headers, route?.open === true);
    if (method !== 'GET' && method !== 'HEAD') throw new Refusal(405, 'This server only reads. Use GET.');
    if (!route) throw new Refusal(404, 'There is no such route. See docs/monitoring.md.');
    return { route, reply: await route.answer(new URLSearchParams(url.slice(path.length)), signal) };
  };

  const options = { maxHeaderSize: MOST_REQUEST_BYTES, requestTimeout: PATIENCE.connection };
  const server = createServer({ ...options, connectionsCheckingInterval: 5000 }, async (request, response) => {
    const { socket } = request;
    const count = (by: number) => unanswered.set(socket, (unanswered.get(socket) ?? 0) + by).get(socket) as number;
    // A client that sends on without reading would have its answers pile up here.
    if (count(1) > 2) return void socket.destroy();
    const timeout = new AbortController();
    const giveUp = () => timeout.abort(new Refusal(503, 'The run has not come to a commit in time. Ask again.'));
    const timer = setTimeout(giveUp, PATIENCE.query);
    response.on('close', () => {
      count(-1);
      if (!response.writableEnded) giveUp();
    });
    try {
      const { route, reply } = await replyTo(request, timeout.signal);
      send(response, reply, route.mostBytes);
    } catch (error) {
      const { status, message, holder } = refusalOf(error);
      send(response, { ...json({ error: message.slice(0, 2000), holder }), status });
    } finally {
      clearTimeout(timer);
    }
  });
  server.maxConnections = MOST_CONNECTIONS;
  server.setTimeout(PATIENCE.connection);
  await bind(server, host, listening);
  // A connection that can't be accepted is no reason to end a run.
  server.on('error', () => {});

  const name = ['0.0.0.0', '::'].includes(host) ? hostname() : host.includes(':') ? `[${host}]` : host;
  return {
    url: `http://${name}:${(server.address() as AddressInfo).port}`,
    async close() {
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
}
