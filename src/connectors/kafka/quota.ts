// What the brokers' produce quota has shown of itself. A broker stores what it is sent and then mutes the connection
// (KIP-219), so a transaction that is large for the quota needs a longer time-out, and later ones should be smaller.

/** Without a quota, a transaction should be committed at about this size. */
const MOST_BYTES = 16 * 2 ** 20;
const LEAST_BYTES = 256 * 2 ** 10;
/** Under a quota, it should hold what can be sent in this long. */
const SENDING_MILLIS = 3000;
/** Kafka's default for transaction.max.timeout.ms. */
const LONGEST_TIMEOUT = 900_000;
/** Brokers throttle in bursts, so an estimate from one pause may be wrong by this factor, either way. */
const ERROR = 2;
/** A quota that has not been felt for this long has been raised, or the backlog is gone. */
const MEMORY = 120_000;

export class ProduceQuota {
  #feltAt = -Infinity;
  #bytesPerMilli = Infinity;
  #timeout = 0;
  readonly #pausedUntil = new Map<string, number>();

  /** The size at which a transaction should be committed. */
  get transactionBytes(): number {
    return this.#felt ? Math.max(LEAST_BYTES, Math.min(this.#bytesPerMilli * SENDING_MILLIS, MOST_BYTES)) : MOST_BYTES;
  }

  /** The least time-out that a new transactional writer should ask for. */
  get timeout(): number {
    return this.#felt ? this.#timeout : 0;
  }

  /** How long to wait before the next request to a broker. Another connection could send at once, but would add to the debt. */
  pause(broker: string): number {
    return Math.max(0, (this.#pausedUntil.get(broker) ?? 0) - performance.now());
  }

  /** A request of `bytes` was answered with a pause. */
  notePause(broker: string, bytes: number, millis: number) {
    this.#pausedUntil.set(broker, performance.now() + millis);
    this.#timeout = this.timeout;
    this.#feltAt = performance.now();
    this.#bytesPerMilli = bytes / millis;
  }

  /** Whether a transaction should be given up for one with a longer time-out. It takes `least`, and likely `millis`. */
  outlasts({ least, millis }: { least: number; millis: number }, timeout: number): boolean {
    if (Math.max(least, millis / ERROR) < timeout || timeout >= LONGEST_TIMEOUT) return false;
    this.#timeout = Math.max(this.timeout, Math.min(Math.ceil(millis * ERROR * ERROR), LONGEST_TIMEOUT));
    this.#feltAt = performance.now();
    return true;
  }

  get #felt() {
    return performance.now() - this.#feltAt < MEMORY;
  }
}
