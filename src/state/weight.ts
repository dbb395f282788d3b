// Estimates of the memory that values take, by which caches are bounded and commits are called early.

const DEEP = 24;
/** Of a long array, this many elements are weighed and stand for the others. */
const SAMPLE = 32;
/** A value with cycles or much sharing could take for ever, so the walk stops after this many objects. */
const MOST_OBJECTS = 20_000;
let objectsLeft = 0;

function weighAll(values: Iterable<unknown>, count: number, depth: number): number {
  let [weight, weighed] = [0, 0];
  for (const value of values) {
    weight += weighAt(value, depth);
    if (++weighed === SAMPLE) break;
  }
  return weighed === 0 ? 0 : (weight * count) / weighed;
}

function weighAt(value: unknown, depth: number): number {
  if (typeof value === 'string') return 24 + value.length;
  if (typeof value !== 'object' || value === null) return 12;
  let weight = 48;
  if (depth > DEEP || --objectsLeft < 0) return weight;
  if (Array.isArray(value)) {
    // An odd stride doesn't fall in step with arrays that hold pairs.
    const stride = Math.floor(value.length / SAMPLE) | 1;
    for (let i = 0; i < value.length; i += stride) weight += stride * weighAt(value[i], depth + 1);
    return weight;
  }
  if (Object.getPrototypeOf(value) !== Object.prototype) {
    if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return 200 + value.byteLength;
    if (value instanceof Map || value instanceof Set) return 200 + weighAll(value, value.size, depth + 1);
  }
  for (const field in value) weight += weighAt((value as Record<string, unknown>)[field], depth + 1);
  return weight;
}

/** About how many bytes of memory a value takes. */
export function weigh(value: unknown): number {
  objectsLeft = MOST_OBJECTS;
  return Math.round(weighAt(value, 0));
}

/** The mean weight of the latest items of a queue, from a sample of them. */
export class MeanWeight {
  value = 0;
  #samples = 0;
  #skip = 0;

  /** `held` is how many items the mean should stand for. */
  note(item: unknown, held: number): void {
    if (this.#skip-- > 0) return;
    // The gaps vary from 0 to 16, so that the sample doesn't fall in step with a pattern in the items.
    this.#skip = held < SAMPLE ? 0 : (++this.#samples * 7) % 17;
    this.value += (weigh(item) - this.value) / (1 + held / 16);
  }
}
