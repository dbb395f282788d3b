/** A first-in, first-out list in memory. An array's own `shift` takes time in proportion to a long array. */
export class Deque<T> {
  #items: (T | undefined)[] = [];
  #first = 0;

  get size(): number {
    return this.#items.length - this.#first;
  }

  push(item: T): void {
    this.#items.push(item);
  }

  peek(): T | undefined {
    return this.size > 0 ? this.#items[this.#first] : undefined;
  }

  last(): T | undefined {
    return this.size > 0 ? this.#items[this.#items.length - 1] : undefined;
  }

  pop(): T | undefined {
    return this.size > 0 ? this.#items.pop() : undefined;
  }

  shift(): T | undefined {
    if (this.size === 0) return undefined;
    const item = this.#items[this.#first];
    this.#items[this.#first++] = undefined;
    if (this.#first >= 1024 && this.#first >= this.size) {
      this.#items = this.#items.slice(this.#first);
      this.#first = 0;
    }
    return item;
  }

  takeAll(): T[] {
    const items = this.#items.slice(this.#first) as T[];
    this.#items = [];
    this.#first = 0;
    return items;
  }

  *scan(): Generator<T, void> {
    for (let at = this.#first; at < this.#items.length; at++) yield this.#items[at] as T;
  }
}
