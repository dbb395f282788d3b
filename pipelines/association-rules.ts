import { pipeline } from 'thalweg';
import {
  apriori,
  associationRules,
  basketWindows,
  candidateParams,
  describeRule,
  layoutParams,
  minerOutputs,
  minerParams,
  ruleParams,
  withWindow,
} from 'thalweg/algorithms';

export default pipeline({
  name: 'association-rules',
  description: 'Splits each frequent itemset into a condition and what tends to go with it.',
  params: { ...minerParams, ...layoutParams, ...candidateParams, ...ruleParams },
  flow: (params) => {
    const { baskets, frequencies } = basketWindows(params);

    // Apriori keeps the count of every frequent itemset, and both sides of a rule are among them.
    const rules = baskets.process((window) => associationRules(apriori(window, params), params));
    const itemsets = baskets.process((window) => apriori(window, params));
    const summary = baskets.process((window) => [apriori(window, params).summary()]);

    return {
      rules: params.countOnly ? undefined : withWindow(rules, params).to({ display: describeRule }),
      ...minerOutputs({ itemsets, summary, frequencies }, params),
    };
  },
});
