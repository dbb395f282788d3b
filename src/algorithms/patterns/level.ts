/** The itemsets of one length, in sorted order, as one floor of a trie. */
export class Level {
  size = 0;
  /** The last item of each. */
  ranks: Int32Array = new Int32Array(16);
  counts: Int32Array = new Int32Array(16);
  /** The extensions of itemset `i` of the level before lie from `starts[i]` up to `starts[i + 1]`. */
  readonly starts: Int32Array;

  constructor(parents: number) {
    this.starts = new Int32Array(parents + 1);
  }

  push(parent: number, rank: number, count: number): void {
    if (this.size === this.ranks.length) [this.ranks, this.counts] = [doubled(this.ranks), doubled(this.counts)];
    this.ranks[this.size] = rank;
    this.counts[this.size++] = count;
    this.starts[parent + 1]++;
  }

  /** Turns each parent's number of extensions into where they end. */
  close(): void {
    for (let parent = 1; parent < this.starts.length; parent++) this.starts[parent] += this.starts[parent - 1];
  }

  /** The place of `parent` extended by `rank`, or -1. */
  find(parent: number, rank: number): number {
    let low = this.starts[parent];
    let high = this.starts[parent + 1];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.ranks[middle] === rank) return middle;
      if (this.ranks[middle] < rank) low = middle + 1;
      else high = middle;
    }
    return -1;
  }
}

function doubled(array: Int32Array): Int32Array {
  const larger = new Int32Array(2 * array.length);
  larger.set(array);
  return larger;
}
