import net from 'node:net';
import { setImmediate } from 'node:timers/promises';
import tls from 'node:tls';
import { messageOf, ThalwegError } from '../../base/errors.ts';
import { ConnectionLost, type Stage, TokenRefused } from './errors.ts';
import { brokerError, classify, type Exchange, type KafkajsConnection, kafkajsConnection } from './kafkajs.ts';
import type { Address } from './protocol/cluster-requests.ts';
import type { Request } from './protocol/wire.ts';
import type { KafkaSettings } from './settings.ts';

const OPENING_TIMEOUT = 8000;
const REQUEST_TIMEOUT = 15_000;
/** A link takes no new requests after this share of its SASL session. */
const SESSION_SHARE = 0.85;
const UNSUPPORTED_SASL_MECHANISM = 33;

const SOCKET_REASONS: Record<string, string> = {
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the broker closed the connection',
  EPIPE: 'the broker closed the connection',
  ENOTFOUND: 'no host has that name',
  EAI_AGAIN: 'its name could not be looked up',
  EHOSTUNREACH: 'there is no route to it',
};

export const formatAddress = ({ host, port }: Address) => `${net.isIPv6(host) ? `[${host}]` : host}:${port}`;

/**
 * One connection to one broker, which answers in order. It is used until its first failure, and never again: a request
 * that timed out may still be carried out, and nothing may queue behind it.
 */
export class Link {
  /** Settles once it is connected and signed in. */
  readonly ready: Promise<Link>;
  readonly #address: string;
  readonly #settings: KafkaSettings;
  readonly #connection: KafkajsConnection;
  readonly #waiting = new Set<(error: Error) => void>();
  #socket: net.Socket | undefined;
  #versions = new Map<number, number>();
  #stage: Stage = 'socket';
  #failure: Error | undefined;
  #expiresAt = Infinity;
  #onIdle: (() => void) | undefined;

  constructor(address: Address, settings: KafkaSettings, clientId: string) {
    this.#address = formatAddress(address);
    this.#settings = settings;
    const openSocket = (onConnect: () => void) => this.#openSocket(address, onConnect);
    this.#connection = kafkajsConnection(address, { clientId, sasl: settings.sasl, openSocket });
    this.ready = this.#guard(this.#open(), OPENING_TIMEOUT);
    this.ready.catch((error) => this.close(error));
  }

  get failed() {
    return this.#failure !== undefined;
  }

  /** Whether its SASL session is about to end. A new link signs in anew, with a fresh token. */
  get expiring() {
    return !this.failed && Date.now() > this.#expiresAt;
  }

  /** For how many milliseconds a quota will hold the next request back. */
  get pause() {
    return Math.max(0, this.#connection.pause());
  }

  /** Closes it once the open requests, and those of callers that already hold it, are answered. */
  async retire(): Promise<void> {
    do {
      if (this.#waiting.size > 0) await new Promise<void>((resolve) => (this.#onIdle = resolve));
      await setImmediate();
    } while (this.#waiting.size > 0);
    this.#lose('its SASL session is over');
  }

  newestVersion(apiKey: number) {
    return this.#versions.get(apiKey) ?? -1;
  }

  async send<Answer>(request: Request<Answer>): Promise<Answer> {
    if (this.newestVersion(request.apiKey) < request.version) {
      const problem = `Kafka at ${this.#address} does not serve version ${request.version} of request ${request.apiKey}.`;
      throw new ThalwegError(
        'kafka',
        problem,
        'Use Kafka 2.5 or later, and the address of a broker, not of a controller.',
      );
    }
    return this.#ask(() => this.#connection.request(request), request.waits);
  }

  exchange<Answer>(exchange: Exchange<Answer>, waits = 0): Promise<Answer> {
    return this.#ask(() => this.#connection.send(exchange), waits);
  }

  async #ask<Answer>(send: () => Promise<Answer>, waits = 0): Promise<Answer> {
    if (this.#failure) throw this.#failure;
    const answer = await this.#guard(send(), REQUEST_TIMEOUT + waits);
    this.#stage = 'open';
    return answer;
  }

  /** Fails the open requests with `error`. */
  close(error: Error) {
    if (this.#failure) return;
    this.#failure = error;
    for (const reject of this.#waiting) reject(error);
    this.#connection.release();
    // Destroying it with an error is what makes kafkajs drop its own requests and timers.
    this.#socket?.destroy(error);
  }

  async #open(): Promise<Link> {
    await this.#connection.connect();
    this.#stage = 'greeting';
    this.#versions = await this.#connection.greet();
    this.#stage = 'signing-in';
    const [began, session] = [Date.now(), await this.#connection.signIn()];
    if (session > 0) this.#expiresAt = began + session * SESSION_SHARE;
    this.#stage = 'first-request';
    return this;
  }

  #openSocket({ host, port }: Address, onConnect: () => void): net.Socket {
    const { ssl } = this.#settings;
    const name = net.isIP(host) ? {} : { servername: host };
    try {
      this.#socket = ssl
        ? tls.connect({ host, port, ...name, ...(ssl === true ? {} : ssl) }, onConnect)
        : net.connect({ host, port }, onConnect);
    } catch (error) {
      const problem = `The ssl settings can't be used: ${opensslReason(error)}.`;
      this.close(
        new ThalwegError('usage', problem, 'Give ca, cert and key as PEM text, and the passphrase of the key.'),
      );
      throw error;
    }
    return this.#socket
      .setNoDelay(true)
      .setKeepAlive(true, 60_000)
      .on('connect', () => {
        if (ssl) this.#stage = 'tls';
      })
      .on('end', () => this.#lose('the broker closed the connection'))
      .on('error', (error) => this.#onSocketError(error));
  }

  #onSocketError(error: NodeJS.ErrnoException) {
    if ((this.#socket as tls.TLSSocket).authorizationError) {
      const reason = error.message.split(/[;\n]/)[0];
      const problem = `The certificate of Kafka at ${this.#address} is not trusted: ${reason}.`;
      this.close(
        new ThalwegError('kafka', problem, 'Set ssl.ca to its authority, and connect by a name that it holds.'),
      );
    } else if (/^ERR_SSL_.*ALERT.*(CERTIFICATE|UNKNOWN_CA)/.test(error.code ?? '')) {
      const problem = `Kafka at ${this.#address} did not accept this client's certificate: ${opensslReason(error)}.`;
      this.close(
        new ThalwegError('kafka', problem, 'Set ssl.cert and ssl.key to a certificate that the brokers trust.'),
      );
    } else {
      this.#lose(SOCKET_REASONS[error.code ?? ''] ?? opensslReason(error));
    }
  }

  #lose(reason: string) {
    this.close(new ConnectionLost(this.#address, this.#stage, reason));
  }

  #guard<T>(work: Promise<T>, timeout: number): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      // After a long computation, timers fire before the answers that came meanwhile are read: so look twice.
      const look = () => {
        // A broker does not read from a connection that it throttles, so the time runs from the end of the pause.
        const left = this.#connection.pause() + timeout - 1000;
        const giveUp = () => this.#lose(`it did not answer within ${Math.round(timeout / 1000)} s`);
        timer = left > 0 ? setTimeout(look, left) : setTimeout(giveUp, 1000);
      };
      let timer = setTimeout(look, timeout - 1000);
      const finish = () => {
        clearTimeout(timer);
        this.#waiting.delete(fail);
        if (this.#waiting.size === 0) this.#onIdle?.();
      };
      const fail = (error: Error) => {
        finish();
        reject(error);
      };
      this.#waiting.add(fail);
      work.then(
        (result) => {
          finish();
          resolve(result);
        },
        (error) => fail(this.#failure ?? this.#translate(error)),
      );
    });
  }

  /** Nothing that kafkajs said of a sign-in is passed on, so no part of the exchange can reach a log. */
  #translate(error: unknown): Error {
    const found = classify(error);
    const { sasl } = this.#settings;
    if (found.kind === 'code' && this.#stage !== 'signing-in') return brokerError(found.code, 'serve the group');
    if (found.kind === 'code') {
      const offered = found.code === UNSUPPORTED_SASL_MECHANISM ? `the SASL mechanism ${sasl?.mechanism}` : 'SASL';
      const remedy = "Set sasl to what the broker's listener on that port expects.";
      this.close(new ThalwegError('kafka', `Kafka at ${this.#address} does not offer ${offered}.`, remedy));
    } else if (found.kind === 'credentials' && sasl?.mechanism === 'oauthbearer') {
      this.close(new TokenRefused(this.#address));
    } else if (found.kind === 'credentials' && sasl && sasl.mechanism !== 'oauthbearer') {
      const problem = `Kafka at ${this.#address} did not accept the password of user "${sasl.username}" (${sasl.mechanism}).`;
      this.close(new ThalwegError('kafka', problem, 'Check the sasl settings.'));
    } else if (this.#stage === 'signing-in' && sasl?.mechanism === 'oauthbearer') {
      this.#lose(`sasl.token failed (${messageOf(error)})`);
    } else {
      this.#lose(found.kind === 'connection' ? 'the broker closed the connection' : 'its answer makes no sense');
    }
    return this.#failure as Error;
  }
}

function opensslReason(error: unknown): string {
  const { reason, code } = error as { reason?: string; code?: string };
  // Node quotes a value of the wrong type, which here could be a key or a passphrase.
  if (code?.startsWith('ERR_INVALID_ARG')) return messageOf(error).split('. Received')[0];
  return reason ?? (messageOf(error).split('\n')[0] || String(code));
}
