import { all, from, pipeline } from 'thalweg';
import {
  apriori,
  associationRules,
  candidateParams,
  caseRow,
  codebookParams,
  describeRule,
  fpGrowth,
  labelRows,
  mappingRow,
  ruleParams,
  thresholdParams,
} from 'thalweg/algorithms';

export default pipeline({
  name: 'crash-factors',
  description:
    'Makes a basket of each road crash, with its vehicles and persons, and finds the factors that go together.',
  params: {
    ...thresholdParams,
    minSupport: thresholdParams.minSupport.default(0.05).describe('The share of crashes that must hold an itemset'),
    maxSupport: thresholdParams.maxSupport.default(0.2).describe('Factors in a greater share of crashes are left out'),
    ...candidateParams,
    ...ruleParams,
    ...codebookParams,
  },
  flow: (params) => {
    const table = (name: string) => from(name, { schema: caseRow(params) });
    const mapping = from('mapping', { schema: mappingRow, optional: true }).window(all());

    const cases = table('accidents')
      .merge(table('vehicles'), table('persons'))
      .window(all())
      .spread(64)
      .process((rows, side) => labelRows(rows, side.mapping, params), { with: { mapping } })
      .keyBy((row) => row.case)
      .map((row) => row.items)
      .reduceByKey((a, b) => [...new Set([...a, ...b])].sort());

    const baskets = cases.global();
    const itemsets = baskets.process((crashes) => fpGrowth(crashes, params));
    const rules = baskets.process((crashes) => associationRules(apriori(crashes, params), params));

    return {
      itemsets,
      rules: rules.to({ display: describeRule }),
      cases: cases.map((items, { key }) => ({ case: key, items: items.toSorted() })),
    };
  },
});
