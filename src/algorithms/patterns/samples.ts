// The first pass of BonGar (Galloni and Bruzual, 2016): FP-growth on a sample, at a threshold lowered for luck.
// It misses most where a frequent itemset is expected only a few times in a sample.
import { z } from 'zod';
import { minerParams } from './basket-streams.ts';
import { growItemsets } from './fp-growth.ts';
import { fpTree } from './fp-tree.ts';
import { type Basket, type ItemRanking, toRanks } from './item-ranking.ts';
import { candidateParams, type Limits, minCount } from './thresholds.ts';

export const samplingParams = {
  ...minerParams,
  ...candidateParams,
  fraction: z.number().gt(0).max(1).default(0.1).describe('The share of the baskets in each sample'),
  delta: z.number().gt(0).max(1).default(0.8).describe('A sample is mined at this times minSupport'),
  seed: z.int().default(1).describe('Picks the samples'),
  chunks: z.int().positive().default(4).describe('How many parts are recounted side by side'),
};

/** The maximal itemsets of a sample, at `delta` times its share of the threshold. */
export function mineSample(
  sample: readonly Basket[],
  ranking: ItemRanking,
  options: Limits & { delta: number },
): number[][] {
  const share = minCount((options.delta * ranking.minCount) / ranking.baskets, sample.length);
  // At a threshold of 1, every subset of every basket would be a candidate.
  const lowered = { ...ranking, minCount: Math.max(share, Math.min(2, ranking.minCount)) };
  return growItemsets(fpTree(toRanks(sample, ranking), ranking), lowered, options).maximal();
}
