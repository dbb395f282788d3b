// Decision trees on Gini impurity, by trying every split.
export interface Example {
  cells: readonly number[];
  shuffled: boolean;
}

const shareOf = (rows: readonly Example[]) => rows.filter((row) => row.shuffled).length / rows.length;

/** The Gini impurity of both sides, weighted by their sizes. */
export function impurityAfter(rows: readonly Example[], goesLeft: (row: Example) => boolean): number {
  const sides = [rows.filter(goesLeft), rows.filter((row) => !goesLeft(row))].filter((side) => side.length > 0);
  return sides.reduce((sum, side) => sum + 2 * shareOf(side) * (1 - shareOf(side)) * side.length, 0) / rows.length;
}

/** The least impurity over every cut of a feature of numbers, or over every grouping of its categories. */
export function leastImpurity(rows: readonly Example[], feature: number, categorical: boolean): number {
  const values = [...new Set(rows.map((row) => row.cells[feature]))];
  const groups = categorical
    ? Array.from({ length: 2 ** values.length }, (_, bits) => values.filter((_, i) => (bits >> i) & 1))
    : values.map((cut) => values.filter((value) => value <= cut));
  return Math.min(...groups.map((left) => impurityAfter(rows, (row) => left.includes(row.cells[feature]))));
}

/** A random forest on exact values, which tells the rows from a copy with each column shuffled. It gives P(shuffled). */
export function naiveUnsupervisedForest(
  real: readonly (readonly number[])[],
  { trees, depth }: { trees: number; depth: number },
  chance: () => number,
): (cells: readonly number[]) => number {
  const shuffle = <T>(items: readonly T[]) =>
    items
      .map((item) => ({ item, at: chance() }))
      .sort((a, b) => a.at - b.at)
      .map(({ item }) => item);
  const features = [...real[0].keys()];
  const columns = features.map((feature) => shuffle(real.map((cells) => cells[feature])));
  const examples = real.flatMap((cells, i) => [
    { cells, shuffled: false },
    { cells: columns.map((column) => column[i]), shuffled: true },
  ]);

  function build(rows: readonly Example[], level: number): (cells: readonly number[]) => number {
    const share = shareOf(rows);
    const valuesOf = (feature: number) => [...new Set(rows.map((row) => row.cells[feature]))].sort((a, b) => a - b);
    const splits = shuffle(features.filter((feature) => valuesOf(feature).length > 1))
      .slice(0, Math.floor(Math.sqrt(features.length)))
      .flatMap((feature) =>
        valuesOf(feature)
          .slice(1)
          .map((value, i) => ({ feature, cut: (value + valuesOf(feature)[i]) / 2 })),
      )
      .map(({ feature, cut }) => ({ feature, cut, impurity: impurityAfter(rows, (row) => row.cells[feature] <= cut) }));
    if (level === depth || share === 0 || share === 1 || splits.length === 0) return () => share;
    const { feature, cut } = splits.reduce((best, split) => (split.impurity < best.impurity ? split : best));
    const left = build(
      rows.filter((row) => row.cells[feature] <= cut),
      level + 1,
    );
    const right = build(
      rows.filter((row) => row.cells[feature] > cut),
      level + 1,
    );
    return (cells) => (cells[feature] <= cut ? left : right)(cells);
  }

  const resample = () => examples.map(() => examples[Math.floor(chance() * examples.length)]);
  const forest = Array.from({ length: trees }, () => build(resample(), 0));
  return (cells) => forest.reduce((sum, tree) => sum + tree(cells), 0) / trees;
}
