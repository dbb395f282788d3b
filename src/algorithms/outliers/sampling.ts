import { ThalwegError } from '../../base/errors.ts';
import { below, mix, type Random, unitOf } from '../../base/random.ts';

/** A uniform sample of at most `capacity` of the values that it is offered (Vitter, 1985). */
export class Reservoir<T> {
  readonly kept: T[] = [];
  offered = 0;
  private readonly capacity: number;
  private readonly random: Random;

  constructor(capacity: number, random: Random) {
    this.capacity = capacity;
    this.random = random;
  }

  offer(value: T): void {
    const place = this.offered < this.capacity ? this.offered : below(this.random, this.offered + 1);
    if (place < this.capacity) this.kept[place] = value;
    this.offered++;
  }
}

export const indices = (length: number): Int32Array => new Int32Array(length).map((_, i) => i);

/** Swaps a random one of the items from `place` on into `place`, and returns it: a step of the Fisher-Yates shuffle. */
export function drawInto(items: Int32Array, place: number, random: Random): number {
  const other = place + below(random, items.length - place);
  const item = items[other];
  items[other] = items[place];
  items[place] = item;
  return item;
}

/** `count` of the items, without replacement. It reorders `items`. */
export const draw = (items: Int32Array, count: number, random: Random): Int32Array =>
  new Int32Array(count).map((_, place) => drawInto(items, place, random));

/** The value that would be at `place` if they were sorted. No later one is smaller afterwards (Hoare, 1961). */
export function select(values: Float64Array, place: number): number {
  for (let from = 0, to = values.length - 1; from < to; ) {
    const pivot = values[from + Math.floor(unitOf(mix(from, to)) * (to - from))];
    let low = from;
    let high = to;
    while (low <= high) {
      while (values[low] < pivot) low++;
      while (values[high] > pivot) high--;
      if (low > high) break;
      const value = values[low];
      values[low++] = values[high];
      values[high--] = value;
    }
    if (high < place) from = low;
    if (place < low) to = high;
  }
  return values[place];
}

/** The value below which `share` of the others lie, by linear interpolation. It reorders them. */
export function quantile(values: Float64Array, share: number): number {
  const place = share * (values.length - 1);
  const low = select(values, Math.floor(place));
  const high = select(values.subarray(Math.ceil(place)), 0);
  return low + (high - low) * (place - Math.floor(place));
}

export const emptyHistory = (): ThalwegError =>
  new ThalwegError('input', 'There are no rows to learn from.', 'Give the model a history with at least one row.');
