import { types } from 'node:util';
import { IdentityMap, overlap } from './identity.ts';

/** Whether an object is a literal, of this realm or of a test runner's. */
export const isPlain = (value: object): boolean => {
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null;
};

type Memory = NodeJS.TypedArray | ArrayBuffer;

/** One deep copy, with the record of what it has copied so far. */
class Copier {
  /** The typed arrays and buffers that it has met. */
  memories: Memory[] | undefined;
  readonly #copies = new IdentityMap<object>();
  readonly #wholeBuffers: boolean;

  /** With `wholeBuffers`, a typed array becomes a view of a copy of its whole buffer, so that views go on overlapping. */
  constructor(root: object, copy: object, wholeBuffers: boolean) {
    this.#copies.add(root, copy);
    this.#wholeBuffers = wholeBuffers;
  }

  /** Replaces the members of a shallow copy with copies. */
  deepen(original: object, copy: object): void {
    if (Array.isArray(copy)) {
      for (let i = 0; i < copy.length; i++) if (isObject(copy[i])) copy[i] = this.#copy(copy[i]);
    } else if (isPlain(copy)) {
      const fields = copy as Record<string, unknown>;
      for (const field in fields) if (isObject(fields[field])) fields[field] = this.#copy(fields[field]);
    } else if (copy instanceof Set) {
      for (const member of original as Set<unknown>) copy.add(this.#copy(member));
    } else if (copy instanceof Map) {
      for (const [key, member] of original as Map<unknown, unknown>) copy.set(this.#copy(key), this.#copy(member));
    } else if (isMemory(original)) {
      this.memories ??= [];
      this.memories.push(original);
    }
  }

  #copy(value: unknown): unknown {
    if (!isObject(value)) return value;
    const known = this.#copies.get(value);
    if (known) return known;
    const copy = this.#wholeBuffers && types.isTypedArray(value) ? this.#viewOfCopy(value) : shallowCopy(value);
    this.#copies.add(value, copy);
    if (copy !== value) this.deepen(value, copy);
    return copy;
  }

  #viewOfCopy(view: NodeJS.TypedArray): object {
    const buffer = this.#copy(view.buffer) as ArrayBuffer;
    if (Buffer.isBuffer(view)) return Buffer.from(buffer, view.byteOffset, view.length);
    return new (view.constructor as Uint8ArrayConstructor)(buffer, view.byteOffset, view.length);
  }
}

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;
const isMemory = (value: object): value is Memory => types.isTypedArray(value) || types.isArrayBuffer(value);

/** A Set or a Map comes out empty, since its members can't be replaced in place. */
function shallowCopy(value: object): object {
  if (Array.isArray(value)) return value.slice();
  if (isPlain(value)) return Object.getPrototypeOf(value) ? { ...value } : Object.setPrototypeOf({ ...value }, null);
  if (Buffer.isBuffer(value)) return Buffer.from(value);
  if (isMemory(value)) return value.slice(0);
  if (types.isDate(value)) return new Date(value);
  if (types.isSet(value)) return new Set();
  return types.isMap(value) ? new Map() : value;
}

/** Whether it is a literal that holds no object. Most values are, and need no record of what was copied. */
function isFlat(value: object): boolean {
  if (Object.getPrototypeOf(value) !== Object.prototype) return false;
  for (const field in value) if (isObject((value as Record<string, unknown>)[field])) return false;
  return true;
}

function deepCopy(value: object, wholeBuffers: boolean): object {
  const copy = shallowCopy(value);
  if (copy === value) return copy;
  const copier = new Copier(value, copy, wholeBuffers);
  copier.deepen(value, copy);
  return !wholeBuffers && copier.memories && overlap(copier.memories) ? deepCopy(value, true) : copy;
}

/**
 * A deep copy of plain data. An object that the value holds twice is one object in the copy too.
 * An instance of a class can't be copied faithfully, so it is shared.
 */
export function clone<T>(value: T): T {
  if (!isObject(value)) return value;
  return (isFlat(value) ? { ...value } : deepCopy(value, false)) as T;
}
