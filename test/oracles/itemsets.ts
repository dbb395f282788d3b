// Frequent itemsets and rules by their definitions: write out every subset of every basket, and count.
// Thresholds are whole percentages, so that all comparisons are of integers.

type Basket = readonly string[];

export interface Counted {
  items: string[];
  count: number;
}

export interface Bounds {
  minPercent: number;
  maxPercent?: number;
  maxLength?: number;
}

export const countOf = (baskets: readonly Basket[], items: Basket): number =>
  baskets.filter((basket) => items.every((item) => basket.includes(item))).length;

/** Every subset but the empty one, each sorted. */
export function subsetsOf(items: Basket): string[][] {
  let subsets: string[][] = [[]];
  for (const item of [...new Set(items)].sort()) subsets = subsets.flatMap((subset) => [subset, [...subset, item]]);
  return subsets.slice(1);
}

/** Rows in an order of their own, so that two results can be compared. */
export function inOrder<T extends object>(rows: Iterable<T>): T[] {
  const keyOf = (row: any) => JSON.stringify([row.start, row.items, row.item, row.antecedent, row.consequent]);
  const keyed = Array.from(rows, (row): [string, T] => [keyOf(row), row]);
  return keyed.sort(([a], [b]) => Number(a > b) - Number(a < b)).map(([, row]) => row);
}

export function frequentItemsets(baskets: readonly Basket[], bounds: Bounds) {
  const { minPercent, maxPercent = 100, maxLength = Infinity } = bounds;
  const common = [...new Set(baskets.flat())].filter(
    (item) => 100 * countOf(baskets, [item]) > maxPercent * baskets.length,
  );
  const counts = new Map<string, number>();
  for (const basket of baskets) {
    for (const subset of subsetsOf(basket.filter((item) => !common.includes(item)))) {
      const key = JSON.stringify(subset);
      counts.set(key, (counts.get(key) ?? 0) + 1);
    }
  }
  const counted = Array.from(counts, ([key, count]) => ({
    items: JSON.parse(key) as string[],
    count,
    support: count / baskets.length,
  }));
  return inOrder(
    counted.filter(({ items, count }) => 100 * count >= minPercent * baskets.length && items.length <= maxLength),
  );
}

export interface Choice {
  kind: 'all' | 'closed' | 'maximal';
  minLength?: number;
  top?: number;
}

/** Those that a choice leaves: the commonest first, then the shorter, then by their items. */
export function chosen<T extends Counted>(itemsets: readonly T[], { kind, minLength = 1, top }: Choice): T[] {
  const hides = (outer: T, inner: T) =>
    outer.items.length > inner.items.length &&
    (kind === 'maximal' || outer.count === inner.count) &&
    inner.items.every((item) => outer.items.includes(item));
  const text = ({ items }: T) => items.join('\0');
  return itemsets
    .filter((each) => each.items.length >= minLength)
    .filter((each) => kind === 'all' || !itemsets.some((other) => hides(other, each)))
    .sort((a, b) => b.count - a.count || a.items.length - b.items.length || (text(a) < text(b) ? -1 : 1))
    .slice(0, top);
}

export function summaryOf(itemsets: readonly Counted[], baskets: number) {
  const byLength: Record<number, number> = {};
  for (const { items } of itemsets) byLength[items.length] = (byLength[items.length] ?? 0) + 1;
  return { baskets, itemsets: itemsets.length, byLength };
}

export function strongRules(baskets: readonly Basket[], bounds: Bounds & { confidencePercent: number }) {
  const itemsets = frequentItemsets(baskets, bounds);
  const counts = new Map(itemsets.map(({ items, count }) => [JSON.stringify(items), count]));
  const rules = itemsets.flatMap(({ items, count, support }) =>
    subsetsOf(items).flatMap((antecedent) => {
      const consequent = items.filter((item) => !antecedent.includes(item));
      const [left, right] = [antecedent, consequent].map((side) => counts.get(JSON.stringify(side)) as number);
      if (consequent.length === 0 || 100 * count < bounds.confidencePercent * left) return [];
      const lift = (count * baskets.length) / (left * right);
      return [{ antecedent, consequent, count, support, confidence: count / left, lift }];
    }),
  );
  return inOrder(rules);
}

/** The strong rules whose antecedent is exactly the query. */
export function rulesFrom(query: Basket, baskets: readonly Basket[], bounds: Bounds & { confidencePercent: number }) {
  const antecedent = JSON.stringify([...new Set(query)].sort());
  return strongRules(baskets, bounds).filter((rule) => JSON.stringify(rule.antecedent) === antecedent);
}
