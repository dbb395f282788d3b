import { type Basket, sortedIds } from './item-ranking.ts';

/** Small ids, from 1, for the items of the baskets that are held. An item's id is freed with its last basket. */
export class Vocabulary {
  readonly names: string[] = [''];
  private readonly ids = new Map<string, number>();
  private readonly holders: number[] = [0];
  private readonly freed: number[] = [];

  /** A new basket's ids, ascending. */
  acquire(basket: Basket): number[] {
    const ids = sortedIds(basket, this.idOrNew);
    for (const id of ids) this.holders[id]++;
    return ids;
  }

  /** The ids of these items, ascending, or undefined if one is in no basket. */
  find(items: Basket): number[] | undefined {
    return items.every((item) => this.ids.has(item)) ? sortedIds(items, this.idOrNew) : undefined;
  }

  release(ids: readonly number[]): void {
    for (const id of ids) {
      if (--this.holders[id] > 0) continue;
      this.ids.delete(this.names[id]);
      this.names[id] = '';
      this.freed.push(id);
    }
  }

  private readonly idOrNew = (item: string): number => {
    let id = this.ids.get(item);
    if (id === undefined) {
      id = this.freed.pop() ?? this.names.length;
      this.ids.set(item, id);
      this.names[id] = item;
      this.holders[id] = 0;
    }
    return id;
  };
}
