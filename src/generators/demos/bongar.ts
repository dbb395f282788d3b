import type { Demo } from '../demo.ts';
import { groceryBaskets } from '../market-baskets.ts';

export default {
  about:
    '20,000 grocery baskets, of which two tenths are mined: the counts are exact, and --out summary=- says whether anything can be missing.',
  inputs: { baskets: (seed) => groceryBaskets(seed, 20_000) },
  params: { minSupport: 0.04, maxSupport: 0.2 },
} satisfies Demo;
