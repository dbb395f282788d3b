import type { Demo } from '../demo.ts';
import { sentences } from '../sentences.ts';

export default {
  about: '500 short sentences about a river: the last row of each word is its total, and "the" leads by far.',
  inputs: { lines: (seed) => sentences(seed, 500) },
} satisfies Demo;
