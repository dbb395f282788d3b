// One robust random cut tree (Guha, Mishra, Roy and Schrijvers, 2016), with insertion and deletion.
// Nodes below `capacity` are leaves, one for each point; the others are cuts. Repeated points hang below cuts whose box
// has no extent. Nothing ever walks down through such a box, so it acts as one leaf with a count.
import { type Random, uniform } from '../../base/random.ts';

/** What is stored of a tree. The arrays are indexed by a cut's node less `capacity`. */
export interface Cuts {
  root: number;
  /** The left and the right one of each cut. */
  children: Uint16Array;
  dimensions: Uint16Array;
  /** A point goes right if it is above this. */
  places: Float64Array;
}

/** A tree in memory: its cuts, and for each node what follows from them and from the points. */
export interface CutTree {
  cuts: Cuts;
  capacity: number;
  width: number;
  parents: Int32Array;
  counts: Int32Array;
  /** The lowest and the highest value of each dimension, in pairs. */
  boxes: Float64Array;
}

const NONE = -1;

export const noCuts = (capacity: number): Cuts => ({
  root: NONE,
  children: new Uint16Array(2 * capacity),
  dimensions: new Uint16Array(capacity),
  places: new Float64Array(capacity),
});

export function restoreTree(cuts: Cuts, width: number, pointOf: (leaf: number) => Float64Array): CutTree {
  const capacity = cuts.places.length;
  const [parents, counts] = [new Int32Array(2 * capacity).fill(NONE), new Int32Array(2 * capacity)];
  const tree = { cuts, capacity, width, parents, counts, boxes: new Float64Array(4 * capacity * width) };
  const downwards = cuts.root === NONE ? [] : [cuts.root];
  for (const node of downwards) {
    if (node < capacity) continue;
    for (const child of cuts.children.subarray(2 * (node - capacity), 2 * (node - capacity + 1))) {
      parents[child] = node;
      downwards.push(child);
    }
  }
  for (const node of downwards.reverse()) {
    if (node < capacity) setLeaf(tree, node, pointOf(node));
    else gather(tree, node);
  }
  return tree;
}

function setLeaf({ width, counts, boxes }: CutTree, leaf: number, point: Float64Array): void {
  counts[leaf] = 1;
  for (let i = 0, at = 2 * width * leaf; i < width; i++, at += 2) boxes[at] = boxes[at + 1] = point[i];
}

/** Sets a cut's count and box from those of its children, and says whether that moved the box. */
function gather({ cuts, capacity, width, counts, boxes }: CutTree, node: number): boolean {
  const left = cuts.children[2 * (node - capacity)];
  const right = cuts.children[2 * (node - capacity) + 1];
  const size = 2 * width;
  let moved = false;
  counts[node] = counts[left] + counts[right];
  for (let i = 0, at = node * size; i < size; i += 2, at += 2) {
    const low = Math.min(boxes[left * size + i], boxes[right * size + i]);
    const high = Math.max(boxes[left * size + i + 1], boxes[right * size + i + 1]);
    moved ||= low !== boxes[at] || high !== boxes[at + 1];
    boxes[at] = low;
    boxes[at + 1] = high;
  }
  return moved;
}

/** Puts `node` where `old` hangs, and brings everything above up to date. */
function replace(tree: CutTree, parent: number, old: number, node: number): void {
  const { cuts, capacity, parents, counts } = tree;
  const left = 2 * (parent - capacity);
  const gained = counts[node] - counts[old];
  parents[node] = parent;
  if (parent === NONE) cuts.root = node;
  else cuts.children[cuts.children[left] === old ? left : left + 1] = node;
  for (let above = parent, moved = true; above !== NONE; above = parents[above]) {
    if (moved) moved = gather(tree, above);
    else counts[above] += gained;
  }
}

/** How far the point lies outside the node's box in one dimension. */
export function gapOf({ width, boxes }: CutTree, node: number, point: Float64Array, dimension: number): number {
  const at = 2 * (node * width + dimension);
  return Math.max(boxes[at] - point[dimension], point[dimension] - boxes[at + 1], 0);
}

/** The chance that a random cut of the box around the node and the point parts the two. NaN if they are the same. */
export function partingChance({ width, boxes }: CutTree, node: number, point: Float64Array): number {
  let extent = 0;
  let gaps = 0;
  for (let i = 0, at = 2 * width * node; i < width; i++, at += 2) {
    const below = boxes[at] - point[i];
    const above = point[i] - boxes[at + 1];
    extent += boxes[at + 1] - boxes[at];
    // x + |x| is twice x if that is positive and 0 if not, with no branch to guess.
    gaps += below + Math.abs(below) + (above + Math.abs(above));
  }
  return gaps / (gaps + 2 * extent);
}

/** Where in `children` the point's side of the cut is. The other side is at that place ^ 1. */
export function sideOf({ cuts, capacity }: CutTree, node: number, point: Float64Array): number {
  const cut = node - capacity;
  return 2 * cut + +(point[cuts.dimensions[cut]] > cuts.places[cut]);
}

/** Algorithm 2 of the paper. `leaf` and `joint` are free nodes, for the point and for the cut that sets it apart. */
export function insertPoint(tree: CutTree, point: Float64Array, leaf: number, joint: number, random: Random): void {
  const { cuts, capacity, parents } = tree;
  setLeaf(tree, leaf, point);
  if (cuts.root === NONE) {
    cuts.root = leaf;
    return;
  }
  let node = cuts.root;
  while (uniform(random) >= partingChance(tree, node, point)) node = cuts.children[sideOf(tree, node, point)];

  [cuts.dimensions[joint - capacity], cuts.places[joint - capacity]] = partingCut(tree, node, point, random);
  const side = sideOf(tree, joint, point);
  const parent = parents[node];
  cuts.children[side] = leaf;
  cuts.children[side ^ 1] = node;
  parents[leaf] = parents[node] = joint;
  gather(tree, joint);
  replace(tree, parent, node, joint);
}

/** A dimension and a place in it, uniform over all the gaps between the point and the node's box. */
function partingCut(tree: CutTree, node: number, point: Float64Array, random: Random): [number, number] {
  let dimension = 0;
  let gaps = 0;
  for (let i = 0; i < tree.width; i++) {
    const gap = gapOf(tree, node, point, i);
    gaps += gap;
    if (gap > 0 && uniform(random) * gaps <= gap) dimension = i;
  }
  const at = 2 * (node * tree.width + dimension);
  const value = point[dimension];
  const [from, to] = value < tree.boxes[at] ? [value, tree.boxes[at]] : [tree.boxes[at + 1], value];
  const place = from + uniform(random) * (to - from);
  return [dimension, place < to ? place : from];
}

/** Algorithm 1 of the paper: the leaf's sibling takes their parent's place. It returns that parent, now a free node. */
export function forgetPoint(tree: CutTree, leaf: number): number {
  const { cuts, capacity, parents } = tree;
  const joint = parents[leaf];
  const left = 2 * (joint - capacity);
  replace(tree, parents[joint], joint, cuts.children[cuts.children[left] === leaf ? left + 1 : left]);
  return joint;
}
