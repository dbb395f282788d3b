// Shopping baskets: a grocer's, in which a few meals hide among everyday goods, and plain random ones.
import { below, seeded, uniform } from '../base/random.ts';

/** Each meal, and the share of shoppers who come for it. They forget each of its items one time in ten. */
const MEALS: [items: string[], share: number][] = [
  [['pasta', 'tomatoes', 'parmesan'], 0.09],
  [['tortillas', 'avocado', 'lime'], 0.07],
  [['nappies', 'beer'], 0.06],
  [['gin', 'tonic', 'lime'], 0.05],
];

/** Bought by themselves: the nth by one shopper in 3n. */
const GOODS = `milk bread eggs bananas coffee butter apples yoghurt rice onions beer tomatoes soap tea honey pasta
  batteries flour olives mustard candles avocado ginger leeks`.split(/\s+/);

export function* groceryBaskets(seed: number, count: number): Generator<string[]> {
  const random = seeded(seed);
  for (let made = 0; made < count; ) {
    const meals = MEALS.filter(([, share]) => uniform(random) < share).flatMap(([items]) => items);
    const basket = new Set([
      ...meals.filter(() => uniform(random) < 0.9),
      ...GOODS.filter((_, index) => uniform(random) < 1 / (3 * (index + 1))),
    ]);
    if (basket.size === 0) continue;
    made++;
    yield [...basket];
  }
}

/** The workload of Chen et al. (2016): 1 to 10 different items out of 100, all equally likely. */
export function* randomBaskets(seed: number, count: number): Generator<string[]> {
  const random = seeded(seed);
  const items = Array.from({ length: 100 }, (_, item) => String(item));
  for (let made = 0; made < count; made++) {
    const length = 1 + below(random, 10);
    for (let place = 0; place < length; place++) {
      const drawn = place + below(random, items.length - place);
      [items[place], items[drawn]] = [items[drawn], items[place]];
    }
    yield items.slice(0, length);
  }
}
