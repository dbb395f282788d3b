import { pipeline, z } from 'thalweg';
import {
  addSummaries,
  type Block,
  basketWindows,
  fpTree,
  growItemsets,
  type ItemRanking,
  layoutParams,
  listedItemsets,
  longestPrefixes,
  minerOutputs,
  minerParams,
  rowsOf,
  toRanks,
} from 'thalweg/algorithms';

export default pipeline({
  name: 'parallel-fp-growth',
  description: 'FP-growth in groups of items: each group finds the itemsets whose rarest item is one of its own.',
  params: {
    ...minerParams,
    ...layoutParams,
    groups: z.int().positive().default(4).describe('How many trees share the work'),
  },
  flow: ({ groups, ...params }) => {
    const { baskets, frequencies, ranking } = basketWindows(params);
    const groupOf = (rank: number) => rank % groups;

    const prefixes = baskets
      .spread(groups)
      .process((share, side) => longestPrefixes(toRanks(share, side.ranking[0]), groupOf), { with: { ranking } })
      .keyBy((block) => block.key);

    const mine = (blocks: readonly Block[], side: { key: number; ranking: readonly ItemRanking[] }) => {
      const tree = fpTree(rowsOf(blocks), side.ranking[0]);
      return growItemsets(tree, side.ranking[0], { ...params, endsIn: (rank) => groupOf(rank) === side.key });
    };

    if (params.kind !== 'all' || params.top) {
      // Each group nominates its own, and the choice is made among those of all groups.
      const sides = { with: { nominees: prefixes.process(mine, { with: { ranking } }) } };
      const itemsets = ranking.process(([whole], side) => listedItemsets(side.nominees, whole, params), sides);
      const summary = ranking.process(
        ([whole], side) => [listedItemsets(side.nominees, whole, params).summary()],
        sides,
      );
      return minerOutputs({ itemsets, summary, frequencies }, params);
    }

    const parts = prefixes.process((blocks, side) => [mine(blocks, side).summary()], { with: { ranking } });
    const summary = ranking.process(([whole], side) => [addSummaries(side.parts, whole, params)], { with: { parts } });
    // The groups wait for the summary, since only their sum can tell that they are over maxItemsets.
    const itemsets = prefixes.process(mine, { with: { ranking, summary } });
    return minerOutputs({ itemsets, summary, frequencies }, params);
  },
});
