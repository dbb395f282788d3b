import { types } from 'node:util';

/** Whether an object is a literal, of this realm or of a test runner's. */
export const isPlain = (value: object): boolean => {
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null;
};

/** A value that is deeper than this may hold a cycle, and is copied again with a record of what has been copied. */
const SHALLOW = 32;
const TOO_DEEP = Symbol('too deep');

function copy(value: object, depth: number, known: Map<object, unknown> | undefined): unknown {
  if (!known && depth > SHALLOW) throw TOO_DEEP;
  if (known?.has(value)) return known.get(value);

  if (Array.isArray(value)) {
    const array = value.slice();
    known?.set(value, array);
    for (let i = 0; i < array.length; i++) {
      if (typeof array[i] === 'object' && array[i] !== null) array[i] = copy(array[i], depth + 1, known);
    }
    return array;
  }
  if (isPlain(value)) {
    const object: Record<string, unknown> = { ...value };
    known?.set(value, object);
    for (const field in object) {
      const inner = object[field];
      if (typeof inner === 'object' && inner !== null) object[field] = copy(inner, depth + 1, known);
    }
    return Object.getPrototypeOf(value) === null ? Object.setPrototypeOf(object, null) : object;
  }
  if (Buffer.isBuffer(value)) return Buffer.from(value);
  if (types.isTypedArray(value)) return value.slice();
  if (types.isDate(value)) return new Date(value);

  const inner = (each: unknown) => (typeof each === 'object' && each !== null ? copy(each, depth + 1, known) : each);
  if (types.isSet(value)) {
    const set = new Set();
    known?.set(value, set);
    for (const member of value) set.add(inner(member));
    return set;
  }
  if (types.isMap(value)) {
    const map = new Map();
    known?.set(value, map);
    for (const [key, member] of value) map.set(inner(key), inner(member));
    return map;
  }
  return value;
}

/** A deep copy of plain data. An instance of a class can't be copied faithfully, so it is shared. */
export function clone<T>(value: T): T {
  if (typeof value !== 'object' || value === null) return value;
  try {
    return copy(value, 0, undefined) as T;
  } catch (error) {
    if (error !== TOO_DEEP) throw error;
    return copy(value, 0, new Map()) as T;
  }
}
