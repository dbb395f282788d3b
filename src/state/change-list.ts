import type { Change } from './backend.ts';

/** A longer value is kept as it is. */
const SMALL = 512;
const [DELETED, LARGE] = [-1, -2];
const NOTHING = Buffer.alloc(0);

/**
 * The changes of a commit, which may be a hundred thousand and wait for the brokers. Small values share one buffer, so
 * that the garbage collector has one object to move for each change, its key, where a `Change[]` has five.
 */
export class ChangeList implements Iterable<Change> {
  readonly #keys: string[] = [];
  readonly #lengths: number[] = [];
  readonly #replaced: (number | undefined)[] = [];
  readonly #large: Uint8Array[] = [];
  #bytes = NOTHING;
  #end = 0;

  push([key, value, replaces]: Change): void {
    this.#keys.push(key);
    this.#replaced.push(replaces);
    this.#lengths.push(!value ? DELETED : value.length > SMALL ? LARGE : value.length);
    if (!value || value.length === 0) return;
    if (value.length > SMALL) return void this.#large.push(value);
    if (this.#end + value.length > this.#bytes.length) {
      const larger = Buffer.allocUnsafeSlow(2 * this.#end + 8 * SMALL);
      this.#bytes.copy(larger, 0, 0, this.#end);
      this.#bytes = larger;
    }
    this.#bytes.set(value, this.#end);
    this.#end += value.length;
  }

  /** It keeps its buffer, so the values that it gave must no longer be in use. */
  clear(): void {
    this.#keys.length = this.#lengths.length = this.#replaced.length = this.#large.length = this.#end = 0;
  }

  *[Symbol.iterator](): Iterator<Change> {
    const { buffer } = this.#bytes;
    for (let index = 0, at = 0, large = 0; index < this.#keys.length; index++) {
      const length = this.#lengths[index];
      let value: Uint8Array | undefined;
      if (length > 0) {
        value = new Uint8Array(buffer, at, length);
        at += length;
      } else if (length !== DELETED) value = length === LARGE ? this.#large[large++] : NOTHING;
      yield [this.#keys[index], value, this.#replaced[index]];
    }
  }
}
