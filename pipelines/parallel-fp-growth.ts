import { pipeline, z } from 'thalweg';
import {
  addSummaries,
  basketWindows,
  fpTree,
  growItemsets,
  type ItemRanking,
  minerOutputs,
  minerParams,
  type Ranks,
  toRanks,
} from 'thalweg/algorithms';

export default pipeline({
  name: 'parallel-fp-growth',
  description: 'FP-growth in groups of items: each group finds the itemsets whose rarest item is one of its own.',
  params: { ...minerParams, groups: z.int().positive().default(4).describe('How many trees share the work') },
  flow: ({ groups, ...params }) => {
    const { baskets, frequencies, ranking } = basketWindows(params);
    const groupOf = (rank: number) => rank % groups;

    // Of a basket's prefixes that end in one group, the longest holds all the others.
    const prefixes = baskets
      .spread(groups)
      .process((share, side) => toRanks(share, side.ranking[0]), { with: { ranking } })
      .flatMap((ranks) => {
        const ends = new Map(ranks.map((rank, index) => [groupOf(rank), index + 1]));
        return Array.from(ends.values(), (end) => ranks.slice(0, end));
      })
      .keyBy((prefix) => groupOf(prefix[prefix.length - 1]));

    const mine = (rows: readonly Ranks[], { key, ranking }: { key: number; ranking: readonly ItemRanking[] }) =>
      growItemsets(fpTree(rows, ranking[0]), ranking[0], { ...params, endsIn: (rank) => groupOf(rank) === key });

    const parts = prefixes.process((rows, side) => [mine(rows, side).summary()], { with: { ranking } });
    const summary = ranking.process(([whole], side) => [addSummaries(side.parts, whole, params)], { with: { parts } });
    // The groups wait for the summary, since only their sum can tell that they are over maxItemsets.
    const itemsets = prefixes.process(mine, { with: { ranking, summary } });
    return minerOutputs({ itemsets, summary, frequencies }, params);
  },
});
