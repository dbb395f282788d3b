import { cardTransactions } from '../card-transactions.ts';
import type { Demo } from '../demo.ts';

export default {
  about: 'Two weeks of 120 customers with daily routines, where cards 1 to 4 are each stolen for a night.',
  inputs: {
    history: (seed) => cardTransactions(seed, { firstDay: 0, days: 56 }),
    transactions: (seed) => cardTransactions(seed, { firstDay: 56, days: 14, stolen: 4 }),
  },
} satisfies Demo;
