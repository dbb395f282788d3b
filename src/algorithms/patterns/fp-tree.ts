// The FP-tree of Han, Pei and Yin (2000), in typed arrays. Tested, through fp-growth.ts, against test/oracles/itemsets.ts.
//
// A tree is built one item at a time, commonest first, rather than one basket at a time. So the nodes of an item lie
// side by side and need no links, and the child that a node may already have for the item is simply its newest one.
// Node 0 is the root, and stands for "none" in a chain.
import type { Ranks } from './item-ranking.ts';

const NONE = new Int32Array(0);

export class FpTree {
  /** The tree numbers its items from 0, in the order of their ranks. */
  items = 0;
  ranks = NONE;
  supports = NONE;
  /** After `gather(item)`: for each earlier item, how many baskets hold both. */
  together = NONE;
  private firstNodes = NONE;

  private nodes = 0;
  private parents = NONE;
  private itemOf = NONE;
  private counts = NONE;
  private newestChild = NONE;

  // The conditional pattern base of the last `gather`: the ancestors of an item's nodes, in a chain for each item.
  private chains = NONE;
  private nextInChain = NONE;
  private weights = NONE;
  /** Weight on its way to the root. It is all zeros between calls. */
  private rising = NONE;
  /** The node that each one became in the last `project`. */
  private images = NONE;

  /** A tree over the ranks below `items`. A row stands for as many baskets as its weight, by default one. */
  static of(rows: readonly Ranks[], items: number, weights?: readonly number[]): FpTree {
    const tree = new FpTree();
    tree.clear(items, 1 + rows.reduce((sum, row) => sum + row.length, 0));
    // Each row waits in the queue of its next item, at the node that it has reached.
    const queues = new Int32Array(items).fill(-1);
    const [behind, placed, reached] = [0, 0, 0].map(() => new Int32Array(rows.length));
    const enqueue = (row: number) => {
      if (placed[row] === rows[row].length) return;
      const rank = rows[row][placed[row]++];
      behind[row] = queues[rank];
      queues[rank] = row;
    };
    for (let row = 0; row < rows.length; row++) enqueue(row);
    for (let rank = 0; rank < items; rank++) {
      tree.beginItem(rank, 0);
      for (let row = queues[rank]; row >= 0; ) {
        const following = behind[row];
        const weight = weights ? weights[row] : 1;
        tree.supports[rank] += weight;
        reached[row] = tree.addChild(reached[row], weight);
        enqueue(row);
        row = following;
      }
    }
    tree.firstNodes[items] = tree.nodes;
    return tree;
  }

  /** Lifts the counts of an item's nodes to the root, through each ancestor once, and fills `together`. */
  gather(item: number): void {
    const { parents, itemOf, counts, chains, nextInChain, weights, rising, together } = this;
    for (let earlier = 0; earlier < item; earlier++) chains[earlier] = 0;
    let chain = 0;
    for (let node = this.firstNodes[item]; node < this.firstNodes[item + 1]; node++) {
      rising[node] = counts[node];
      nextInChain[node] = chain;
      chain = node;
    }
    chains[item] = chain;

    for (let each = item; each >= 0; each--) {
      let sum = 0;
      for (let node = chains[each]; node !== 0; node = nextInChain[node]) {
        const weight = rising[node];
        rising[node] = 0;
        weights[node] = weight;
        sum += weight;
        const parent = parents[node];
        if (parent === 0) continue;
        if (rising[parent] === 0) {
          nextInChain[parent] = chains[itemOf[parent]];
          chains[itemOf[parent]] = parent;
        }
        rising[parent] += weight;
      }
      together[each] = sum;
    }
  }

  /** Builds the conditional tree of the item just gathered, of the items that are with it often, but not always. */
  project(item: number, minCount: number, into: FpTree): void {
    const { parents, chains, nextInChain, weights, images, together } = this;
    into.clear(item, this.firstNodes[item]);
    for (let each = 0; each < item; each++) {
      const kept = together[each] >= minCount && together[each] < together[item];
      if (kept) into.beginItem(this.ranks[each], together[each]);
      for (let node = chains[each]; node !== 0; node = nextInChain[node]) {
        const above = images[parents[node]];
        images[node] = kept ? into.addChild(above, weights[node]) : above;
      }
    }
    into.firstNodes[into.items] = into.nodes;
  }

  /** Empties the tree and makes room. Memory that is never written costs nothing, so a loose bound will do. */
  private clear(items: number, nodes: number): void {
    if (this.ranks.length <= items) {
      const room = () => new Int32Array(2 * items + 1);
      [this.ranks, this.supports, this.together] = [room(), room(), room()];
      [this.firstNodes, this.chains] = [room(), room()];
    }
    if (this.parents.length < nodes) {
      const size = Math.max(nodes, 2 * this.parents.length);
      const room = () => new Int32Array(size);
      [this.parents, this.itemOf, this.counts, this.newestChild] = [room(), room(), room(), room()];
      [this.nextInChain, this.weights, this.rising, this.images] = [room(), room(), room(), room()];
    }
    this.items = 0;
    this.nodes = 1;
    this.newestChild[0] = 0;
  }

  private beginItem(rank: number, support: number): void {
    this.ranks[this.items] = rank;
    this.supports[this.items] = support;
    this.firstNodes[this.items++] = this.nodes;
  }

  /** Adds to the child that `parent` has for the newest item, and makes that child if need be. */
  private addChild(parent: number, weight: number): number {
    const newest = this.newestChild[parent];
    if (newest >= this.firstNodes[this.items - 1]) {
      this.counts[newest] += weight;
      return newest;
    }
    const child = this.nodes++;
    this.parents[child] = parent;
    this.itemOf[child] = this.items - 1;
    this.counts[child] = weight;
    this.newestChild[child] = 0;
    this.newestChild[parent] = child;
    return child;
  }
}

/** The second scan of FP-growth: baskets that start with the same items share a path. */
export const fpTree = (rows: readonly Ranks[], ranking: { items: readonly string[] }): FpTree =>
  FpTree.of(rows, ranking.items.length);
