import { below, seeded } from '../base/random.ts';

const START = Date.UTC(2024, 0, 1);

export interface EventSettings {
  /** How many different keys there are. */
  keys?: number;
  /** Milliseconds from one event to the next. */
  step?: number;
  /** The most milliseconds by which an event's time is behind its place. */
  disorder?: number;
}

/** Events for `windowed-totals`, somewhat out of order. Values are quarters, so their sums are exact in any order. */
export function* events(seed: number, rows: number, { keys = 100, step = 10, disorder = 3000 }: EventSettings = {}) {
  const random = seeded(seed);
  for (let row = 0; row < rows; row++) {
    const ts = START + Math.max(0, row * step - below(random, disorder + 1));
    yield { key: `key-${below(random, keys) + 1}`, ts, value: below(random, 400) / 4 };
  }
}
