// The FP-tree of Han, Pei and Yin (2000), in typed arrays. Tested, through fp-growth.ts, against test/oracles/itemsets.ts.
//
// A tree is built one item at a time, commonest first, rather than one basket at a time. So the nodes of an item lie
// side by side and need no links, and the child that a node may already have for the item is simply its newest one.
// Node 0 is the root, and stands for "none" in a chain.
import type { Ranks } from './item-ranking.ts';

const NONE = new Int32Array(0);

// The fields of a node, which is named by the address of the first. They lie together so that one cache miss brings all.
const PARENT = 0;
const ITEM = 1;
const COUNT = 2;
const NEWEST_CHILD = 3;
/** Weight on its way to the root. It is 0 between calls. */
const RISING = 4;
/** How many of the gathered item's baskets pass through the node. */
const WEIGHT = 5;
const NEXT_IN_CHAIN = 6;
/** The node that it became in the last `project`. */
const IMAGE = 7;
const NODE = 8;

// The fields of a row's ticket while a tree is built: the next in its queue, its node, its weight and its next rank.
const BEHIND = 0;
const REACHED = 1;
const BASKETS = 2;
const CURSOR = 3;
const TICKET = 4;

export class FpTree {
  /** The tree numbers its items from 0, in the order of their ranks. */
  items = 0;
  ranks = NONE;
  supports = NONE;
  /** After `gather(item)`: for each earlier item, how many baskets hold both. */
  together = NONE;
  private firstNodes = NONE;
  /** The conditional pattern base of the last `gather`: the ancestors of an item's nodes, in a chain for each item. */
  private chains = NONE;
  private nodes = NONE;
  private end = 0;

  /** A tree over the ranks below `items`. A row stands for as many baskets as its weight, by default one. */
  static of(rows: readonly Ranks[], items: number, weights?: readonly number[]): FpTree {
    const occurrences = rows.reduce((sum, row) => sum + row.length, 0);
    const tree = new FpTree();
    tree.clear(items, NODE * (1 + occurrences));

    // The rows, end to end: each is a ticket, its ranks and a -1. A row waits in the queue of its next rank.
    const tape = new Int32Array(1 + (TICKET + 1) * rows.length + occurrences);
    const queues = new Int32Array(items);
    const enqueue = (ticket: number) => {
      const rank = tape[tape[ticket + CURSOR]++];
      if (rank < 0) return;
      tape[ticket + BEHIND] = queues[rank];
      queues[rank] = ticket;
    };
    for (let row = 0, end = 1; row < rows.length; row++) {
      const ticket = end;
      tape[ticket + BASKETS] = weights ? weights[row] : 1;
      end += TICKET;
      tape[ticket + CURSOR] = end;
      for (const rank of rows[row]) tape[end++] = rank;
      tape[end++] = -1;
      enqueue(ticket);
    }

    for (let rank = 0; rank < items; rank++) {
      tree.beginItem(rank, 0);
      for (let ticket = queues[rank]; ticket !== 0; ) {
        const behind = tape[ticket + BEHIND];
        tape[ticket + REACHED] = tree.addChild(tape[ticket + REACHED], tape[ticket + BASKETS]);
        tree.supports[rank] += tape[ticket + BASKETS];
        enqueue(ticket);
        ticket = behind;
      }
    }
    tree.firstNodes[items] = tree.end;
    return tree;
  }

  /** Lifts the counts of an item's nodes to the root, through each ancestor once, and fills `together`. */
  gather(item: number): void {
    const { nodes, chains, together } = this;
    for (let each = 0; each <= item; each++) chains[each] = 0;
    for (let node = this.firstNodes[item], end = this.firstNodes[item + 1]; node < end; node += NODE) {
      nodes[node + RISING] = nodes[node + COUNT];
      nodes[node + NEXT_IN_CHAIN] = chains[item];
      chains[item] = node;
    }

    for (let each = item; each >= 0; each--) {
      let sum = 0;
      for (let node = chains[each]; node !== 0; node = nodes[node + NEXT_IN_CHAIN]) {
        const weight = nodes[node + RISING];
        nodes[node + RISING] = 0;
        nodes[node + WEIGHT] = weight;
        sum = (sum + weight) | 0;
        const parent = nodes[node + PARENT];
        if (parent === 0) continue;
        if (nodes[parent + RISING] === 0) {
          nodes[parent + NEXT_IN_CHAIN] = chains[nodes[parent + ITEM]];
          chains[nodes[parent + ITEM]] = parent;
        }
        nodes[parent + RISING] += weight;
      }
      together[each] = sum;
    }
  }

  /** Builds the conditional tree of the item just gathered, of the items that are with it often, but not always. */
  project(item: number, minCount: number, into: FpTree): void {
    const { nodes, chains, together } = this;
    const always = together[item];
    let last = item - 1;
    while (last >= 0 && (together[last] < minCount || together[last] === always)) last--;

    into.clear(last + 1, this.firstNodes[last + 1]);
    for (let each = 0; each <= last; each++) {
      const kept = together[each] >= minCount && together[each] < always;
      if (kept) into.beginItem(this.ranks[each], together[each]);
      for (let node = chains[each]; node !== 0; node = nodes[node + NEXT_IN_CHAIN]) {
        const above = nodes[nodes[node + PARENT] + IMAGE];
        nodes[node + IMAGE] = kept ? into.addChild(above, nodes[node + WEIGHT]) : above;
      }
    }
    into.firstNodes[into.items] = into.end;
  }

  /** Empties the tree and makes room. Memory that is never written costs nothing, so a loose bound will do. */
  private clear(items: number, fields: number): void {
    if (this.ranks.length <= items) {
      this.ranks = new Int32Array(2 * items + 1);
      this.supports = new Int32Array(2 * items + 1);
      this.together = new Int32Array(2 * items + 1);
      this.firstNodes = new Int32Array(2 * items + 1);
      this.chains = new Int32Array(2 * items + 1);
    }
    if (this.nodes.length < fields) this.nodes = new Int32Array(Math.max(fields, 2 * this.nodes.length));
    this.items = 0;
    this.end = NODE;
    this.nodes[NEWEST_CHILD] = 0;
  }

  private beginItem(rank: number, support: number): void {
    this.ranks[this.items] = rank;
    this.supports[this.items] = support;
    this.firstNodes[this.items++] = this.end;
  }

  /** Adds to the child that `parent` has for the newest item, and makes that child if need be. */
  private addChild(parent: number, weight: number): number {
    const { nodes } = this;
    const newest = nodes[parent + NEWEST_CHILD];
    if (newest >= this.firstNodes[this.items - 1]) {
      nodes[newest + COUNT] += weight;
      return newest;
    }
    const child = this.end;
    this.end += NODE;
    nodes[child + PARENT] = parent;
    nodes[child + ITEM] = this.items - 1;
    nodes[child + COUNT] = weight;
    nodes[child + NEWEST_CHILD] = 0;
    nodes[parent + NEWEST_CHILD] = child;
    return child;
  }
}

/** The second scan of FP-growth: baskets that start with the same items share a path. */
export const fpTree = (rows: readonly Ranks[], ranking: { items: readonly string[] }): FpTree =>
  FpTree.of(rows, ranking.items.length);
