import type { Demo } from '../demo.ts';
import { mulcross } from '../mulcross.ts';

export default {
  about: 'A cloud of 50,000 points with a tenth of them in two outlying clusters: compare accuracy with the baseline.',
  inputs: { points: (seed) => mulcross(seed, 50_000) },
} satisfies Demo;
