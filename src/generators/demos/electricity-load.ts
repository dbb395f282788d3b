import type { Demo } from '../demo.ts';
import { meterReadings } from '../meter-readings.ts';

export default {
  about: 'A week of 12 meters, where the supply of meters 1 to 3 trips on and off for an afternoon.',
  inputs: {
    history: (seed) => meterReadings(seed, { firstDay: 0, days: 21 }),
    readings: (seed) => meterReadings(seed, { firstDay: 21, days: 7, faulty: 3 }),
  },
} satisfies Demo;
