// Collusive displacement from its definition (Guha et al., 2016): no insertion and no deletion, only new trees.
type Point = readonly number[];

/** Cuts the points at random until `point` is alone with its equals, and notes the most that a side outnumbers its own. */
function inOneTree(points: readonly Point[], point: Point, chance: () => number): number {
  const lows = point.map((_, i) => Math.min(...points.map((each) => each[i])));
  const spans = point.map((_, i) => Math.max(...points.map((each) => each[i])) - lows[i]);
  let along = chance() * spans.reduce((sum, span) => sum + span);
  if (spans.every((span) => span === 0)) return 0;
  let dimension = 0;
  while (along >= spans[dimension]) along -= spans[dimension++];
  const isLeft = (each: Point) => each[dimension] <= lows[dimension] + along;
  const own = points.filter((each) => isLeft(each) === isLeft(point));
  return Math.max((points.length - own.length) / own.length, inOneTree(own, point, chance));
}

export function naiveDisplacement(sample: readonly Point[], point: Point, trees: number, chance: () => number): number {
  let total = 0;
  for (let tree = 0; tree < trees; tree++) total += inOneTree([...sample, point], point, chance);
  return total / trees;
}
