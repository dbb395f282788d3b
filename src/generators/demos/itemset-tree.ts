import type { Demo } from '../demo.ts';
import { groceryBaskets } from '../market-baskets.ts';

export default {
  about:
    '50,000 grocery baskets in two trees, and four questions: what goes with nappies, with lime, with lime and gin, and with pasta?',
  inputs: {
    baskets: (seed) => groceryBaskets(seed, 50_000),
    queries: () => [['nappies'], ['lime'], ['lime', 'gin'], ['pasta']],
  },
  params: { minConfidence: 0.3 },
} satisfies Demo;
