import type { Demo } from '../demo.ts';
import { CRASH_MAPPING, roadCrashes } from '../road-crashes.ts';

const crashes = (seed: number) => [...roadCrashes(seed, 5000)];

export default {
  about:
    '5,000 made-up crashes in three coded tables: look for drink and speed at night, snow and ice, and motorcycles.',
  inputs: {
    accidents: (seed) => crashes(seed).map((crash) => crash.accident),
    vehicles: (seed) => crashes(seed).flatMap((crash) => crash.vehicles),
    persons: (seed) => crashes(seed).flatMap((crash) => crash.persons),
    mapping: () => CRASH_MAPPING,
  },
} satisfies Demo;
