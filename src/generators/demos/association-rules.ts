import type { Demo } from '../demo.ts';
import { groceryBaskets } from '../market-baskets.ts';

export default {
  about:
    '20,000 grocery baskets in which four meals hide: who buys nappies buys beer, but not always the other way round.',
  inputs: { baskets: (seed) => groceryBaskets(seed, 20_000) },
  params: { minSupport: 0.03, minConfidence: 0.7 },
} satisfies Demo;
