import { ThalwegError } from '../../base/errors.ts';

/** The error codes of Kafka's protocol that we act on. */
export const Code = {
  UNKNOWN_SERVER_ERROR: -1,
  OFFSET_OUT_OF_RANGE: 1,
  UNKNOWN_TOPIC_OR_PARTITION: 3,
  LEADER_NOT_AVAILABLE: 5,
  MESSAGE_TOO_LARGE: 10,
  INVALID_TOPIC: 17,
  TOPIC_AUTHORIZATION_FAILED: 29,
  INVALID_TIMESTAMP: 32,
  TOPIC_ALREADY_EXISTS: 36,
  INVALID_CONFIG: 40,
  INVALID_REQUEST: 42,
  POLICY_VIOLATION: 44,
  OUT_OF_ORDER_SEQUENCE_NUMBER: 45,
  DUPLICATE_SEQUENCE_NUMBER: 46,
  INVALID_PRODUCER_EPOCH: 47,
  INVALID_TXN_STATE: 48,
  INVALID_PRODUCER_ID_MAPPING: 49,
  INVALID_TRANSACTION_TIMEOUT: 50,
  CONCURRENT_TRANSACTIONS: 51,
  TRANSACTION_COORDINATOR_FENCED: 52,
  OPERATION_NOT_ATTEMPTED: 55,
  UNKNOWN_PRODUCER_ID: 59,
  GROUP_ID_NOT_FOUND: 69,
  PRODUCER_FENCED: 90,
  TRANSACTION_ABORTABLE: 120,
} as const;

/** A leader or a coordinator is moving, loading or short of replicas: the same request will do later. */
const PASSING = new Set([3, 5, 6, 7, 8, 9, 13, 14, 15, 16, 19, 20, 41, 51, 56, 74, 75, 78, 88, 89, 100, 103]);
const DENIED = new Set([29, 30, 31, 53]);

const REMEDIES: Record<number, string> = {
  [Code.INVALID_TOPIC]: 'Name it with up to 249 letters, digits, dots, hyphens and underscores.',
  [Code.MESSAGE_TOO_LARGE]: "Raise the topic's max.message.bytes, or write smaller values.",
  [Code.INVALID_TRANSACTION_TIMEOUT]: "Raise the brokers' transaction.max.timeout.ms, or this client's produce quota.",
  [Code.INVALID_TIMESTAMP]:
    "Check this machine's clock, and the topic's message.timestamp.before.max.ms and message.timestamp.after.max.ms.",
};

/** A broker's answer of no. `action` completes "Kafka refused to …". */
export class BrokerError extends Error {
  override readonly name = 'BrokerError';
  readonly code: number;
  /** The protocol's name for the code, such as `REBALANCE_IN_PROGRESS`. */
  readonly type: string;
  readonly retriable: boolean;

  constructor(code: number, type: string, action: string, reason: string) {
    super(`Kafka refused to ${action}: ${reason.replace(/\s+/g, ' ').replace(/\.$/, '')} (${type}).`);
    this.code = code;
    this.type = type;
    this.retriable = PASSING.has(code);
  }

  forPeople(): ThalwegError {
    const remedy = DENIED.has(this.code)
      ? 'Grant this user the right, or connect as another. docs/kafka.md lists the rights that a run needs.'
      : (REMEDIES[this.code] ?? "Check the topic's settings and the brokers' logs.");
    return new ThalwegError('kafka', this.message, remedy, { cause: this });
  }
}

/** How far a connection got. It tells a broker that is down from one that wants TLS or SASL. */
export type Stage = 'socket' | 'tls' | 'greeting' | 'signing-in' | 'first-request' | 'open';

/** A connection failed or timed out, so the fate of its requests is unknown. */
export class ConnectionLost extends Error {
  override readonly name = 'ConnectionLost';
  readonly stage: Stage;
  readonly reason: string;

  constructor(address: string, stage: Stage, reason: string) {
    super(`Kafka at ${address} ${stage === 'open' ? 'was lost' : "can't be reached"}: ${reason}.`);
    this.stage = stage;
    this.reason = reason;
  }
}

/** A token may expire on its way, and the next call of `sasl.token` give a fresh one. So this may pass too. */
export class TokenRefused extends ConnectionLost {
  constructor(address: string) {
    super(address, 'signing-in', 'it did not accept the token (oauthbearer)');
    this.message = `Kafka at ${address} did not accept the token (oauthbearer).`;
  }
}

/** Whether to try the same again. */
export function isTransient(error: unknown): error is ConnectionLost | BrokerError {
  return error instanceof ConnectionLost || (error instanceof BrokerError && error.retriable);
}

/** Another writer has taken the transactional id, or the transaction timed out. */
export class FencedError extends ThalwegError {
  constructor(transactionalId: string, cause: unknown) {
    const problem = `Kafka fenced ${transactionalId}: another instance took it over, or its transaction timed out.`;
    super('kafka', problem, 'Start again; nothing of the open transaction was kept.', { cause });
  }
}

/** A transaction can't go on, and may or may not have been committed. Taking its id again settles which. */
export class DoubtError extends ThalwegError {
  constructor(transactionalId: string, cause: Error) {
    const problem = `The transaction of ${transactionalId} did not finish. ${cause.message.split('\n')[0]}`;
    super('kafka', problem, 'Start again: the run goes on from whatever Kafka committed.', { cause });
  }
}

/** Retention, or someone, removed records that were still to be read. */
export class OffsetGoneError extends ThalwegError {
  /** How many offsets are missing. Compaction and transaction markers may make the records fewer. */
  readonly gone: number;
  readonly earliest: number;

  constructor(topic: string, partition: number, wanted: number, earliest: number) {
    const gone = earliest - wanted;
    super(
      'kafka',
      `Topic ${topic}, partition ${partition}: ${gone.toLocaleString('en-US')} ${gone === 1 ? 'record is' : 'records are'} ` +
        `gone. The next offset to read is ${wanted}, but the partition now starts at ${earliest}.`,
      "Raise the topic's retention so that it can't happen again. Then go on without them with --on-gap skip, or start anew with thalweg reset.",
    );
    this.gone = gone;
    this.earliest = earliest;
  }
}

export function recreatedError(topic: string): ThalwegError {
  const problem = `Topic ${topic} was deleted and created again while it was being read.`;
  return new ThalwegError('kafka', problem, 'Start anew with thalweg reset.');
}

export function closedError(): ThalwegError {
  return new ThalwegError('kafka', 'The connection to Kafka was closed while in use.', 'Start the run again.');
}
