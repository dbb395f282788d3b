import type { Demo } from '../demo.ts';
import { pumpFlow } from '../pump.ts';

export default {
  about:
    'A flow that rises and falls sticks three times at an ordinary value: shingles catch it as it stops and restarts.',
  inputs: { points: (seed) => pumpFlow(seed, 5000) },
  params: { shingle: 4, threshold: 20 },
  output: 'alerts',
} satisfies Demo;
