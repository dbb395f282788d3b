import type { Demo } from '../demo.ts';
import { pumpReadings } from '../pump.ts';

export default {
  about:
    'A pump with rare faults runs harder for good from its second day: the alerts on that fade as new versions learn it.',
  inputs: { points: (seed) => pumpReadings(seed, 2880, { harderFrom: 1485 }) },
  params: { contamination: 0.005, over: '12h' },
  output: 'alerts',
} satisfies Demo;
