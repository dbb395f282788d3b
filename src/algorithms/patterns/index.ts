export { apriori, itemsetLattice } from './apriori.ts';
export {
  basketParams,
  basketWindows,
  layoutParams,
  minerOutputs,
  minerParams,
  readBaskets,
  withWindow,
} from './basket-streams.ts';
export { addCounts, candidatesOf } from './candidates.ts';
export { type Block, dealToChunks, longestPrefixes, mineChunk, rowsOf } from './chunks.ts';
export { caseRow, codebookParams, labelRows, mappingRow } from './codebook.ts';
export { countItemsets } from './covers.ts';
export { fpGrowth, growItemsets } from './fp-growth.ts';
export { fpTree } from './fp-tree.ts';
export { type Basket, type ItemRanking, rankItems, toRanks } from './item-ranking.ts';
export { itemsetCounter, itemsetTree } from './itemset-tree.ts';
export { addSummaries, type FrequentItemset, type Itemset, type ItemsetSummary } from './itemsets.ts';
export { listedItemsets } from './listed.ts';
export { type DraftRules, draftRules, queryCount, queryParams, withLift } from './query-rules.ts';
export { associationRules, describeRule, type Rule, ruleParams } from './rules.ts';
export { mineSample, samplingParams } from './samples.ts';
export { targetedRules } from './targeted-rules.ts';
export { candidateParams, minCount, thresholdParams } from './thresholds.ts';
