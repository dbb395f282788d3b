// What copying and encoding must know about objects that a value holds in more than one place.

/** Up to this many objects, searching an array is faster than hashing. */
const FEW = 16;

/** A Map whose keys are objects, made for the usual case that there are few. */
export class IdentityMap<V> {
  readonly #keys: (object | undefined)[] = [];
  readonly #values: V[] = [];
  #count = 0;
  #all: Map<object | undefined, V> | undefined;

  get(key: object): V | undefined {
    if (this.#all) return this.#all.get(key);
    for (let i = 0; i < this.#count; i++) if (this.#keys[i] === key) return this.#values[i];
    return undefined;
  }

  /** The key must be new. */
  add(key: object, value: V): void {
    if (this.#count < FEW) {
      this.#keys[this.#count] = key;
      this.#values[this.#count++] = value;
      return;
    }
    this.#all ??= new Map(this.#keys.map((each, i) => [each, this.#values[i]]));
    this.#all.set(key, value);
  }

  clear(): void {
    while (this.#count > 0) this.#keys[--this.#count] = undefined;
    this.#all = undefined;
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
