// node queries.js BASKETS: prints the seconds that each of ten queries takes. See ../itemset-tree.ts.
import { draftRules, itemsetCounter, itemsetTree, withLift } from '../../dist/src/algorithms/index.js';
import { randomBaskets } from '../../dist/src/generators/market-baskets.js';

const [tree, counter] = [itemsetTree(), itemsetCounter()];
const [trees, counters] = [tree, counter].map((structure) => [structure.create(), structure.create()]);
let added = 0;
for (const basket of randomBaskets(1, Number(process.argv[2]))) {
  tree.add(trees[added % 2], basket);
  counter.add(counters[added++ % 2], basket);
}

const ask = (structure, states, query) => ({
  query,
  answers: states.map((state) => ({ answer: structure.answer(state, query) })),
});

function secondsFor(query) {
  const began = performance.now();
  const drafts = [...draftRules(ask(tree, trees, query), { minSupport: 0, minConfidence: 0.05 })];
  const rules = drafts.flatMap((draft) => withLift(ask(counter, counters, draft)));
  if (rules.length === 0) throw new Error(`The query ${query} has no rules.`);
  return (performance.now() - began) / 1000;
}

// The two items that came last lie deepest in a tree, and make the search its longest.
const deepest = trees[0].vocabulary.names.slice(-2);
const others = Array.from({ length: 9 }, (_, index) => [String(index), String(99 - 7 * index)]);
console.log(JSON.stringify([...others, deepest].map(secondsFor)));
