import type { Demo } from '../demo.ts';
import { pumpFlow } from '../pump.ts';

export default {
  about:
    'A rising and falling flow sticks three times at an ordinary value: shingles flag each stall, and its restart.',
  inputs: { points: (seed) => pumpFlow(seed, 10_000) },
  params: { shingle: 16, threshold: 14 },
  output: 'alerts',
} satisfies Demo;
