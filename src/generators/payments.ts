import { below, normal, seeded, uniform } from '../base/random.ts';

const START = Date.UTC(2024, 2, 1);
const [SECOND, MINUTE] = [1000, 60_000];

export interface Payment {
  ts: string;
  card: string;
  amount: number;
  fraud: boolean;
}

/**
 * Payments of 40 cards, about one in three minutes, in whole units of money. Now and then a card is stolen and used a
 * few times in a row. Some honest payments are large too, so no limit separates the two perfectly.
 */
export function* payments(seed: number, rows: number): Generator<Payment> {
  const random = seeded(seed);
  const anyCard = () => `card-${below(random, 40) + 1}`;
  let [time, stolen, usesLeft] = [START, '', 0];
  for (let row = 0; row < rows; row++) {
    if (usesLeft === 0 && uniform(random) < 0.01) [stolen, usesLeft] = [anyCard(), 3 + below(random, 4)];
    const fraud = usesLeft > 0;
    if (fraud) usesLeft--;
    time += SECOND * (1 + below(random, (fraud ? 2 * MINUTE : 6 * MINUTE) / SECOND));
    const amount = Math.ceil(Math.exp(fraud ? 4.5 + 0.4 * normal(random) : 3.3 + 0.9 * normal(random)));
    yield { ts: new Date(time).toISOString().replace('.000', ''), card: fraud ? stolen : anyCard(), amount, fraud };
  }
}
