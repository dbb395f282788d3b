// The counts of itemsets, looked up by their ranks. A rule needs those of both its sides.

/** The count of the first `length` of `ranks`, which ascend, without the places whose bits are set in `gaps`. */
export type CountOf = (ranks: ArrayLike<number>, length: number, gaps: number) => number;

/** A trie of itemsets. `missing` is asked, once, for the count of one that was not set. */
export class SubsetCounts {
  /** For each rank, the child that it leads to from each node. The root is node 0. */
  private readonly children: Map<number, number>[] = [];
  private readonly counts = [0];
  private readonly missing: (ranks: number[]) => number;

  constructor(missing: (ranks: number[]) => number) {
    this.missing = missing;
  }

  set(ranks: readonly number[], count: number): void {
    this.counts[this.nodeOf(ranks, ranks.length, 0)] = count;
  }

  readonly countOf: CountOf = (ranks, length, gaps) => {
    const node = this.nodeOf(ranks, length, gaps);
    this.counts[node] ||= this.missing(Array.from(ranks).filter((_, at) => at < length && (gaps & (1 << at)) === 0));
    return this.counts[node];
  };

  private nodeOf(ranks: ArrayLike<number>, length: number, gaps: number): number {
    let node = 0;
    for (let at = 0; at < length; at++) {
      if ((gaps & (1 << at)) !== 0) continue;
      this.children[ranks[at]] ??= new Map();
      const children = this.children[ranks[at]];
      if (!children.has(node)) children.set(node, this.counts.push(0) - 1);
      node = children.get(node) as number;
    }
    return node;
  }
}
