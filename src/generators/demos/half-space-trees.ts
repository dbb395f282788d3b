import type { Demo } from '../demo.ts';
import { pumpReadings } from '../pump.ts';

export default {
  about: 'A week of readings from a pump, judged with no history: compare "because" with the fault that "label" names.',
  inputs: { points: (seed) => pumpReadings(seed, 10_080) },
  params: { contamination: 0.004, mean: 'geometric' },
  output: 'alerts',
} satisfies Demo;
