// Card transactions of customers with a daily routine, which they now and then break, and sprees on stolen cards.
import { below, type Random, seeded, uniform } from '../base/random.ts';

const HOUR = 3_600_000;
const DAY = 24 * HOUR;
const CUSTOMERS = 120;

interface Purchase {
  hour: number;
  amount: number;
  items: number;
  distance: number;
  electronic: boolean;
}

const breakfast = { hour: 8, amount: 8, items: 2, distance: 4, electronic: false };
const lunch = { hour: 13, amount: 16, items: 2, distance: 9, electronic: false };
const groceries = { hour: 19, amount: 90, items: 9, distance: 3, electronic: false };
const commute = { hour: 7, amount: 12, items: 1, distance: 40, electronic: true };
const order = { hour: 21, amount: 38, items: 1, distance: 0, electronic: true };

const ROUTINES: Purchase[][] = [
  [breakfast, lunch, groceries],
  [commute, { ...lunch, distance: 45 }, order],
  [lunch, groceries],
];

const about = (random: Random, value: number) => Math.round(value * (80 + 40 * uniform(random))) / 100;

const spree = (random: Random): Purchase[] =>
  Array.from({ length: 4 }, (_, i) => ({
    hour: 2 + i / 2,
    amount: 400 + below(random, 1500),
    items: 1,
    distance: 3000,
    electronic: true,
  }));

/** In time order. The cards of the first `stolen` customers are each misused on one night; those rows have `label` 1. */
export function* cardTransactions(seed: number, options: { firstDay: number; days: number; stolen?: number }) {
  const { firstDay, days, stolen = 0 } = options;
  const random = seeded(seed + firstDay);
  const theftDays = Array.from({ length: stolen }, () => 2 + below(random, days - 2));
  for (let day = 0; day < days; day++) {
    const midnight = Date.UTC(2024, 0, 1) + (firstDay + day) * DAY;
    const rows = Array.from({ length: CUSTOMERS }, (_, customer) => {
      const row = ({ hour, amount, items, distance, electronic }: Purchase, label: number) => {
        const total = about(random, amount);
        return {
          customer: `card-${customer + 1}`,
          ts: midnight + hour * HOUR + below(random, HOUR / 3),
          amount: total,
          highestPrice: Math.round(total * Math.min(150 / items, 100)) / 100,
          distance: about(random, distance),
          age: 22 + ((customer * 7) % 50),
          electronic,
          label,
        };
      };
      const usual = ROUTINES[customer % ROUTINES.length].filter(() => uniform(random) > 0.03);
      const stray = theftDays[customer] === day ? spree(random) : [];
      return [...usual.map((purchase) => row(purchase, 0)), ...stray.map((purchase) => row(purchase, 1))];
    });
    yield* rows.flat().sort((a, b) => a.ts - b.ts);
  }
}
