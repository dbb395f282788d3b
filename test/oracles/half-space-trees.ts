// Streaming half-space trees as Tan, Ting and Liu (2011) print them: whole trees, with two masses in every node.
type Point = readonly number[];

interface Node {
  reference: number;
  latest: number;
  level: number;
  split?: { feature: number; at: number; left: Node; right: Node };
}

/** Numbers from 0 to 1 that decide a tree. A node's place is 1 for the root, and 2n and 2n + 1 below n. */
export interface Chances {
  centre(tree: number, feature: number): number;
  feature(tree: number, place: number): number;
}

/** For each point after the first window, its mass in each tree. The paper's score is their sum. */
export function naiveMasses(
  points: readonly Point[],
  { trees, depth, window }: { trees: number; depth: number; window: number },
  chances: Chances,
): number[][] {
  const nodes: Node[] = [];
  function build(tree: number, place: number, level: number, min: Point, max: Point): Node {
    const node: Node = { reference: 0, latest: 0, level };
    nodes.push(node);
    if (level === depth) return node;
    const feature = Math.floor(chances.feature(tree, place) * min.length);
    const at = (min[feature] + max[feature]) / 2;
    const left = build(tree, 2 * place, level + 1, min, max.with(feature, at));
    const right = build(tree, 2 * place + 1, level + 1, min.with(feature, at), max);
    return Object.assign(node, { split: { feature, at, left, right } });
  }

  const roots = Array.from({ length: trees }, (_, tree) => {
    const space = points[0].map((_, feature) => {
      const first = points.slice(0, window).map((point) => point[feature]);
      const [low, high] = [Math.min(...first), Math.max(...first)];
      const centre = low + chances.centre(tree, feature) * (high - low);
      const reach = 2 * Math.max(centre - low, high - centre);
      return [centre - reach, centre + reach];
    });
    return build(
      tree,
      1,
      0,
      space.map(([min]) => min),
      space.map(([, max]) => max),
    );
  });

  function pathOf(node: Node, point: Point): Node[] {
    if (!node.split) return [node];
    return [node, ...pathOf(point[node.split.feature] < node.split.at ? node.split.left : node.split.right, point)];
  }

  const scores = points.map((point, i) => {
    const masses: number[] = [];
    for (const path of roots.map((root) => pathOf(root, point))) {
      const terminal = path.find((node) => node.reference <= 0.1 * window) ?? path[depth];
      masses.push(terminal.reference * 2 ** terminal.level);
      for (const node of path) node.latest++;
    }
    if ((i + 1) % window === 0) for (const node of nodes) [node.reference, node.latest] = [node.latest, 0];
    return masses;
  });
  return scores.slice(window);
}
