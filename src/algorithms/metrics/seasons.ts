// What a metric usually is at this time of day, or of the week, or at any time: whichever has been nearest.

const DAY = 86_400_000;
/** A day is learnt in slots of 5 minutes, and a week in slots of 30, in UTC. */
const CYCLES = [
  { name: 'day', period: DAY, slots: 288 },
  { name: 'week', period: 7 * DAY, slots: 336 },
] as const;

/** The weight of the newest value in the usual level, and in each mean error. */
const SLOW = 0.002;
/** The least weight of the newest visit in a slot's mean. */
const VISIT = 0.25;
/** A value is learnt as at most this many mean errors away, so that an anomaly moves little. */
const CLIP = 3;
/** A longer cycle is used only if its error is below this share of the shorter one's. */
const GAIN = 0.9;
/** How many errors make a mean error that can be relied on. */
const ENOUGH = 12;

interface Errors {
  count: number;
  error: number;
}

interface Cycle extends Errors {
  means: Float64Array;
  visits: Uint8Array;
  /** The slot that is being visited, and its values so far. They count once the visit is over. */
  slot: number;
  sum: number;
  values: number;
}

export interface Seasons extends Errors {
  level: number;
  /** Empty for a series without times. */
  cycles: Cycle[];
  /** What is usual for the latest time, the mean error of that, and by which cycle. */
  usual: number;
  usualError: number;
  by: 'day' | 'week' | null;
}

export const createSeasons = (level: number, timed: boolean): Seasons => ({
  count: 0,
  error: 0,
  level,
  cycles: (timed ? CYCLES : []).map(({ slots }) => {
    const [means, visits] = [new Float64Array(slots), new Uint8Array(slots)];
    return { count: 0, error: 0, means, visits, slot: 0, sum: 0, values: 0 };
  }),
  usual: level,
  usualError: 0,
  by: null,
});

function addError(errors: Errors, difference: number): void {
  errors.error += (Math.abs(difference) - errors.error) * Math.max(SLOW, 1 / ++errors.count);
}

const clipped = (difference: number, { count, error }: Errors): number =>
  count > ENOUGH && error > 0 ? Math.max(-CLIP * error, Math.min(CLIP * error, difference)) : difference;

function endVisit(cycle: Cycle): void {
  const { means, visits, slot } = cycle;
  const difference = cycle.sum / cycle.values - means[slot];
  if (visits[slot] < 1 / VISIT) visits[slot]++;
  means[slot] += (visits[slot] > 2 ? clipped(difference, cycle) : difference) / visits[slot];
  cycle.sum = cycle.values = 0;
}

/** Moves on to a time, and sets what is usual for it. */
export function lookUpSeasons(seasons: Seasons, time: number): void {
  seasons.usual = seasons.level;
  seasons.usualError = seasons.error;
  seasons.by = null;
  for (let i = 0; i < seasons.cycles.length; i++) {
    const cycle = seasons.cycles[i];
    const { name, period, slots } = CYCLES[i];
    const slot = Math.floor((((time % period) + period) % period) / (period / slots));
    if (slot !== cycle.slot && cycle.values > 0) endVisit(cycle);
    cycle.slot = slot;
    if (cycle.visits[slot] === 0 || cycle.count <= ENOUGH || cycle.error >= GAIN * seasons.usualError) continue;
    seasons.usual = cycle.means[slot];
    seasons.usualError = cycle.error;
    seasons.by = name;
  }
}

/** Learns the value of the time that was last looked up. */
export function learnSeasons(seasons: Seasons, value: number): void {
  for (const cycle of seasons.cycles) {
    cycle.sum += value;
    cycle.values++;
    if (cycle.visits[cycle.slot] > 0) addError(cycle, value - cycle.means[cycle.slot]);
  }
  const difference = value - seasons.level;
  addError(seasons, difference);
  seasons.level += clipped(difference, seasons) * Math.max(SLOW, 1 / seasons.count);
}

/** Whether a value is what a season brings at this time. */
export const isInSeason = ({ by, usual, usualError }: Seasons, value: number): boolean =>
  by !== null && Math.abs(value - usual) <= CLIP * usualError;

/** Whether a value is far from what is usual for the time, but lies among what is usual at other times of the cycle. */
export function isOutOfSeason({ cycles, by, usual, usualError }: Seasons, value: number): boolean {
  const margin = CLIP * usualError;
  if (by === null || Math.abs(value - usual) <= margin) return false;
  const { means, visits } = cycles[CYCLES.findIndex(({ name }) => name === by)];
  const known = means.filter((_, slot) => visits[slot] > 0);
  return value >= Math.min(...known) - margin && value <= Math.max(...known) + margin;
}
