export type Compare<T> = (a: T, b: T) => number;

/** A binary heap with the least item on top. */
export class Heap<T> {
  items: T[] = [];
  readonly #compare: Compare<T>;

  constructor(compare: Compare<T>) {
    this.#compare = compare;
  }

  peek(): T | undefined {
    return this.items.length > 0 ? this.items[0] : undefined;
  }

  push(item: T): void {
    const { items } = this;
    let at = items.length;
    while (at > 0 && this.#compare(item, items[(at - 1) >> 1]) < 0) {
      items[at] = items[(at - 1) >> 1];
      at = (at - 1) >> 1;
    }
    items[at] = item;
  }

  pop(): T | undefined {
    const top = this.peek();
    const last = this.items.pop() as T;
    if (this.items.length > 0) {
      this.items[0] = last;
      this.settle();
    }
    return top;
  }

  /** Restores the order after the top item has grown. */
  settle(): void {
    const { items } = this;
    const item = items[0];
    let at = 0;
    for (let child = 1; child < items.length; child = 2 * at + 1) {
      if (child + 1 < items.length && this.#compare(items[child + 1], items[child]) < 0) child++;
      if (this.#compare(items[child], item) >= 0) break;
      items[at] = items[child];
      at = child;
    }
    items[at] = item;
  }
}
