import { pipeline } from 'thalweg';
import {
  type Basket,
  basketWindows,
  candidateParams,
  itemsetLattice,
  layoutParams,
  minerOutputs,
  minerParams,
  rankItems,
  toRanks,
} from 'thalweg/algorithms';

export default pipeline({
  name: 'apriori',
  description: 'Frequent itemsets, level by level: those of each length give the candidates of the next.',
  params: { ...minerParams, ...layoutParams, ...candidateParams },
  flow: (params) => {
    const { baskets, frequencies } = basketWindows(params);

    const mine = (window: readonly Basket[]) => {
      const ranking = rankItems(window, params);
      const lattice = itemsetLattice(toRanks(window, ranking), ranking, params);
      while (lattice.canGrow) {
        const candidates = lattice.prune(lattice.join());
        lattice.keepFrequent(candidates);
      }
      return lattice;
    };

    const itemsets = baskets.process(mine);
    const summary = baskets.process((window) => [mine(window).summary()]);
    return minerOutputs({ itemsets, summary, frequencies }, params);
  },
});
