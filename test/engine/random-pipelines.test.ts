import { describe } from 'vitest';
import { checkLocally } from './random/local.ts';
import { testRandomCases } from './random/property.ts';
import { checkScattered } from './random/scattered.ts';

describe('in one process, with any batches, lanes, pauses and crashes', () => {
  testRandomCases(checkLocally, { first: 0, cases: 500 });
});

describe('in lanes that run, commit and die apart', () => {
  testRandomCases(checkScattered, { first: 100_000, cases: 300 });
});
