import type { Demo } from '../demo.ts';
import { pumpReadings } from '../pump.ts';

export default {
  about:
    'A pump with rare faults runs hotter for good from its third day: the alerts on that end with the next version.',
  inputs: { points: (seed) => pumpReadings(seed, 5760, { hotterFrom: 2920 }) },
  params: { contamination: 0.003, extension: 2 },
  output: 'alerts',
} satisfies Demo;
