// The Isolation Forest as Liu, Ting and Zhou (2008) print it, with the oblique cuts of Hariri et al. (2019).
type Point = readonly number[];
export type IsolationTree =
  { size: number } | { goesRight(point: Point): boolean; left: IsolationTree; right: IsolationTree };

export function unsuccessfulSearch(size: number): number {
  if (size > 2) return 2 * (Math.log(size - 1) + 0.5772156649015329) - (2 * (size - 1)) / size;
  return size === 2 ? 1 : 0;
}

export function pathLength(tree: IsolationTree, point: Point): number {
  if ('size' in tree) return unsuccessfulSearch(tree.size);
  return 1 + pathLength(tree.goesRight(point) ? tree.right : tree.left, point);
}

function someOf<T>(items: readonly T[], count: number, chance: () => number): T[] {
  const left = [...items];
  return items.slice(0, count).map(() => left.splice(Math.floor(chance() * left.length), 1)[0]);
}

export function naiveIsolationForest(
  points: readonly Point[],
  { trees, samples, extension }: { trees: number; samples: number; extension: number },
  chance: () => number,
): (point: Point) => number {
  const gaussian = () => Math.sqrt(-2 * Math.log(1 - chance())) * Math.sin(2 * Math.PI * chance());
  const low = (rows: Point[], q: number) => Math.min(...rows.map((row) => row[q]));
  const span = (rows: Point[], q: number) => Math.max(...rows.map((row) => row[q])) - low(rows, q);

  function build(rows: Point[], height: number, sample: Point[]): IsolationTree {
    const varying = [...points[0].keys()].filter((q) => span(rows, q) > 0);
    if (height >= Math.ceil(Math.log2(samples)) || varying.length === 0) return { size: rows.length };
    const terms = someOf(varying, extension + 1, chance).map((q) => ({
      q,
      slope: gaussian() / span(sample, q),
      through: low(rows, q) + chance() * span(rows, q),
    }));
    const goesRight = (point: Point) => terms.reduce((sum, t) => sum + t.slope * (point[t.q] - t.through), 0) > 0;
    const side = (right: boolean) =>
      build(
        rows.filter((row) => goesRight(row) === right),
        height + 1,
        sample,
      );
    return { goesRight, left: side(false), right: side(true) };
  }

  const forest = Array.from({ length: trees }, () => {
    const sample = someOf(points, samples, chance);
    return build(sample, 0, sample);
  });
  return (point) => {
    const mean = forest.reduce((sum, tree) => sum + pathLength(tree, point), 0) / trees;
    return 2 ** (-mean / unsuccessfulSearch(samples));
  };
}
