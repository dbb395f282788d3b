import { duration, pipeline, z } from 'thalweg';
import {
  basketParams,
  type DraftRules,
  describeRule,
  draftRules,
  itemsetCounter,
  itemsetTree,
  layoutParams,
  queryCount,
  queryParams,
  readBaskets,
  withLift,
} from 'thalweg/algorithms';

export default pipeline({
  name: 'itemset-tree',
  description: 'Keeps baskets in trees as they come and go, and answers each query with the rules that start from it.',
  params: {
    trees: z.int().positive().default(2).describe('How many trees share the baskets'),
    keep: duration('forever').describe('How long a basket stays, in event time'),
    ...queryParams,
    ...basketParams,
    ...layoutParams,
  },
  flow: ({ trees, keep, ...params }) => {
    const shares = readBaskets('baskets', params).spread(trees);
    const queries = readBaskets('queries', { ...params, layout: undefined });

    // Each tree gives its baskets that hold the query. They are pooled before any threshold is applied.
    const matches = shares.index(itemsetTree(), { keep }).ask(queries);
    const drafts = matches.flatMap((asked) => draftRules(asked, params));

    // Lift needs one more round: how often each consequent occurs anywhere.
    const rules = shares.index(itemsetCounter<DraftRules>(), { keep }).ask(drafts).flatMap(withLift);

    return { rules: rules.to({ display: describeRule }), supports: matches.map(queryCount) };
  },
});
