import { dataCentreMetrics } from '../data-centre.ts';
import type { Demo } from '../demo.ts';

export default {
  about:
    'CPU and memory of 12 hosts, with 30 hungry windows: each new shape is flagged once, so alerts are many at first, and few are about readings above 95.',
  inputs: { metrics: dataCentreMetrics },
  output: 'alerts',
} satisfies Demo;
