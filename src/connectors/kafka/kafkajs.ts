// Every use of kafkajs, whose version is pinned for that reason. We take its connection (framing, SASL, throttling),
// its group requests and its names for errors; docs/kafka.md says why not its consumer and producer.
// test/connectors/kafka/kafkajs.test.ts is the contract.
import { createRequire } from 'node:module';
import type { Socket } from 'node:net';
import { BrokerError } from './errors.ts';
import type { Address } from './protocol/cluster-requests.ts';
import { type Request, WireReader, WireWriter } from './protocol/wire.ts';
import type { KafkaSettings } from './settings.ts';

const require = createRequire(import.meta.url);
const Connection = require('kafkajs/src/network/connection.js');
const { requests } = require('kafkajs/src/protocol/requests/index.js');
const { errorCodes } = require('kafkajs/src/protocol/error.js') as {
  errorCodes: { code: number; type: string; message: string }[];
};

/** A request in kafkajs's own form. */
export interface Exchange<Answer> {
  readonly request: { apiKey: number; apiVersion: number };
  readonly response: { parse(decoded: never): Answer };
}

export interface KafkajsConnection {
  connect(): Promise<unknown>;
  /** Asks for the broker's versions, and returns the newest of each API. */
  greet(): Promise<Map<number, number>>;
  /** Returns for how many milliseconds the session lasts, or 0 if it has no end. */
  signIn(): Promise<number>;
  /** For how many milliseconds more a quota mutes the connection. It is negative once that is over. */
  pause(): number;
  send<Answer>(exchange: Exchange<Answer>): Promise<Answer>;
  /** One of our own requests. kafkajs would copy its bytes twice, so only its queue sees it. */
  request<Answer>(request: Request<Answer>): Promise<Answer>;
  /** Stops its timer. The socket is the caller's to destroy. */
  release(): void;
}

const ignore = () => {};
/** kafkajs logs whole answers, those of SASL too, and every failure reaches us as an error anyway. */
const silence = { namespace: () => silence, debug: ignore, info: ignore, warn: ignore, error: ignore };

export function kafkajsConnection(
  address: Address,
  options: { clientId: string; sasl: KafkaSettings['sasl']; openSocket(onConnect: () => void): Socket },
): KafkajsConnection {
  const connection = new Connection({
    ...address,
    clientId: options.clientId,
    logger: silence,
    sasl: saslOptions(options.sasl),
    socketFactory: ({ onConnect }: { onConnect(): void }) => options.openSocket(onConnect),
    // The caller keeps the time. kafkajs would poll for it, ten times a second on each connection.
    enforceRequestTimeout: false,
    connectionTimeout: 2 ** 31 - 1,
    // Never sign in again on one connection. kafkajs would before every request in a session's last ten seconds,
    // and a broker refuses that more than once a second.
    reauthenticationThreshold: -(2 ** 52),
  });

  // Left alone, the queue re-arms a timer of negative length for ever, even while nothing is queued.
  const queue = connection.requestQueue;
  const schedule = queue.scheduleCheckPendingRequests.bind(queue);
  queue.scheduleCheckPendingRequests = () => queue.pending.length > 0 && schedule();

  async function request<Answer>(asked: Request<Answer>): Promise<Answer> {
    connection.failIfNotConnected();
    const { apiKey, version: apiVersion, flexible } = asked;
    const correlationId = connection.nextCorrelationId();
    const header = new WireWriter().int16(apiKey).int16(apiVersion).int32(correlationId).string(options.clientId);
    const body = new WireWriter(flexible);
    asked.write(body);
    const parts = [header.written, ...body.parts];
    const size = new WireWriter().int32(parts.reduce((sum, { length }) => sum + length, 0)).written;
    const sendRequest = () => {
      const socket: Socket = connection.socket;
      socket.cork();
      for (const part of [size, ...parts]) socket.write(part);
      socket.uncork();
    };
    const { payload } = await new Promise<{ payload: Buffer }>((resolve, reject) => {
      queue.push({ entry: { apiKey, apiVersion, correlationId, resolve, reject }, expectResponse: true, sendRequest });
    });
    const from = new WireReader(payload, flexible);
    const answer = asked.read(from);
    queue.maybeThrottle(from.throttleTime);
    return answer;
  }

  return {
    connect: () => connection.connect(),
    async greet() {
      const answer = await connection.send(requests.ApiVersions.protocol({ version: 2 })());
      const all: { apiKey: number; maxVersion: number }[] = answer.apiVersions;
      connection.setVersions(Object.fromEntries(all.map((api) => [api.apiKey, api])));
      connection.setSupportAuthenticationProtocol(true);
      return new Map(all.map((api) => [api.apiKey, api.maxVersion]));
    },
    signIn: () => connection.authenticate().then(() => connection.sessionLifetime.toNumber()),
    pause: () => queue.throttledUntil - Date.now(),
    send: (exchange) => connection.send(exchange),
    request,
    release: () => queue.destroy(),
  };
}

type SaslStep = (step: { request: object; response: object }) => Promise<Buffer>;

function saslOptions(sasl: KafkaSettings['sasl']) {
  // kafkajs writes to the object that it is given.
  if (sasl?.mechanism !== 'oauthbearer') return sasl && { ...sasl };
  // Its own OAUTHBEARER takes the broker's explanation of a bad token for a welcome.
  const authenticationProvider = ({ saslAuthenticate }: { saslAuthenticate: SaslStep }) => ({
    async authenticate() {
      const pairs = [['auth', `Bearer ${await sasl.token()}`], ...Object.entries(sasl.extensions ?? {})];
      const message = Buffer.from(`n,,\x01${pairs.map(([name, value]) => `${name}=${value}\x01`).join('')}\x01`);
      const complaint = await saslAuthenticate({
        request: { encode: () => new WireWriter().int32(message.length).raw(message).written },
        response: { decode: (bytes: Buffer) => bytes.subarray(4), parse: (bytes: Buffer) => bytes },
      });
      if (complaint.length > 0) throw Object.assign(new Error('invalid token'), { name: SASL_ERROR });
    },
  });
  return { mechanism: sasl.mechanism, authenticationProvider };
}

const SASL_ERROR = 'KafkaJSSASLAuthenticationError';

/** What kind of failure kafkajs threw. `code` is a broker's error code. */
export function classify(
  error: unknown,
): { kind: 'credentials' | 'connection' | 'other' } | { kind: 'code'; code: number } {
  const { name, code, type } = error as { name?: string; code?: unknown; type?: string };
  if (name === SASL_ERROR) return { kind: 'credentials' };
  if (name?.startsWith('KafkaJSConnection')) return { kind: 'connection' };
  return type !== undefined && typeof code === 'number' ? { kind: 'code', code } : { kind: 'other' };
}

export function brokerError(code: number, action: string, reason?: string): BrokerError {
  const known = errorCodes.find((each) => each.code === code);
  const type = known?.type.replace(/^NOT_COORDINATOR_FOR_GROUP$/, 'NOT_COORDINATOR') ?? `error ${code}`;
  return new BrokerError(code, type, action, reason || (known?.message ?? 'it gave no reason'));
}

/** Versions before member ids had to be asked for, so that a join is one request. */
const GROUP_VERSIONS = { JoinGroup: 3, SyncGroup: 2, Heartbeat: 2, LeaveGroup: 2 };

export function groupExchange<Answer>(name: keyof typeof GROUP_VERSIONS, fields: object): Exchange<Answer> {
  return requests[name].protocol({ version: GROUP_VERSIONS[name] })(fields);
}
