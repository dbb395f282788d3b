import { connections } from '../connections.ts';
import type { Demo } from '../demo.ts';

export default {
  about: 'Network connections with rare attacks, whose values are all common but do not belong together.',
  inputs: { history: (seed) => connections(seed + 1, 50_000, 0), sensor_messages: (seed) => connections(seed, 5000) },
  output: 'alerts',
} satisfies Demo;
