import type { Demo } from '../demo.ts';
import { serviceRequests } from '../service-metrics.ts';

export default {
  about: "Three weeks of a service's requests: a wobble, a day whose peak never comes, a spike, and a new level.",
  inputs: { points: (seed) => serviceRequests(seed) },
  params: { time: 'ts' },
  output: 'alerts',
} satisfies Demo;
