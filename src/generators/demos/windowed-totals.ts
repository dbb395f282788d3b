import type { Demo } from '../demo.ts';
import { events } from '../events.ts';

export default {
  about: 'Five minutes of events under three keys, up to 3 s out of order: each still counts in its own minute.',
  inputs: { events: (seed) => events(seed, 3000, { keys: 3, step: 100 }) },
} satisfies Demo;
