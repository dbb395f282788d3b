import { dataCentreHistory, dataCentreMetrics } from '../data-centre.ts';
import type { Demo } from '../demo.ts';

export default {
  about:
    'CPU and memory of 12 hosts, with 30 hungry windows in runs of two to four: look for whole runs with readings above 95.',
  inputs: { history: dataCentreHistory, metrics: dataCentreMetrics },
  output: 'alerts',
} satisfies Demo;
