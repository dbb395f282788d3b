// The load of electricity clients of very different sizes, every 15 minutes. Each follows its own daily wave.
import { below, normal, seeded } from '../base/random.ts';

const QUARTER = 900_000;
const A_DAY = 96;
const CLIENTS = 12;

/** In time order. The first `faulty` clients each have five hours in which their supply trips every other hour. */
export function* meterReadings(seed: number, options: { firstDay: number; days: number; faulty?: number }) {
  const { firstDay, days, faulty = 0 } = options;
  const random = seeded(seed + firstDay);
  const faults = Array.from({ length: faulty }, () => A_DAY * (1 + below(random, days - 1)) + 48);
  for (let step = 0; step < days * A_DAY; step++) {
    const ts = Date.UTC(2024, 0, 1) + (firstDay * A_DAY + step) * QUARTER;
    for (let client = 0; client < CLIENTS; client++) {
      const wave = 1 + 0.5 * Math.cos((2 * Math.PI * (step - 52 - client)) / A_DAY);
      const hour = Math.floor((step - faults[client]) / 4);
      const label = hour >= 0 && hour < 5 ? 1 : 0;
      const load = label && hour % 2 === 0 ? 0 : 5 * 1.6 ** client * wave * (1 + 0.05 * normal(random));
      yield { client: `meter-${client + 1}`, ts, load: Math.round(load * 100) / 100, label };
    }
  }
}
