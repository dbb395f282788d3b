const compare = <T>(a: T, b: T): number => (a < b ? -1 : a > b ? 1 : 0);

const kindOf = (value: unknown): string => Object.prototype.toString.call(value);

function partsOf(value: object): unknown[] {
  if (value instanceof Date) return [value.getTime()];
  if (Symbol.iterator in value) return [...(value as Iterable<unknown>)];
  return Object.entries(value);
}

/** A total order over plain data, for breaking ties by what values are and never by when they came. */
export function compareData(a: unknown, b: unknown): number {
  if (Object.is(a, b)) return 0;
  if (typeof a === 'number' && typeof b === 'number') {
    // The last two terms place NaN, and tell -0 from 0.
    return compare(a, b) || compare(Number.isNaN(a), Number.isNaN(b)) || compare(1 / a, 1 / b);
  }
  const byKind = compare(kindOf(a), kindOf(b));
  if (byKind !== 0) return byKind;
  if (typeof a !== 'object') return compare(a, b);

  const [left, right] = [partsOf(a as object), partsOf(b as object)];
  for (let i = 0; i < left.length && i < right.length; i++) {
    const order = compareData(left[i], right[i]);
    if (order !== 0) return order;
  }
  return left.length - right.length;
}
