import { dataCentreMetrics } from '../data-centre.ts';
import type { Demo } from '../demo.ts';

export default {
  about:
    'CPU and memory of 12 hosts, with 30 hungry windows in runs of two to four: the start of a run is flagged, and the rest mostly match it.',
  inputs: { metrics: dataCentreMetrics },
  output: 'alerts',
} satisfies Demo;
