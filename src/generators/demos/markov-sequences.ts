import type { Demo } from '../demo.ts';
import { shopVisits } from '../shop-visits.ts';

export default {
  about: 'Page views in a web shop, where six bots try stolen logins and cards among 200 visitors.',
  inputs: {
    history: (seed) => shopVisits(seed, { events: 20_000 }),
    events: (seed) => shopVisits(seed + 1, { events: 10_000, bots: 6, start: Date.UTC(2024, 0, 2) }),
  },
} satisfies Demo;
