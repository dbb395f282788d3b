import { pipeline, z } from 'thalweg';
import {
  addCounts,
  basketWindows,
  candidateParams,
  candidatesOf,
  chunkRanking,
  dealRanks,
  levelByLevel,
  minerOutputs,
  minerParams,
} from 'thalweg/algorithms';

export default pipeline({
  name: 'son',
  description: 'Frequent itemsets in two passes: mine each chunk, then count the candidates everywhere.',
  params: {
    ...minerParams,
    ...candidateParams,
    chunks: z.int().positive().default(4).describe('How many parts are mined and counted side by side'),
  },
  flow: ({ chunks, ...params }) => {
    const { baskets, frequencies, ranking } = basketWindows(params);
    const chunked = baskets
      .spread(chunks)
      .process((share, side) => dealRanks(share, side, chunks), { with: { ranking } })
      .keyBy(({ chunk }) => chunk)
      .map(({ ranks }) => ranks);

    // What is frequent in the whole is frequent in some chunk. A maximal itemset stands for all its subsets.
    const limits = { maxLength: params.maxLength, maxCandidates: params.maxCandidates };
    const maximal = chunked
      .process((chunk, side) => levelByLevel(chunk, chunkRanking(side.ranking[0], chunk.length), limits).maximal(), {
        with: { ranking },
      })
      .keyBy((itemset) => itemset)
      .reduceByKey((itemset) => itemset);

    const sides = { with: { maximal, ranking } };
    const counts = chunked
      .process((chunk, side) => candidatesOf(side, params).count(chunk), sides)
      .keyBy(({ page }) => page)
      .reduceByKey(addCounts)
      .global();

    const itemsets = counts.process((pages, side) => candidatesOf(side, params).frequent(pages), sides);
    const summary = counts.process((pages, side) => [candidatesOf(side, params).frequent(pages).summary()], sides);
    return minerOutputs({ itemsets, summary, frequencies }, params);
  },
});
