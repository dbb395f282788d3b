// Two ways to hold a feed back. Each says how many milliseconds the next record must wait; 0 lets it go.

/** Tokens drip in at the rate, and a record takes one. */
export class TokenBucket {
  readonly #perMilli: number;
  /** Half a second's worth makes up for a late timer or a slow write, without a flood after a long stall. */
  readonly #capacity: number;
  #tokens = 1;
  #filledAt: number | undefined;

  constructor(perSecond: number) {
    this.#perMilli = perSecond / 1000;
    this.#capacity = 1 + perSecond / 2;
  }

  take(now: number): number {
    this.#tokens = Math.min(this.#capacity, this.#tokens + (now - (this.#filledAt ?? now)) * this.#perMilli);
    this.#filledAt = now;
    if (this.#tokens < 1) return (1 - this.#tokens) / this.#perMilli;
    this.#tokens--;
    return 0;
  }
}

/** Plays records at the pace of their own times. One that is out of order goes at once. */
export class Playback {
  readonly #speed: number;
  #origin: { time: number; now: number } | undefined;

  constructor(speed: number) {
    this.#speed = speed;
  }

  take(now: number, time: number): number {
    this.#origin ??= { time, now };
    return Math.max(0, this.#origin.now + (time - this.#origin.time) / this.#speed - now);
  }

  /** The next record starts the clock anew. */
  rewind(): void {
    this.#origin = undefined;
  }
}
