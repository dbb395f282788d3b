// The rules that start from some items, as a pipeline with an itemset tree would give them for that query.
import { BasketTrie } from '../algorithms/patterns/basket-trie.ts';
import { Covers } from '../algorithms/patterns/covers.ts';
import type { Matches } from '../algorithms/patterns/itemset-tree.ts';
import { ThalwegError } from '../base/errors.ts';
import type { Probe } from '../engine/inspect/probe.ts';
import { type Answers, answersOf, indexesOf } from '../engine/inspect/queries.ts';
import type { Topology } from '../engine/plan/topology.ts';

/** The ids of the indexes of `itemsetTree` and `itemsetCounter`, which are known by their states. */
export function itemsetIndexes(topology: Topology): { tree?: string; counter?: string } {
  if (!found.has(topology)) {
    const states = [...indexesOf(topology)].map(([id, { step }]) => [id, Object(step.structure.create())] as const);
    const tree = states.find(([, state]) => state.trie instanceof BasketTrie)?.[0];
    found.set(topology, { tree, counter: states.find(([, state]) => state.covers instanceof Covers)?.[0] });
  }
  return found.get(topology) ?? {};
}

const found = new WeakMap<Topology, ReturnType<typeof itemsetIndexes>>();

export interface RuleQuery {
  readonly items: string[];
  readonly minConfidence?: number;
  readonly limit: number;
}

/** Both rounds are in one visit, so they see the same baskets. */
export async function rulesFor(probe: Probe, { items, limit, ...given }: RuleQuery, signal: AbortSignal) {
  const { draftRules, queryCount, withLift } = await import('../algorithms/patterns/query-rules.ts');
  return probe.visit(
    async (runView) => {
      const { topology } = runView.job;
      const { tree, counter } = itemsetIndexes(topology);
      if (!tree) throw new ThalwegError('usage', `${topology.plan.name} has no itemset tree.`, 'Use /api/ask.');
      const own = (name: string) =>
        typeof topology.plan.params[name] === 'number' ? topology.plan.params[name] : undefined;
      const { answers, elsewhere } = (await answersOf(runView, tree, items)) as Answers<Matches>;
      const asked = { query: items, answers };
      const drafts = [
        ...draftRules(asked, {
          minSupport: own('minSupport') ?? 0,
          minConfidence: given.minConfidence ?? own('minConfidence') ?? 0.05,
          maxLength: own('maxLength'),
          // One more tells whether there are more.
          limit: limit + 1,
        }),
      ];
      const itemsets = drafts.flatMap((draft) => draft.itemsets);
      const query = { ...drafts[0], itemsets: itemsets.slice(0, limit) };
      const counts = counter ? ((await answersOf(runView, counter, query)) as Answers<number[]>).answers : [];
      // Without a counter the lift is infinite, which JSON gives as null.
      return {
        ...queryCount(asked),
        rules: withLift({ query, answers: counts }),
        more: itemsets.length > limit,
        elsewhere,
      };
    },
    false,
    signal,
  );
}
