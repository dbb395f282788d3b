import type { Demo } from '../demo.ts';
import { pumpReadings } from '../pump.ts';

export default {
  about: 'A week of readings from a pump, with rare faults: compare "because" with the fault that "label" names.',
  inputs: { history: (seed) => pumpReadings(seed + 1, 20_000), points: (seed) => pumpReadings(seed, 10_080) },
  params: { contamination: 0.003 },
  output: 'alerts',
} satisfies Demo;
