// The rules that start from some items, as a pipeline with an itemset tree would give them for that query.
import { BasketTrie } from '../../algorithms/patterns/basket-trie.ts';
import { Covers } from '../../algorithms/patterns/covers.ts';
import type { Matches } from '../../algorithms/patterns/itemset-tree.ts';
import { ThalwegError } from '../../base/errors.ts';
import { type Answers, answersOf, indexesOf } from '../../engine/inspect/queries.ts';
import type { Topology } from '../../engine/plan/topology.ts';
import type { RunMonitor } from '../run-monitor.ts';
import { askEverywhere } from './gather.ts';

/** So much JSON fits in one question to another instance. */
const MOST_QUERY_BYTES = 9000;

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
  /** Whether the trees of other instances count. */
  readonly everywhere: boolean;
}

type Ask = (index: string, query: unknown) => Promise<Answers>;

/** How many baskets hold each itemset, and the instances that were left out. */
async function countsOf(ask: Ask, counter: string, itemsets: readonly { items: readonly string[] }[]) {
  const parts: (typeof itemsets)[number][][] = [];
  let room = 0;
  for (const { items } of itemsets) {
    const bytes = Buffer.byteLength(JSON.stringify({ items })) + 1;
    if (bytes > room) [room, parts[parts.length]] = [MOST_QUERY_BYTES, []];
    room -= bytes;
    parts[parts.length - 1].push({ items });
  }
  const [counts, elsewhere]: [number[], string[]] = [[], []];
  for (const part of parts) {
    const asked = (await ask(counter, { itemsets: part })) as Answers<number[]>;
    counts.push(...part.map((_, at) => asked.answers.reduce((sum, { answer }) => sum + answer[at], 0)));
    elsewhere.push(...asked.elsewhere);
  }
  return { counts, elsewhere };
}

async function rulesBy(ask: Ask, topology: Topology, { items, limit, minConfidence }: RuleQuery) {
  const { draftRules, queryCount, withLift } = await import('../../algorithms/patterns/query-rules.ts');
  const { tree, counter } = itemsetIndexes(topology);
  const { name, params } = topology.plan;
  if (!tree) throw new ThalwegError('usage', `${name} has no itemset tree.`, 'Use /api/ask.');
  const own = (param: string) => (typeof params[param] === 'number' ? params[param] : undefined);
  const { answers, elsewhere } = (await ask(tree, items)) as Answers<Matches>;
  const asked = { query: items, answers };
  const drafts = [
    ...draftRules(asked, {
      minSupport: own('minSupport') ?? 0,
      minConfidence: minConfidence ?? own('minConfidence') ?? 0.05,
      maxLength: own('maxLength'),
      // One more tells whether there are more.
      limit: limit + 1,
    }),
  ];
  const itemsets = drafts.flatMap((draft) => draft.itemsets);
  const query = { ...drafts[0], itemsets: itemsets.slice(0, limit) };
  const counted = counter === undefined ? undefined : await countsOf(ask, counter, query.itemsets);
  // Without a counter the lift is infinite, which JSON gives as null.
  return {
    ...queryCount(asked),
    rules: withLift({ query, answers: counted ? [{ answer: counted.counts }] : [] }),
    more: itemsets.length > limit,
    elsewhere: [...new Set([...elsewhere, ...(counted?.elsewhere ?? [])])],
  };
}

/**
 * In one instance, both rounds are in one visit, so they see the same baskets. A visit can't wait for other instances:
 * two that did so at once would wait for each other.
 */
export function rulesFor(monitor: RunMonitor, query: RuleQuery, signal: AbortSignal) {
  const { probe } = monitor;
  const { runView } = probe;
  if (query.everywhere && runView && runView.held().length < runView.lanes)
    return rulesBy((index, asked) => askEverywhere(monitor, index, asked, signal), runView.job.topology, query);
  return probe.visit(
    (visited) => rulesBy((index, asked) => answersOf(visited, index, asked), visited.job.topology, query),
    false,
    signal,
  );
}
