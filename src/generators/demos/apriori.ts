import type { Demo } from '../demo.ts';
import { groceryBaskets } from '../market-baskets.ts';

export default {
  about:
    '20,000 grocery baskets, without the milk and bread that everyone buys: single items come first, then pairs, then four meals.',
  inputs: { baskets: (seed) => groceryBaskets(seed, 20_000) },
  params: { minSupport: 0.04, maxSupport: 0.2 },
} satisfies Demo;
