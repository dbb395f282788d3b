// How far the latest stretch of a series is from the nearest earlier one: a left matrix profile (Zhu et al., 2017), with
// exponential weights in place of a window, so that each lag costs a few running means and no stored distances.
// Tested against the sums written out in test/oracles/stretches.ts.

/** How many values back a match may lie. */
const LAGS = 1024;
/** A match lies at least this far back, so that a stretch does not match itself. */
const NEAR = 48;
/** A match for `level` lies at least this far back, so that a long anomaly does not soon match its own start. */
const FAR = 256;
/** The weight of the newest value in means over about 4, 16 and 64 values. */
const SHORT = 0.4;
const MEDIUM = 0.12;
export const LONG = 0.03;
const MEANS = 4;
const WILDEST = 10;
/** Added to each difference. Means that decayed to denormal numbers would be many times slower to update. */
const TINY = 1e-100;

export interface Stretches {
  count: number;
  /** The last `LAGS` + 2 values, as a ring that fills backwards, so that a greater lag is a later place. */
  values: Float64Array;
  /** For each lag: the medium means of the difference and of its square, then two of the squared difference of steps. */
  means: Float64Array;
  /** The lag of the nearest stretch by `shape`. */
  lag: number;
}

/** Root-mean-square distances to the nearest earlier stretch. */
export interface Distances {
  /** Over about 16 values, as they are. */
  level: number;
  /** The same, after shifting one stretch onto the other. */
  shape: number;
  /** Of the steps from value to value, over about 4 and about 64. */
  steps: number;
  rhythm: number;
}

export const createStretches = (first: number): Stretches => ({
  count: 0,
  values: new Float64Array(LAGS + 2).fill(first),
  means: new Float64Array(MEANS),
  lag: 0,
});

/** Arrays grow with the series, so that a key with few records has a small state. */
function withRoom(array: Float64Array, needed: number, most: number): Float64Array {
  if (needed <= array.length) return array;
  const larger = new Float64Array(Math.min(2 * needed, most));
  larger.set(array);
  return larger;
}

const placeOf = ({ count, values }: Stretches): number => values.length - 1 - (count % values.length);

/** The value `lag` before the next one. */
const valueBefore = (stretches: Stretches, lag: number): number =>
  stretches.values[(placeOf(stretches) + lag) % stretches.values.length];

/**
 * The value, but no further from the remembered ones than `WILDEST` times their range. One glitch of 10⁹ would otherwise
 * swamp every mean for thousands of records. A real jump is caught up with in a few, since the range grows.
 */
export function tamed({ values }: Stretches, value: number): number {
  let [low, high] = [Infinity, -Infinity];
  for (const each of values) {
    if (each < low) low = each;
    if (each > high) high = each;
  }
  const margin = WILDEST * (high - low);
  return margin > 0 ? Math.max(low - margin, Math.min(value, high + margin)) : value;
}

/** What followed the nearest earlier stretch, shifted onto the present one. */
export const continuation = (stretches: Stretches): number =>
  valueBefore(stretches, stretches.lag || 1) + stretches.means[stretches.lag * MEANS];

const towards = (mean: number, value: number, weight: number): number => mean + (value - mean) * weight;

/** Takes in the next value, and writes its distances. After a gap, stretches start anew at this value. */
export function extendStretches(stretches: Stretches, value: number, afterGap: boolean, distances: Distances): void {
  const { count, values } = stretches;
  const top = Math.min(count, LAGS);
  stretches.means = withRoom(stretches.means, (top + 1) * MEANS, (LAGS + 1) * MEANS);
  const { means } = stretches;
  if (afterGap) means.fill(0);
  const step = value - valueBefore(stretches, 1);
  // A lag that comes into reach starts from its neighbour's means. From zero, it would look like a perfect match.
  if (count > 1 && count <= LAGS) means.copyWithin(top * MEANS, (top - 1) * MEANS, top * MEANS);
  const near = Math.max(1, Math.min(NEAR, count >> 2));
  const far = Math.max(1, Math.min(FAR, count >> 1));

  let level = Infinity;
  let shape = Infinity;
  let steps = Infinity;
  let rhythm = Infinity;
  let best = 0;
  let place = (placeOf(stretches) + near) % values.length;
  let earlier = values[place];
  const size = values.length;
  for (let lag = near; lag <= top; lag++) {
    // This is `lag * MEANS`. A shift and `|` spare V8 a check for overflow at each access.
    const at = lag << 2;
    if (++place === size) place = 0;
    const before = values[place];
    const difference = value - earlier + TINY;
    const bend = step - (earlier - before) + TINY;
    earlier = before;
    const offset = towards(means[at], difference, MEDIUM);
    const square = towards(means[at | 1], difference * difference, MEDIUM);
    const short = towards(means[at | 2], bend * bend, SHORT);
    const long = towards(means[at | 3], bend * bend, LONG);
    means[at] = offset;
    means[at | 1] = square;
    means[at | 2] = short;
    means[at | 3] = long;
    if (square < level && lag >= far) level = square;
    if (square - offset * offset < shape) {
      shape = square - offset * offset;
      best = lag;
    }
    if (short < steps) steps = short;
    if (long < rhythm) rhythm = long;
  }
  // The step across a gap is no step of the series.
  if (afterGap) for (let at = 0; at < means.length; at += MEANS) means[at + 2] = means[at + 3] = 0;

  const unmatched = top === 0 || afterGap;
  const root = (square: number) => (unmatched ? 0 : Math.sqrt(Math.max(square, 0)));
  distances.level = root(level);
  distances.shape = root(shape);
  distances.steps = root(steps);
  distances.rhythm = root(rhythm);
  values[placeOf(stretches)] = value;
  stretches.lag = best;
  stretches.count++;
}

/** The coarse profile compares the means of blocks of this many values, and so reaches 4,096 values back. */
const BLOCK = 8;
const BLOCK_LAGS = 512;
const BLOCK_NEAR = 24;

export interface Coarse {
  count: number;
  sum: number;
  /** The means of the last blocks, as a ring. */
  blocks: Float64Array;
  /** For each lag in blocks, the short mean of the squared difference. */
  means: Float64Array;
  distance: number;
}

export const createCoarse = (): Coarse => ({
  count: 0,
  sum: 0,
  blocks: new Float64Array(0),
  means: new Float64Array(0),
  distance: 0,
});

/** Takes in the next value. Returns the distance of the last four or so whole blocks from the nearest earlier ones. */
export function extendCoarse(coarse: Coarse, value: number, afterGap: boolean): number {
  if (afterGap) coarse.means.fill(0);
  coarse.sum += value;
  if (++coarse.count % BLOCK !== 0) return coarse.distance;
  const [block, mean] = [coarse.count / BLOCK - 1, coarse.sum / BLOCK];
  const top = Math.min(block, BLOCK_LAGS);
  coarse.blocks = withRoom(coarse.blocks, Math.min(block + 1, BLOCK_LAGS), BLOCK_LAGS);
  coarse.means = withRoom(coarse.means, top + 1, BLOCK_LAGS + 1);
  const { blocks, means } = coarse;
  if (block > 1 && block <= BLOCK_LAGS) means[top] = means[top - 1];
  let least = top === 0 ? 0 : Infinity;
  for (let lag = Math.max(1, Math.min(BLOCK_NEAR, block >> 2)); lag <= top; lag++) {
    const difference = mean - blocks[(block - lag) % BLOCK_LAGS] + TINY;
    means[lag] += (difference * difference - means[lag]) * SHORT;
    if (means[lag] < least) least = means[lag];
  }
  blocks[block % BLOCK_LAGS] = mean;
  coarse.sum = 0;
  coarse.distance = Math.sqrt(least);
  return coarse.distance;
}
