import type { Demo } from '../demo.ts';
import { pumpReadings } from '../pump.ts';

export default {
  about:
    'A pump with rare faults runs hotter for good from its second day: the alerts on that end with the next version.',
  inputs: { points: (seed) => pumpReadings(seed, 2880, { hotterFrom: 1480 }) },
  params: { contamination: 0.003, extension: 2, over: '12h', trees: 50 },
  output: 'alerts',
} satisfies Demo;
