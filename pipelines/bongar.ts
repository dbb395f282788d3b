import { pipeline } from 'thalweg';
import {
  addCounts,
  basketWindows,
  candidatesOf,
  dealToChunks,
  layoutParams,
  minerOutputs,
  mineSample,
  samplingParams,
} from 'thalweg/algorithms';

export default pipeline({
  name: 'bongar',
  description: 'Frequent itemsets from two samples, recounted exactly. It may miss one, and never reports a wrong one.',
  params: { ...samplingParams, ...layoutParams },
  flow: ({ fraction, seed, chunks, ...params }) => {
    const { baskets, frequencies, ranking } = basketWindows(params);

    const sample = (key: number) => baskets.sample(fraction, { seed }).keyBy(() => key);
    const maximal = sample(0)
      .merge(sample(1))
      .process((drawn, side) => mineSample(drawn, side.ranking[0], params), { with: { ranking } })
      .keyBy((itemset) => itemset)
      .reduceByKey((itemset) => itemset);

    const sides = { with: { maximal, ranking } };
    const chunked = baskets
      .spread(chunks)
      .process((share, side) => dealToChunks(share, side, chunks), { with: { ranking } })
      .keyBy((block) => block.key);
    const recount = (what: 'count' | 'countBorder') =>
      chunked
        .process((chunk, side) => candidatesOf(side, params)[what](chunk), sides)
        .keyBy(({ page }) => page)
        .reduceByKey(addCounts);

    const counts = recount('count').global();
    const itemsets = counts.process((pages, side) => candidatesOf(side, params).frequent(pages), sides);

    // If nothing just outside the candidates is frequent, nothing further out can be.
    const border = recount('countBorder').map((page) => Math.max(0, ...page.counts));
    const summary = counts.process(
      function* (pages, side) {
        const complete = side.border.every((count) => count < side.ranking[0].minCount);
        yield { ...candidatesOf(side, params).frequent(pages).summary(), complete };
      },
      { with: { maximal, ranking, border } },
    );
    return minerOutputs({ itemsets, summary, frequencies }, params);
  },
});
