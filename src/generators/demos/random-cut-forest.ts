import type { Demo } from '../demo.ts';
import { pumpFlow } from '../pump.ts';

export default {
  about:
    'A flow that rises and falls sticks three times at an ordinary value: only a shingle of several readings can see that.',
  inputs: { points: (seed) => pumpFlow(seed, 5000) },
  params: { shingle: 16, contamination: 0.005 },
  output: 'alerts',
} satisfies Demo;
