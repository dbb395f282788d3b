import { pipeline, z } from 'thalweg';
import {
  addCounts,
  basketWindows,
  candidateParams,
  candidatesOf,
  dealToChunks,
  layoutParams,
  mineChunk,
  minerOutputs,
  minerParams,
} from 'thalweg/algorithms';

export default pipeline({
  name: 'son',
  description: 'Frequent itemsets in two passes: mine each chunk, then count the candidates everywhere.',
  params: {
    ...minerParams,
    ...layoutParams,
    ...candidateParams,
    chunks: z.int().positive().default(4).describe('How many parts are mined and counted side by side'),
  },
  flow: ({ chunks, ...params }) => {
    const { baskets, frequencies, ranking } = basketWindows(params);
    const chunked = baskets
      .spread(chunks)
      .process((share, side) => dealToChunks(share, side, chunks), { with: { ranking } })
      .keyBy((block) => block.key);

    // What is frequent in the whole is frequent in some chunk. A maximal itemset stands for all its subsets.
    const maximal = chunked
      .process((chunk, side) => mineChunk(chunk, side.ranking[0], params), { with: { ranking } })
      .keyBy((itemset) => itemset)
      .reduceByKey((itemset) => itemset);

    // Every chunk counts every candidate, and the sums tell which are frequent.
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
