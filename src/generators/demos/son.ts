import type { Demo } from '../demo.ts';
import { groceryBaskets } from '../market-baskets.ts';

export default {
  about:
    '20,000 grocery baskets, mined as four chunks and then recounted: look for pasta night, tacos, gin and tonic, and nappies with beer.',
  inputs: { baskets: (seed) => groceryBaskets(seed, 20_000) },
  params: { minSupport: 0.04, maxSupport: 0.2 },
} satisfies Demo;
