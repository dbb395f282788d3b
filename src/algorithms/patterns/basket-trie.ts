// The memory of an itemset tree (Kubat et al., 2003): baskets that start with the same ids share a path, which is cut
// into nodes where they part or one ends. Tested, through itemset-tree.ts, against test/oracles/itemsets.ts.
//
// A node is eight integers, and is named by the address of the first; 0 is "none". Its children form a digital search
// tree on the bits of their first id, so that finding one among thousands takes a few steps.
import type { Ranks } from './item-ranking.ts';

/** Fields 0 to 2 are the ids that the node adds to its parent's, padded with 0. A longer run is a chain of nodes. */
const RUN = 3;
/** How many baskets end here. */
const ENDS = 3;
const CHILD = 4;
/** The two branches of the search among siblings: LEFT, and LEFT + 1. */
const LEFT = 5;
/** Has the bit of every id in this node and in all that it links to. It may have more. */
const SIGNATURE = 7;
const NODE = 8;
const ROOT = NODE;

// Memory comes in pages, so that growing never holds two copies of a large tree.
const PAGE_BITS = 15;
const IN_PAGE = (1 << PAGE_BITS) - 1;

/** For each place, the signature of the ids from there on. */
function signaturesOf(ids: Ranks, into: number[]): number[] {
  while (into.length <= ids.length) into.push(0);
  into[ids.length] = 0;
  for (let at = ids.length - 1; at >= 0; at--) into[at] = into[at + 1] | (1 << (ids[at] % 30));
  return into;
}

export class BasketTrie {
  /** How many nodes are in use, beside the root. */
  nodes = 0;
  private readonly pages = [new Int32Array(IN_PAGE + 1)];
  private unused = ROOT + NODE;
  /** The first of the freed nodes, which are chained through CHILD. */
  private freed = 0;
  private readonly signatures: number[] = [];

  /** `ids` are ascending, and above 0. */
  add(ids: Ranks): void {
    const signatures = signaturesOf(ids, this.signatures);
    let node = ROOT;
    for (let at = 0; at < ids.length; ) {
      const link = this.linkTo(node, ids[at], signatures[at]);
      node = this.get(link);
      if (node === 0) {
        node = this.allocate();
        for (let run = 0; run < RUN && at + run < ids.length; run++) this.set(node + run, ids[at + run]);
        this.set(node + SIGNATURE, signatures[at]);
        this.set(link, node);
      }
      const shared = this.shared(node, ids, at);
      if (this.goesOn(node, shared)) this.split(node, shared);
      at += shared;
    }
    this.set(node + ENDS, this.get(node + ENDS) + 1);
  }

  /** Takes out one such basket, and the nodes that only it needed. False if there is none. */
  remove(ids: Ranks): boolean {
    const links: number[] = [];
    let node = ROOT;
    for (let at = 0; at < ids.length; ) {
      const link = this.linkTo(node, ids[at], 0);
      node = this.get(link);
      const shared = this.shared(node, ids, at);
      if (node === 0 || this.goesOn(node, shared)) return false;
      links.push(link);
      at += shared;
    }
    if (this.get(node + ENDS) === 0) return false;
    this.set(node + ENDS, this.get(node + ENDS) - 1);
    for (const link of links.reverse()) {
      if (this.get(this.get(link) + ENDS) > 0 || this.get(this.get(link) + CHILD) !== 0) break;
      this.unlink(link);
    }
    return true;
  }

  /** Calls `found` for each distinct basket that holds `query`, with its other ids: the first `length` of `rest`. */
  search(query: Ranks, found: (rest: Ranks, length: number, baskets: number) => void): void {
    const wanted = signaturesOf(query, []);
    const rest: number[] = [];
    const stack = [ROOT, 0, 0];
    while (stack.length > 0) {
      let length = stack.pop() as number;
      let matched = stack.pop() as number;
      const node = stack.pop() as number;
      if (node !== ROOT && (wanted[matched] & ~this.get(node + SIGNATURE)) !== 0) continue;
      for (let link = node + LEFT; link <= node + LEFT + 1; link++) {
        if (this.get(link) !== 0) stack.push(this.get(link), matched, length);
      }

      // Ids ascend along a path, so one that passes the next wanted id can never match.
      let passed = false;
      for (let run = 0; !passed && this.goesOn(node, run); run++) {
        const id = this.get(node + run);
        if (matched === query.length || id < query[matched]) rest[length++] = id;
        else if (id === query[matched]) matched++;
        else passed = true;
      }
      if (passed) continue;
      if (matched === query.length && this.get(node + ENDS) > 0) found(rest, length, this.get(node + ENDS));
      if (this.get(node + CHILD) !== 0) stack.push(this.get(node + CHILD), matched, length);
    }
  }

  /** The field that points to the child that starts with `id`, or would. Nodes on the way gain `signature`. */
  private linkTo(parent: number, id: number, signature: number): number {
    let link = parent + CHILD;
    for (let bits = id, node = this.get(link); node !== 0; bits >>>= 1, node = this.get(link)) {
      this.set(node + SIGNATURE, this.get(node + SIGNATURE) | signature);
      if (this.get(node) === id) break;
      link = node + LEFT + (bits & 1);
    }
    return link;
  }

  /** How many of a node's ids are the next ones of the basket. */
  private shared(node: number, ids: Ranks, at: number): number {
    let run = 0;
    while (run < RUN && at + run < ids.length && this.get(node + run) === ids[at + run]) run++;
    return run;
  }

  private goesOn(node: number, run: number): boolean {
    return run < RUN && this.get(node + run) !== 0;
  }

  /** Leaves a node its first `keep` ids, and moves the others, with all below them, to a new child. */
  private split(node: number, keep: number): void {
    const lower = this.allocate();
    for (let run = keep; run < RUN; run++) this.move(node + run, lower + run - keep);
    this.move(node + ENDS, lower + ENDS);
    this.move(node + CHILD, lower + CHILD);
    this.set(lower + SIGNATURE, this.get(node + SIGNATURE));
    this.set(node + CHILD, lower);
  }

  /** Frees the node at `link`. Any sibling below it fits its place in the search, so the last one takes it. */
  private unlink(link: number): void {
    const node = this.get(link);
    let last = link;
    for (let at = node; this.get(at + LEFT) !== 0 || this.get(at + LEFT + 1) !== 0; at = this.get(last)) {
      last = this.get(at + LEFT) !== 0 ? at + LEFT : at + LEFT + 1;
    }
    const heir = this.get(last);
    this.set(last, 0);
    if (heir !== node) {
      for (let field = LEFT; field <= SIGNATURE; field++) this.move(node + field, heir + field);
      this.set(link, heir);
    }
    for (let field = 0; field < NODE; field++) this.set(node + field, 0);
    this.set(node + CHILD, this.freed);
    this.freed = node;
    this.nodes--;
  }

  private allocate(): number {
    this.nodes++;
    const node = this.freed || this.unused;
    if (node === this.freed) {
      this.freed = this.get(node + CHILD);
      this.set(node + CHILD, 0);
    } else {
      this.unused += NODE;
      if (node >>> PAGE_BITS === this.pages.length) this.pages.push(new Int32Array(IN_PAGE + 1));
    }
    return node;
  }

  private get(address: number): number {
    return this.pages[address >>> PAGE_BITS][address & IN_PAGE];
  }

  private set(address: number, value: number): void {
    this.pages[address >>> PAGE_BITS][address & IN_PAGE] = value;
  }

  private move(from: number, to: number): void {
    this.set(to, this.get(from));
    this.set(from, 0);
  }
}
