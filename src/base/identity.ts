// What copying and encoding must know about objects that a value holds in more than one place.

/** Up to this many objects, searching an array is faster than hashing. */
const FEW = 16;

/** A Map whose keys are objects, made for the usual case that there are few. */
export class IdentityMap<V> {
  readonly #keys: object[];
  readonly #values: V[];
  #rest: Map<object, V> | undefined;

  constructor(key: object, value: V) {
    this.#keys = [key];
    this.#values = [value];
  }

  get(key: object): V | undefined {
    if (this.#rest) return this.#rest.get(key);
    const keys = this.#keys;
    for (let i = 0; i < keys.length; i++) if (keys[i] === key) return this.#values[i];
    return undefined;
  }

  /** The key must be new. */
  add(key: object, value: V): void {
    if (this.#keys.length < FEW) {
      this.#keys.push(key);
      this.#values.push(value);
      return;
    }
    this.#rest ??= new Map(this.#keys.map((each, i) => [each, this.#values[i]]));
    this.#rest.set(key, value);
  }
}

/** Whether a write to one of these typed arrays or buffers can show in another. */
export function overlap(memories: readonly (ArrayBufferView | ArrayBuffer)[]): boolean {
  if (memories.length < 2) return false;
  const views = memories.map((each) => (ArrayBuffer.isView(each) ? each : new Uint8Array(each)));
  const ends = new Map<ArrayBufferLike, number>();
  for (const { buffer, byteOffset, byteLength } of views.sort((a, b) => a.byteOffset - b.byteOffset)) {
    if (byteLength === 0) continue;
    if (byteOffset < (ends.get(buffer) ?? 0)) return true;
    ends.set(buffer, byteOffset + byteLength);
  }
  return false;
}
