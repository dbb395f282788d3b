import { pipeline } from 'thalweg';
import {
  type Basket,
  basketWindows,
  fpTree,
  growItemsets,
  layoutParams,
  minerOutputs,
  minerParams,
  rankItems,
  toRanks,
} from 'thalweg/algorithms';

export default pipeline({
  name: 'fp-growth',
  description: 'Frequent itemsets without candidates: two scans build a prefix tree, and the itemsets grow from it.',
  params: { ...minerParams, ...layoutParams },
  flow: (params) => {
    const { baskets, frequencies } = basketWindows(params);

    const mine = (window: readonly Basket[]) => {
      const ranking = rankItems(window, params);
      const tree = fpTree(toRanks(window, ranking), ranking);
      return growItemsets(tree, ranking, params);
    };

    const itemsets = baskets.process(mine);
    const summary = baskets.process((window) => [mine(window).summary()]);
    return minerOutputs({ itemsets, summary, frequencies }, params);
  },
});
