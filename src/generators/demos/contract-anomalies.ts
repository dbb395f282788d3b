import { contractActions } from '../contract-actions.ts';
import type { Demo } from '../demo.ts';

export default {
  about:
    'A year of awards to 90 vendors, where vendors 1 to 4 win large ones without a rival for five weeks; --out rules=- shows what the alerts share.',
  inputs: {
    history: (seed) => contractActions(seed, { year: 2023 }),
    contracts: (seed) => contractActions(seed, { year: 2024, suspect: 4 }),
  },
} satisfies Demo;
